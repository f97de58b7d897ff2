// `onWarning` looks at every accepted write, so it cannot read the validator each time. It keeps each for a few seconds.
import type { MongoClient } from "mongodb";
import { type CollectionRules, readCurrentRules } from "../../mongo/server/collection-rules.js";
import { getClient } from "../../mongo/server/driver-internals.js";
import type { Reader } from "../../mongo/server/reader.js";
import { BoundedCache } from "../../util/bounded-cache.js";
import { getNamespace, type Target } from "../write.js";

const COLLECTIONS_PER_CLIENT = 200;
const KEPT_FOR_MS = 3000;

interface Memory {
  readonly readAt: number;
  /** `undefined` where the collection does not warn, or its rules could not be read. */
  readonly rules: Promise<CollectionRules | undefined>;
  /** Set once `rules` has resolved to `undefined`. */
  hasNothingToCheck: boolean;
}

const memories = new WeakMap<MongoClient, BoundedCache<Memory>>();

export function recallWarningRules(target: Target): Memory | undefined {
  const memory = memories.get(getClient(target.db))?.get(getNamespace(target));
  return memory && performance.now() - memory.readAt < KEPT_FOR_MS ? memory : undefined;
}

export function forgetWarningRules(target: Target): void {
  memories.get(getClient(target.db))?.delete(getNamespace(target));
}

/** A failed read is remembered too, so that a user who may not list collections does not ask again for each write. */
export function readWarningRules(reader: Reader): Promise<CollectionRules | undefined> {
  const read = async () => {
    const rules = await readCurrentRules(reader).catch(() => undefined);
    if (rules?.action === "warn" && rules.level !== "off") return rules;
    memory.hasNothingToCheck = true;
    return undefined;
  };
  const memory: Memory = { readAt: performance.now(), rules: read(), hasNothingToCheck: false };

  const client = getClient(reader.db);
  const byNamespace = memories.get(client) ?? new BoundedCache<Memory>(COLLECTIONS_PER_CLIENT);
  memories.set(client, byNamespace);
  byNamespace.set(reader.namespace, memory);
  return memory.rules;
}
