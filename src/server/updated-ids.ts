import { identityKey } from "../bson/equality.js";
import { clientOf } from "./driver-internals.js";
import { Reader } from "./reader.js";

/**
 * The `identityKey` of each `_id` that has been updated since a cluster time, from the oplog. `undefined` where that
 * cannot be read: on a standalone server, through mongos, or without the privilege.
 */
export async function idsUpdatedSince(reader: Reader, clusterTime: unknown): Promise<Set<string> | undefined> {
  if (clusterTime === undefined) return undefined;
  const oplog = new Reader(clientOf(reader.db).db("local"), "oplog.rs", reader.deadline);
  const query = { filter: { ts: { $gt: clusterTime }, ns: reader.namespace, op: "u" }, projection: { "o2._id": 1 } };
  const ids = new Set<string>();
  try {
    for await (const entries of oplog.find(query, 10_000))
      for (const entry of entries) ids.add(identityKey(entry.o2._id));
    return ids;
  } catch {
    reader.deadline.remainingMS();
    return undefined;
  }
}

/** The fields in the collection's indexes. */
export async function indexedFields(reader: Reader): Promise<string[]> {
  const reply = await reader.command({ listIndexes: reader.collectionName });
  return reply.cursor.firstBatch.flatMap(({ key }: { key: object }) => Object.keys(key));
}
