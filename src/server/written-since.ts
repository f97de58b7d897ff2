import { type Document, Timestamp } from "mongodb";
import { equalityKey } from "../bson/equality.js";
import { Deadline } from "./deadline.js";
import { clientOf, lastClusterTime } from "./driver-internals.js";
import type { Reader } from "./reader.js";
import type { Moment } from "./updated-ids.js";

/** Each attempt would leave a line in the server's log, so a client that is turned away does not ask again. */
const turnedAway = new WeakSet<object>();

const idsIn = ({ o, o2 }: Document): unknown[] => [o?._id, o2?._id, ...(o?.applyOps ?? []).flatMap(idsIn)];

/** Every write to a replica set moves its cluster time, which comes with every reply. So this costs no command. */
export function isQuietSince(reader: Reader, since: Moment | undefined): boolean {
  const now = lastClusterTime(clientOf(reader.db));
  if (since?.clusterTime === undefined) return false;
  return since.clusterTime === now || String(since.clusterTime) === String(now);
}

/**
 * The `equalityKey` of those of these `_id`s that may have been written since a moment. `undefined` where the oplog
 * cannot be read: on a standalone server, through mongos, or without the privilege.
 */
export async function writtenSince(
  reader: Reader,
  since: Moment | undefined,
  ids: readonly unknown[],
): Promise<Set<string> | undefined> {
  const client = clientOf(reader.db);
  if (since?.clusterTime === undefined || turnedAway.has(client)) return undefined;
  // An idle client's last cluster time is long past, and the oplog is not to be read from there.
  const seconds = Math.ceil((performance.now() - since.localTime) / 1000) + 1;
  const earliest = new Timestamp({ t: Math.max((lastClusterTime(client) as Timestamp).high - seconds, 0), i: 0 });
  const touches = { ns: reader.namespace, $or: [{ "o._id": { $in: ids } }, { "o2._id": { $in: ids } }] };
  const filter = {
    ts: { $gt: (since.clusterTime as Timestamp).high < earliest.high ? earliest : since.clusterTime },
    $or: [touches, { "o.applyOps": { $elemMatch: touches } }],
  };
  const projection = { "o._id": 1, "o2._id": 1, "o.applyOps.o._id": 1, "o.applyOps.o2._id": 1 };
  const written = new Set<string>();
  const oplog = reader.of(client.db("local"), "oplog.rs", new Deadline(reader.deadline.remainingMS() / 2));
  try {
    for await (const entries of oplog.find({
      filter,
      projection,
    }))
      for (const id of entries.flatMap(idsIn)) written.add(equalityKey(id));
    return written;
  } catch (error) {
    if ((error as Error).name === "MongoServerError" && !oplog.deadline.passed) turnedAway.add(client);
    return undefined;
  }
}
