import type { Document } from "mongodb";
import { isUnauthorized } from "./privileges.js";
import type { Reader } from "./reader.js";

/** The collection's indexes. `undefined` where the user may not list them. */
export async function indexesOf(reader: Reader): Promise<Document[] | undefined> {
  try {
    return await reader.firstBatch({ listIndexes: reader.collectionName });
  } catch (error) {
    if (isUnauthorized(error)) return undefined;
    throw error;
  }
}

/** The fields in the collection's indexes. `undefined` where those cannot be listed. */
export async function indexedFields(reader: Reader): Promise<string[] | undefined> {
  const indexes = await indexesOf(reader).catch(() => undefined);
  reader.deadline.remainingMS();
  return indexes?.flatMap(({ key }) => Object.keys(key));
}
