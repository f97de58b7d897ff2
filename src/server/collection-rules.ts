import type { Document } from "mongodb";
import { lazyDocument } from "../bson/lazy.js";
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
}

const BATCH_AS_BYTES = { fieldsAsRaw: Object.assign(Object.create(null), { firstBatch: true }) };

/** Resolves to `undefined` where the collection does not exist. */
export async function readCollectionRules(reader: Reader): Promise<CollectionRules | undefined> {
  const command = { listCollections: 1, filter: { name: reader.collectionName } };
  const [entry] = (await reader.command(command, BATCH_AS_BYTES)).cursor.firstBatch;
  if (!entry) return undefined;
  const collection = ArrayBuffer.isView(entry) ? lazyDocument(entry as Uint8Array) : entry;
  const {
    validator = {},
    validationLevel = "strict",
    validationAction = "error",
    collation,
    encryptedFields,
  } = collection.options ?? {};
  const encryptedPaths = (encryptedFields?.fields ?? []).map(({ path }: Document) => path);
  return { validator, level: validationLevel, action: validationAction, collation, encryptedPaths };
}

export const LEVELS = ["strict", "moderate", "off", "constraint"];
export const ACTIONS = ["error", "warn", "errorAndLog"];

export function checkChoices({ level, action }: Partial<CollectionRules>, prefix = "mongo-why"): void {
  if (level !== undefined && !LEVELS.includes(level))
    throw new TypeError(`${prefix}: validationLevel must be one of ${LEVELS.join(", ")}`);
  if (action !== undefined && !ACTIONS.includes(action))
    throw new TypeError(`${prefix}: validationAction must be one of ${ACTIONS.join(", ")}`);
}
