import type { Document } from "mongodb";
import type { Reader } from "./reader.js";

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

/** The bytes of the catalog's entry from which each was read. */
const entries = new WeakMap<CollectionRules, Uint8Array>();

/** Resolves to `undefined` where the collection does not exist, and to `before` itself where nothing has changed. */
export async function readCollectionRules(
  reader: Reader,
  before?: CollectionRules,
): Promise<CollectionRules | undefined> {
  const batch = await reader.unreadBatch({ listCollections: 1, filter: { name: reader.collectionName } });
  const bytes = ArrayBuffer.isView(batch[0]) ? (batch[0] as Uint8Array) : undefined;
  const bytesBefore = before && entries.get(before);
  if (bytes && bytesBefore && Buffer.compare(bytes, bytesBefore) === 0) return before;

  const [collection] = await reader.documentsOf(batch);
  const rules = collection && rulesIn(collection.options ?? {});
  if (rules && bytes) entries.set(rules, bytes);
  return rules;
}

function rulesIn(options: Document): CollectionRules {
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
