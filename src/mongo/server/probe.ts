import type { Document } from "mongodb";
import { identityKey } from "../bson/equality.js";
import { byteSize } from "../bson/size.js";
import type { Reader, Scope } from "./reader.js";

/** Yields exactly one document, also where the collection is empty or missing, with only the `find` privilege. */
const ONE_DOCUMENT = [{ $limit: 1 }, { $facet: { x: [{ $count: "n" }] } }];

const BYTES_PER_PROBE = 4 * 1024 * 1024;
const ANSWERS_PER_PROBE = 100_000;

/** Runs stages on documents of our own. Nothing is written, and the collection's collation applies by default. */
export function probe(
  reader: Reader,
  documents: readonly Document[],
  stages: Document[],
  scope?: Scope,
): Promise<Document[]> {
  const source =
    documents.length === 1
      ? [{ $replaceWith: { $literal: documents[0] } }]
      : [{ $replaceWith: { each: { $literal: documents } } }, { $unwind: "$each" }, { $replaceWith: "$each" }];
  return reader.aggregate([...ONE_DOCUMENT, ...source, ...stages], scope);
}

interface ProbeBatch {
  readonly positionById: Map<string, number>;
  readonly documents: Document[];
  bytes: number;
}

/** Answers come back by `_id`, because a marker field would change the document. So no batch repeats an `_id`. */
function inBatches(documents: readonly Document[], maxDocuments: number): ProbeBatch[] {
  const batches: ProbeBatch[] = [];
  for (const [position, document] of documents.entries()) {
    const id = identityKey(document._id);
    const bytes = byteSize(document);
    let batch = batches.at(-1);
    const isFull = batch && (batch.bytes + bytes > BYTES_PER_PROBE || batch.documents.length >= maxDocuments);
    if (!batch || isFull || batch.positionById.has(id)) {
      batch = { positionById: new Map(), documents: [], bytes: 0 };
      batches.push(batch);
    }
    batch.positionById.set(id, position);
    batch.documents.push(document);
    batch.bytes += bytes;
  }
  return batches;
}

/** For each filter, the positions of the documents that match it, each with the `outputs` that are asked of that filter. */
export async function matchEach(
  reader: Reader,
  documents: readonly Document[],
  filters: readonly Document[],
  scope?: Scope,
  outputs: readonly (Document | undefined)[] = [],
): Promise<Map<number, Document>[]> {
  const matches = filters.map(() => new Map<number, Document>());
  if (filters.length === 0) return matches;
  const facets = filters.map((filter, index) => [
    `f${index}`,
    [{ $match: filter }, { $replaceWith: { _id: "$_id", ...outputs[index] } }],
  ]);
  const stages = [{ $facet: Object.fromEntries(facets) }];
  for (const batch of inBatches(documents, ANSWERS_PER_PROBE / filters.length)) {
    const [answers] = await probe(reader, batch.documents, stages, scope);
    for (const [index, positions] of matches.entries()) {
      for (const answer of answers?.[`f${index}`] ?? []) {
        positions.set(batch.positionById.get(identityKey(answer._id)) as number, answer);
      }
    }
  }
  return matches;
}
