import { labelOf, type OnProgress, openBytes } from "../bytes.js";
import { decodeText } from "../decode.js";
import { bsonDocuments, isBson } from "./bson-documents.js";
import { jsonDocuments } from "./json-documents.js";
import type { Located } from "./located.js";

export type { Located };

/** The typed documents of a file or of standard input ("-"), in batches. The content tells the format. */
export async function* readDocuments(path: string, onProgress?: OnProgress): AsyncGenerator<Located[]> {
  const label = labelOf(path);
  const bytes = await openBytes(path, onProgress);
  yield* isBson(bytes.head) ? bsonDocuments(bytes.chunks, label) : jsonDocuments(decodeText(bytes, label), label);
}
