import type { Reader } from "./reader.js";

/** The fields in the collection's indexes. `undefined` where those cannot be listed. */
export async function indexedFields(reader: Reader): Promise<string[] | undefined> {
  try {
    const reply = await reader.command({ listIndexes: reader.collectionName });
    return reply.cursor.firstBatch.flatMap(({ key }: { key: object }) => Object.keys(key));
  } catch {
    reader.deadline.remainingMS();
    return undefined;
  }
}
