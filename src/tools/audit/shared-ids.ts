import { equalityKey } from "../../mongo/bson/equality.js";
import type { Reader } from "../../mongo/server/reader.js";

/** For each `_id`, whether several documents have it, as they can on different shards. */
export async function sharedIds(reader: Reader, ids: readonly unknown[]): Promise<boolean[]> {
  const holders = new Map<string, number>();
  if (ids.length === 0) return [];
  for await (const batch of reader.find({ filter: { _id: { $in: ids } }, projection: { _id: 1 } }))
    for (const key of batch.map(({ _id }) => equalityKey(_id))) holders.set(key, (holders.get(key) ?? 0) + 1);
  return ids.map((id) => (holders.get(equalityKey(id)) ?? 0) > 1);
}
