import type { Document } from "mongodb";
import { toNumber } from "../bson/numbers.js";
import { isNumeric } from "../bson/type.js";
import { listIndexes } from "./collections.js";
import { getClient } from "./driver-internals.js";
import { hello, MONGODB_6 } from "./hello.js";
import { isUnauthorized } from "./privileges.js";
import type { Reader } from "./reader.js";

export interface TtlIndex {
  readonly name: string;
  readonly path: string;
  readonly seconds: number;
  /** The documents that a partial index holds. */
  readonly filter: Document | undefined;
  readonly collation: Document | undefined;
}

export interface UniqueIndex extends Pick<TtlIndex, "name" | "filter" | "collation"> {
  readonly paths: readonly string[];
  readonly isSparse: boolean;
}

/** What limits the writes to a collection, beside its validator. `"unknown"` is what the user may not read. */
export interface CollectionTraits {
  /** `collection`, `view` or `timeseries`. */
  readonly type: string;
  /** It is capped, on a server that then lets no document change its size. */
  readonly hasFixedSizes: boolean;
  /** The bytes that a capped collection can still take. 0 where its size cannot be read. */
  readonly cappedRoom: number | undefined;
  /** The shard key's paths, apart from `_id`. Empty where `_id` alone tells the documents apart. */
  readonly shardKey: readonly string[] | "unknown";
  readonly ttlIndexes: readonly TtlIndex[] | "unknown";
  /** Those on plain values, apart from `_id`'s. Empty too where they may not be listed. */
  readonly uniqueIndexes: readonly UniqueIndex[];
  /** How far the server's clock, by which documents expire, is ahead of ours. */
  readonly clockAheadMS: number;
}

async function shardKeyOf(reader: Reader): Promise<CollectionTraits["shardKey"]> {
  const catalog = reader.forCollection(getClient(reader.db).db("config"), "collections");
  try {
    const [entry] = await catalog.firstBatch({ find: "collections", filter: { _id: reader.namespace } });
    return Object.keys(entry?.key ?? {}).filter((path) => path.split(".")[0] !== "_id");
  } catch (error) {
    if (isUnauthorized(error)) return "unknown";
    throw error;
  }
}

async function readCappedRoom(reader: Reader, cap: unknown): Promise<number> {
  const pipeline = [{ $collStats: { storageStats: {} } }];
  const [stats] = await reader.firstBatch({ aggregate: reader.collectionName, pipeline, cursor: {} }).catch(() => []);
  return stats ? toNumber(cap) - toNumber(stats.storageStats.size) : 0;
}

function listUniqueIndexes(indexes: readonly Document[]): UniqueIndex[] {
  return indexes
    .filter(({ unique, clustered, key }) => unique && !clustered && Object.values(key).every(isNumeric))
    .map(({ name, key, sparse, partialFilterExpression, collation }) => ({
      name,
      paths: Object.keys(key),
      isSparse: Boolean(sparse),
      filter: partialFilterExpression,
      collation,
    }));
}

function listTtlIndexes(indexes: readonly Document[]): TtlIndex[] {
  return indexes
    .filter(({ expireAfterSeconds }) => expireAfterSeconds !== undefined)
    .map(({ name, key, expireAfterSeconds, partialFilterExpression, collation }) => ({
      name,
      path: Object.keys(key)[0] as string,
      // Some servers take NaN for 0.
      seconds: toNumber(expireAfterSeconds) || 0,
      filter: partialFilterExpression,
      collation,
    }));
}

export async function readTraits(reader: Reader): Promise<CollectionTraits> {
  const server = await hello(reader);
  const clockAheadMS = Number(server.localTime) - Date.now();
  const listing = reader.firstBatch({ listCollections: 1, filter: { name: reader.collectionName } });
  const [info] = await listing.catch((error) => (isUnauthorized(error) ? [] : Promise.reject(error)));
  const type: string = info?.type ?? "collection";
  const indexes = type === "collection" ? await listIndexes(reader) : [];
  return {
    type,
    hasFixedSizes: info?.options?.capped === true && server.wireVersion < MONGODB_6,
    cappedRoom: info?.options?.capped ? await readCappedRoom(reader, info.options.size) : undefined,
    shardKey: server.isMongos ? await shardKeyOf(reader) : [],
    ttlIndexes: indexes ? listTtlIndexes(indexes) : "unknown",
    uniqueIndexes: listUniqueIndexes(indexes ?? []),
    clockAheadMS,
  };
}
