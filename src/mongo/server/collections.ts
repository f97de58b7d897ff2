import type { Db } from "mongodb";
import { Deadline } from "./deadline.js";
import { Reader } from "./reader.js";

/** A reader for work that the user has asked for, which has no time limit. */
export const readerFor = (db: Db, collectionName: string): Reader =>
  new Reader(db, collectionName, new Deadline(Number.POSITIVE_INFINITY));

/** The names of the collections that can have a validator. */
export async function collectionsIn(db: Db): Promise<string[]> {
  const infos = await db.listCollections({}, { nameOnly: true, readPreference: "primary", raw: false }).toArray();
  const isOrdinary = ({ name, type = "collection" }: (typeof infos)[number]) =>
    type === "collection" && !/^(?:system|enxcol_)\./.test(name);
  return infos
    .filter(isOrdinary)
    .map(({ name }) => name)
    .sort();
}

/** The server would refuse a validator for these too, but only after the audit, and never in a dry run. */
export async function checkTakesValidator(reader: Reader): Promise<void> {
  const { cursor } = await reader.command({
    listCollections: 1,
    filter: { name: reader.collectionName },
    nameOnly: true,
  });
  const type = cursor.firstBatch[0]?.type;
  if (type === "view" || type === "timeseries")
    throw new Error(
      `mongo-why: ${reader.namespace} is a ${type === "view" ? "view" : "time series collection"}, which cannot have a validator`,
    );
}
