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
}

/** Resolves to `undefined` where the collection does not exist. */
export async function readCollectionRules(reader: Reader): Promise<CollectionRules | undefined> {
  const reply = await reader.command({ listCollections: 1, filter: { name: reader.collectionName } });
  const [collection] = reply.cursor.firstBatch;
  if (!collection) return undefined;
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
