import type { Db, Document } from "mongodb";
import { Deadline } from "./deadline.js";
import { isUnauthorized } from "./privileges.js";
import { Reader } from "./reader.js";

/** A reader for work that the user has asked for, which has no time limit. */
export const createReader = (db: Db, collectionName: string): Reader =>
  new Reader(db, collectionName, new Deadline(Number.POSITIVE_INFINITY));

const ON_PRIMARY = { readPreference: "primary", raw: false } as const;

const isInternal = (name: string) => /^(?:system|enxcol_)\./.test(name);

/** The names of the user's collections of these types. By default, those that can have a validator. */
export async function listCollectionNames(db: Db, types: readonly string[] = ["collection"]): Promise<string[]> {
  const infos = await db.listCollections({}, { ...ON_PRIMARY, nameOnly: true }).toArray();
  const wanted = infos.filter(({ name, type = "collection" }) => types.includes(type) && !isInternal(name));
  return wanted.map(({ name }) => name).sort();
}

/** The names of the collections that could have a validator, and have none. */
export async function listUnvalidated(db: Db): Promise<string[]> {
  const infos: Document[] = await db.listCollections({ type: "collection" }, ON_PRIMARY).toArray();
  const bare = infos.filter(
    ({ name, options }) => !isInternal(name) && Object.keys(options.validator ?? {}).length === 0,
  );
  return bare.map(({ name }) => name).sort();
}

/** `collection`, `view` or `timeseries`, or nothing where there is none. Whoever may read it may ask this. */
export async function readCollectionType(reader: Reader): Promise<string | undefined> {
  const filter = { name: reader.collectionName };
  const { cursor } = await reader.command({ listCollections: 1, filter, nameOnly: true, authorizedCollections: true });
  return cursor.firstBatch[0]?.type;
}

/** The server would refuse a validator for these too, but only after the audit, and never in a dry run. */
export async function checkTakesValidator(reader: Reader): Promise<void> {
  const type = await readCollectionType(reader);
  if (type === "view" || type === "timeseries")
    throw new Error(
      `mongo-why: ${reader.namespace} is a ${type === "view" ? "view" : "time series collection"}, which cannot have a validator`,
    );
}

/** The collection's indexes. `undefined` where the user may not list them. */
export async function listIndexes(reader: Reader): Promise<Document[] | undefined> {
  try {
    return await reader.firstBatch({ listIndexes: reader.collectionName });
  } catch (error) {
    if (isUnauthorized(error)) return undefined;
    throw error;
  }
}

/** The fields in the collection's indexes. `undefined` where those cannot be listed. */
export async function listIndexedFields(reader: Reader): Promise<string[] | undefined> {
  const indexes = await listIndexes(reader).catch(() => undefined);
  reader.deadline.remainingMS();
  return indexes?.flatMap(({ key }) => Object.keys(key));
}
