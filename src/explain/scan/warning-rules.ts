// `onWarning` looks at every accepted write, so it cannot read the validator each time. It keeps each for a few seconds.
import type { MongoClient } from "mongodb";
import { type CollectionRules, readCurrentRules } from "../../mongo/server/collection-rules.js";
import { getClient } from "../../mongo/server/driver-internals.js";
import { isUnauthorized } from "../../mongo/server/privileges.js";
import type { Reader } from "../../mongo/server/reader.js";
import { BoundedCache } from "../../util/bounded-cache.js";
import { getOrCreate } from "../../util/memoize.js";
import { getNamespace, type Target } from "../write.js";

const COLLECTIONS_PER_CLIENT = 200;
const KEPT_FOR_MS = 3000;

interface Memory {
  readonly readAt: number;
  readonly rules: Promise<CollectionRules | undefined>;
  /** Set once it is known that the collection does not warn. */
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

export const warns = (rules: CollectionRules | undefined): rules is CollectionRules =>
  rules?.action === "warn" && rules.level !== "off";

/** Reads the rules, and remembers them. A user who may not list collections is not made to ask again for each write. */
export function readWarningRules(reader: Reader): Promise<CollectionRules | undefined> {
  const read = async () => {
    try {
      const rules = await readCurrentRules(reader);
      memory.hasNothingToCheck = !warns(rules);
      return rules;
    } catch (error) {
      if (isUnauthorized(error)) memory.hasNothingToCheck = true;
      else forgetWarningRules(reader);
      return undefined;
    }
  };
  const memory: Memory = { readAt: performance.now(), rules: read(), hasNothingToCheck: false };
  getOrCreate(memories, getClient(reader.db), () => new BoundedCache(COLLECTIONS_PER_CLIENT)).set(
    reader.namespace,
    memory,
  );
  return memory.rules;
}
