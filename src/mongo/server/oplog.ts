import { type Document, Timestamp } from "mongodb";
import { compareValues, equalityKey, identityKey } from "../bson/compare.js";
import { timestampParts } from "../bson/versions.js";
import { getClient, getLastClusterTime, isSharded } from "./driver-internals.js";
import { hello } from "./hello.js";
import type { Reader } from "./reader.js";
import { SharedRead } from "./shared-read.js";

// The oplog tells which documents were written during a call. It has no index, so each read is a scan. It cannot be read
// on a standalone server, through mongos, or without the privilege, and the answer is then `undefined`.

/** When a call began. */
export interface Moment {
  /** The last that the client had heard of, which is long past where it has been idle. */
  readonly clusterTime: unknown;
  /** By `performance.now()`. */
  readonly localTime: number;
}

/** Unauthorized, IllegalOperation, APIStrictError and AtlasError: asking again would only add to the server's log. */
const LASTING_CODES: ReadonlySet<number> = new Set([13, 20, 323, 8000]);

/** The clients that may not read the oplog. */
const turnedAway = new WeakSet<object>();

/** Every write to a replica set moves its cluster time, which comes with every reply. So this costs no command. */
export function isSameClusterTime(earlier: unknown, later: unknown): boolean {
  if (earlier === undefined || later === undefined) return false;
  return earlier === later || (earlier as Timestamp).equals(later as Timestamp);
}

export function isQuietSince(reader: Reader, since: Moment | undefined): boolean {
  return isSameClusterTime(since?.clusterTime, getLastClusterTime(getClient(reader.db)));
}

/** The time after which to read, where the oplog can be read at all. */
function findStartTime(reader: Reader, since: Moment | undefined): Timestamp | undefined {
  const client = getClient(reader.db);
  if (since?.clusterTime === undefined || turnedAway.has(client) || isSharded(client)) return undefined;
  const seconds = Math.ceil((performance.now() - since.localTime) / 1000) + 1;
  const earliest = Math.max(timestampParts(getLastClusterTime(client)).t - seconds, 0);
  const heard = since.clusterTime as Timestamp;
  return timestampParts(heard).t < earliest ? new Timestamp({ t: earliest, i: 0 }) : heard;
}

/** Atlas's small tiers take a filter on the oplog only with an equality on `ns`. */
async function readEntries(reader: Reader, filter: Document, projection: Document): Promise<Document[] | undefined> {
  const client = getClient(reader.db);
  const entries: Document[] = [];
  try {
    for await (const batch of reader.forCollection(client.db("local"), "oplog.rs").find({ filter, projection }, 10_000))
      entries.push(...batch);
    return entries;
  } catch (error) {
    if (LASTING_CODES.has(Number((error as Document).code))) turnedAway.add(client);
    return undefined;
  }
}

/** The oplog's wall times come from a coarse clock. */
const CLOCK_SLACK_MS = 500;

/** The `identityKey` of each `_id` that has been updated since a moment. */
export async function findIdsUpdatedSince(reader: Reader, since: Moment | undefined): Promise<Set<string> | undefined> {
  const start = findStartTime(reader, since);
  const server = start && (await hello(reader).catch(() => undefined));
  let entries: Document[] | undefined;
  if (since && server) {
    const wall = new Date(Number(server.localTime) - (performance.now() - since.localTime) - CLOCK_SLACK_MS);
    const filter = { ts: { $gt: start }, wall: { $gte: wall }, ns: reader.namespace, op: "u" };
    entries = await readEntries(reader, filter, { "o2._id": 1 });
  }
  reader.deadline.throwIfPassed();
  return entries && new Set(entries.map(({ o2 }) => identityKey(o2._id)));
}

/** The entries of a transaction are inside one entry of this namespace. */
const TRANSACTIONS = "admin.$cmd";

interface SearchRequest {
  readonly start: Timestamp;
  readonly ids: readonly unknown[];
}

/** Finds the entries that write any of the documents. Transactions need a read of their own: see `readEntries`. */
async function searchForIds(reader: Reader, requests: readonly SearchRequest[]): Promise<Document[] | undefined> {
  const ids = requests.flatMap((request) => request.ids);
  const [earliest] = requests.map(({ start }) => start).sort((left, right) => compareValues(left, right));
  const ts = { $gt: earliest };
  const writesOne = { ns: reader.namespace, $or: [{ "o._id": { $in: ids } }, { "o2._id": { $in: ids } }] };
  const plain = await readEntries(reader, { ts, ...writesOne }, { ts: 1, "o._id": 1, "o2._id": 1 });
  if (!plain) return undefined;
  const inTransaction = { ts, ns: TRANSACTIONS, "o.applyOps": { $elemMatch: writesOne } };
  const nested = await readEntries(reader, inTransaction, { ts: 1, "o.applyOps.o._id": 1, "o.applyOps.o2._id": 1 });
  return nested && plain.concat(nested);
}

const sharedSearch = new SharedRead(searchForIds);

function listIds({ o, o2 }: Document): unknown[] {
  return [o?._id, o2?._id, ...(o?.applyOps ?? []).flatMap(listIds)];
}

/** The `equalityKey` of each of these `_id`s that may have been written since a moment. */
export async function findIdsWrittenSince(
  reader: Reader,
  since: Moment | undefined,
  ids: readonly unknown[],
): Promise<Set<string> | undefined> {
  const start = findStartTime(reader, since);
  if (!start) return undefined;
  // The other half of the time is kept for a second attempt.
  const withHalfTheTime = reader.detach(reader.deadline.remainingMS() / 2);
  const search = sharedSearch.join(withHalfTheTime, { start, ids }).catch(() => undefined);
  const entries = await reader.deadline.race(search);
  if (!entries) return undefined;
  const sinceStart = entries.filter(({ ts }) => compareValues(ts, start) > 0);
  return new Set(sinceStart.flatMap(listIds).map(equalityKey));
}
