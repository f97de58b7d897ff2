import type { Document } from "mongodb";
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

/** Resolves to `undefined` where the collection does not exist. */
export async function readCollectionRules(reader: Reader): Promise<CollectionRules | undefined> {
  const [collection] = await reader.firstBatch({ listCollections: 1, filter: { name: reader.collectionName } });
  return collection && parseOptions(collection.options ?? {});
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
