import { identityKey } from "../bson/equality.js";
import { clientOf } from "./driver-internals.js";
import { hello } from "./hello.js";
import type { Reader } from "./reader.js";

/** When a call began. */
export interface Moment {
  /** The last that the client had heard of, which is long past where it has been idle. */
  readonly clusterTime: unknown;
  /** By `performance.now()`. */
  readonly localTime: number;
}

/** The oplog's wall times come from a coarse clock. */
const CLOCK_SLACK_MS = 500;

/** A time on the server's clock that is a little before the moment. */
async function wallTimeBefore(reader: Reader, { localTime }: Moment): Promise<Date> {
  const server = await hello(reader);
  return new Date(Number(server.localTime) - (performance.now() - localTime) - CLOCK_SLACK_MS);
}

/**
 * The `identityKey` of each `_id` that has been updated since a moment, from the oplog. `undefined` where that
 * cannot be read: on a standalone server, through mongos, or without the privilege.
 */
export async function idsUpdatedSince(reader: Reader, since: Moment | undefined): Promise<Set<string> | undefined> {
  if (since?.clusterTime === undefined) return undefined;
  const oplog = reader.of(clientOf(reader.db).db("local"), "oplog.rs");
  const ids = new Set<string>();
  try {
    const wall = { $gte: await wallTimeBefore(reader, since) };
    const filter = { ts: { $gt: since.clusterTime }, wall, ns: reader.namespace, op: "u" };
    for await (const entries of oplog.find({ filter, projection: { "o2._id": 1 } }, 10_000))
      for (const entry of entries) ids.add(identityKey(entry.o2._id));
    return ids;
  } catch {
    reader.deadline.remainingMS();
    return undefined;
  }
}

/** The fields in the collection's indexes. `undefined` where those cannot be listed. */
export async function indexedFields(reader: Reader): Promise<string[] | undefined> {
  try {
    const reply = await reader.command({ listIndexes: reader.collectionName });
    return reply.cursor.firstBatch.flatMap(({ key }: { key: object }) => Object.keys(key));
  } catch {
    reader.deadline.remainingMS();
    return undefined;
  }
}
