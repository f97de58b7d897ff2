import type { Collection } from "mongodb";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import { type CollectionRules, readCollectionRules } from "../../mongo/server/collection-rules.js";
import { type CollectionTraits, readTraits } from "../../mongo/server/collection-traits.js";
import { createReader } from "../../mongo/server/collections.js";
import { getDb, innerCollection } from "../../mongo/server/driver-internals.js";
import type { Reader } from "../../mongo/server/reader.js";
import type { WrapperOptions } from "../../wrapper/options.js";
import { isCollection, unwrap } from "../../wrapper/proxy.js";

/** The collection that a repair or an undo is for. */
export interface RepairTarget {
  /** The driver's own collection. A wrapped one would report the refusals that we handle as the application's. */
  readonly collection: Collection;
  /** The options of `explainValidation`, if the collection that we were given was wrapped. */
  readonly wrappedWith: WrapperOptions;
  readonly reader: Reader;
  readonly stored: CollectionRules;
  readonly traits: CollectionTraits;
}

export async function openTarget(given: unknown, caller: string): Promise<RepairTarget> {
  const inner = innerCollection(given);
  if (!isCollection(inner)) throw new TypeError(`mongo-why: ${caller} takes a Collection`);
  const [collection, wrappedWith] = unwrap(inner);
  if (decrypts(getDb(collection)))
    throw new Error(`mongo-why: ${caller} needs a client without autoEncryption, or it would handle decrypted values`);
  const reader = createReader(getDb(collection), collection.collectionName);
  const stored = await readCollectionRules(reader);
  if (!stored) throw new Error(`mongo-why: ${reader.namespace} does not exist`);
  return { collection, wrappedWith, reader, stored, traits: await readTraits(reader) };
}

/** Where the shard key cannot be read, this is empty, and a document is written only if no other has its `_id`. */
export const getKnownShardKey = ({ traits }: RepairTarget): readonly string[] =>
  traits.shardKey === "unknown" ? [] : traits.shardKey;

/** Whether the server refuses every write that leaves a document invalid. */
export const isEnforced = ({ level, action }: CollectionRules): boolean => level === "strict" && action !== "warn";
