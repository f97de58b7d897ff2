import type { Db } from "mongodb";
import { BoundedCache } from "../../util/bounded-cache.js";
import { type CollectionRules, readCollectionRules } from "./collection-rules.js";
import { clientOf } from "./driver-internals.js";
import type { Reader } from "./reader.js";

const NAMESPACES_PER_CLIENT = 200;
const TRUSTED_FOR_MS = 3000;

type Lookup = Promise<CollectionRules | undefined>;

interface Attempt {
  readonly lookup: Lookup;
  readonly startedAt: number;
  state: "pending" | "answered" | "failed";
  rules?: CollectionRules;
}

interface Entry {
  latest?: Attempt;
  /** The look-up that starts when the latest one ends. It is sent by whoever has the most time. */
  next?: { lookup: Lookup; reader: Reader };
}

const byClient = new WeakMap<object, BoundedCache<Entry>>();

function cacheOf(db: Db): BoundedCache<Entry> {
  let cache = byClient.get(clientOf(db));
  if (!cache) {
    cache = new BoundedCache<Entry>(NAMESPACES_PER_CLIENT);
    byClient.set(clientOf(db), cache);
  }
  return cache;
}

const entryOf = (reader: Reader) => cacheOf(reader.db).getOrCreate(reader.namespace, () => ({}));

const isRecent = ({ startedAt }: Attempt) => performance.now() - startedAt < TRUSTED_FOR_MS;

function start(entry: Entry, reader: Reader): Lookup {
  const startedAt = performance.now();
  const latest: Attempt = {
    startedAt,
    lookup: readCollectionRules(reader.shared(), entry.latest?.rules),
    state: "pending",
  };
  entry.latest = latest;
  entry.next = undefined;
  latest.lookup.then(
    (rules) => Object.assign(latest, { rules, state: "answered" }),
    () => Object.assign(latest, { state: "failed" }),
  );
  return latest.lookup;
}

/**
 * Rules from a look-up that starts no earlier than `since`, so that they show every change made before then. Callers
 * who arrive while one is under way share the next one.
 */
export function freshRules(reader: Reader, since = performance.now()): Lookup {
  const entry = entryOf(reader);
  const { latest } = entry;
  if (latest && latest.state !== "failed" && latest.startedAt >= since) return reader.deadline.race(latest.lookup);
  if (!entry.next && latest?.state !== "pending") return reader.deadline.race(start(entry, reader));
  const next = entry.next ?? {
    reader,
    lookup: Promise.allSettled([latest?.lookup]).then((): Lookup => start(entry, next.reader)),
  };
  if (reader.deadline.endsAfter(next.reader.deadline)) next.reader = reader;
  entry.next = next;
  return reader.deadline.race(next.lookup);
}

/**
 * Rules from a look-up of the last few seconds, which may be out of date. `undefined` where there was none. One that
 * failed counts, and gives no rules, so that a user who may not list collections does not ask again for each write.
 */
export function recentRules(reader: Reader): Lookup | CollectionRules | undefined {
  const { latest } = entryOf(reader);
  if (!latest || !isRecent(latest)) return undefined;
  return latest.rules ?? reader.deadline.race(latest.lookup).catch(() => undefined);
}

/** Like `recentRules`, where the answer is already here. */
export function rememberedRules(db: Db, namespace: string): CollectionRules | undefined {
  const latest = cacheOf(db).peek(namespace)?.latest;
  return latest && isRecent(latest) ? latest.rules : undefined;
}

export function forgetRules(db: Db, collectionName: string): void {
  cacheOf(db).delete(`${db.databaseName}.${collectionName}`);
}
