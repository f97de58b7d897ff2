import { type Document, Timestamp } from "mongodb";
import { equalityKey, identityKey } from "../bson/equality.js";
import { compareValues } from "../bson/order.js";
import { timestampParts } from "../bson/timestamp.js";
import { clientOf, isSharded, lastClusterTime } from "./driver-internals.js";
import { hello } from "./hello.js";
import type { Reader } from "./reader.js";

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

const turnedAway = new WeakSet<object>();

/** Every write to a replica set moves its cluster time, which comes with every reply. So this costs no command. */
export function isSameClusterTime(earlier: unknown, later: unknown): boolean {
  if (earlier === undefined || later === undefined) return false;
  return earlier === later || (earlier as Timestamp).equals(later as Timestamp);
}

export function isQuietSince(reader: Reader, since: Moment | undefined): boolean {
  return isSameClusterTime(since?.clusterTime, lastClusterTime(clientOf(reader.db)));
}

/** The time after which to read, where the oplog can be read at all. */
function startOfScan(reader: Reader, since: Moment | undefined): Timestamp | undefined {
  const client = clientOf(reader.db);
  if (since?.clusterTime === undefined || turnedAway.has(client) || isSharded(client)) return undefined;
  const seconds = Math.ceil((performance.now() - since.localTime) / 1000) + 1;
  const earliest = Math.max(timestampParts(lastClusterTime(client)).t - seconds, 0);
  const heard = since.clusterTime as Timestamp;
  return timestampParts(heard).t < earliest ? new Timestamp({ t: earliest, i: 0 }) : heard;
}

async function entriesOf(reader: Reader, filter: Document, projection: Document): Promise<Document[] | undefined> {
  const client = clientOf(reader.db);
  const entries: Document[] = [];
  try {
    for await (const batch of reader.of(client.db("local"), "oplog.rs").find({ filter, projection }, 10_000))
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
export async function idsUpdatedSince(reader: Reader, since: Moment | undefined): Promise<Set<string> | undefined> {
  const start = startOfScan(reader, since);
  const server = start && (await hello(reader).catch(() => undefined));
  let entries: Document[] | undefined;
  if (since && server) {
    const wall = new Date(Number(server.localTime) - (performance.now() - since.localTime) - CLOCK_SLACK_MS);
    const filter = { ts: { $gt: start }, wall: { $gte: wall }, ns: reader.namespace, op: "u" };
    entries = await entriesOf(reader, filter, { "o2._id": 1 });
  }
  reader.deadline.remainingMS();
  return entries && new Set(entries.map(({ o2 }) => identityKey(o2._id)));
}

/** One scan, for all who ask before it is sent. */
interface SharedScan {
  reader: Reader;
  start: Timestamp;
  readonly ids: unknown[];
  readonly entries: Promise<Document[] | undefined>;
  isSent: boolean;
}

/** For each client and namespace, the latest scan that has not ended. */
const scans = new WeakMap<object, Map<string, SharedScan>>();

/** The entries of a transaction are inside one entry of this namespace. */
const TRANSACTIONS = "admin.$cmd";

/** Atlas's small tiers take a filter only with an equality on `ns`, so transactions need a read of their own. */
async function sendScan(scan: SharedScan): Promise<Document[] | undefined> {
  const { reader, start, ids } = scan;
  scan.isSent = true;
  const ts = { $gt: start };
  const touches = { ns: reader.namespace, $or: [{ "o._id": { $in: ids } }, { "o2._id": { $in: ids } }] };
  const plain = await entriesOf(reader, { ts, ...touches }, { ts: 1, "o._id": 1, "o2._id": 1 });
  if (!plain) return undefined;
  const filter = { ts, ns: TRANSACTIONS, "o.applyOps": { $elemMatch: touches } };
  const nested = await entriesOf(reader, filter, { ts: 1, "o.applyOps.o._id": 1, "o.applyOps.o2._id": 1 });
  return nested && plain.concat(nested);
}

/** A scan that is under way may miss a write that came before the caller's own read, so the caller joins the next one. */
function nextScan(reader: Reader, start: Timestamp): SharedScan {
  const client = clientOf(reader.db);
  const byNamespace = scans.get(client) ?? new Map<string, SharedScan>();
  scans.set(client, byNamespace);
  const latest = byNamespace.get(reader.namespace);
  if (latest && !latest.isSent) return latest;
  const forget = () => {
    if (byNamespace.get(reader.namespace) === scan) byNamespace.delete(reader.namespace);
  };
  const entries = Promise.resolve(latest?.entries).then(() => sendScan(scan));
  const scan: SharedScan = { reader, start, ids: [], isSent: false, entries: entries.finally(forget) };
  byNamespace.set(reader.namespace, scan);
  return scan;
}

const idsIn = ({ o, o2 }: Document): unknown[] => [o?._id, o2?._id, ...(o?.applyOps ?? []).flatMap(idsIn)];

/** The `equalityKey` of those of these `_id`s that may have been written since a moment. */
export async function writtenSince(
  given: Reader,
  since: Moment | undefined,
  ids: readonly unknown[],
): Promise<Set<string> | undefined> {
  const start = startOfScan(given, since);
  if (!start) return undefined;
  // The other half of the time is for a second look.
  const reader = given.shared(given.deadline.remainingMS() / 2);
  const scan = nextScan(reader, start);
  scan.ids.push(...ids);
  if (compareValues(start, scan.start) < 0) scan.start = start;
  if (reader.deadline.endsAfter(scan.reader.deadline)) scan.reader = reader;
  const entries = await reader.deadline.race(scan.entries).catch(() => undefined);
  const later = entries?.filter(({ ts }) => compareValues(ts, start) > 0);
  return later && new Set(later.flatMap(idsIn).map(equalityKey));
}
