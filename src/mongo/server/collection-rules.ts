import { types } from "node:util";
import type { Document } from "mongodb";
import { BoundedCache } from "../../util/bounded-cache.js";
import type { Reader } from "./reader.js";
import { SharedRead } from "./shared-read.js";

/** What a collection's options say about validation. */
export interface CollectionRules {
  /** Typed, and empty where there is none. */
  readonly validator: Document;
  readonly level: string;
  readonly action: string;
  readonly collation: Document | undefined;
  /** The fields of Queryable Encryption, which the server checks beside the validator. */
  readonly encryptedPaths: readonly string[];
  /** The options that have nothing to do with validation. */
  readonly otherOptions: Document;
}

/** By the bytes of the catalog's entry. An unchanged validator is then the same object, and is not compiled again. */
const parsedRules = new BoundedCache<CollectionRules | undefined>(100);

/** Resolves to `undefined` where the collection does not exist. The result must not be changed. */
export async function readCollectionRules(reader: Reader): Promise<CollectionRules | undefined> {
  const batch = await reader.readRawBatch({ listCollections: 1, filter: { name: reader.collectionName } });
  const [bytes] = batch;
  const key = types.isUint8Array(bytes) ? Buffer.from(bytes).toString("latin1") : undefined;
  const known = key && parsedRules.get(key);
  if (known) return known;

  const [collection] = await reader.parseBatch(batch);
  const rules = collection && parseOptions(collection.options ?? {});
  if (key) parsedRules.set(key, rules);
  return rules;
}

const sharedRead = new SharedRead(readCollectionRules);

/** The same, where many callers may ask at once. They share a read, which is never older than the call. */
export function readCurrentRules(reader: Reader): Promise<CollectionRules | undefined> {
  return sharedRead.join(reader, undefined);
}

function parseOptions(options: Document): CollectionRules {
  const { validator = {}, validationLevel = "strict", validationAction = "error", collation, ...others } = options;
  const encryptedPaths = (others.encryptedFields?.fields ?? []).map(({ path }: Document) => path);
  return {
    validator,
    level: validationLevel,
    action: validationAction,
    collation,
    encryptedPaths,
    otherOptions: others,
  };
}

export const LEVELS = ["strict", "moderate", "off", "constraint"];
export const ACTIONS = ["error", "warn", "errorAndLog"];

export function checkChoices({ level, action }: Partial<CollectionRules>, prefix = "mongo-why"): void {
  if (level !== undefined && !LEVELS.includes(level))
    throw new TypeError(`${prefix}: validationLevel must be one of ${LEVELS.join(", ")}`);
  if (action !== undefined && !ACTIONS.includes(action))
    throw new TypeError(`${prefix}: validationAction must be one of ${ACTIONS.join(", ")}`);
}
