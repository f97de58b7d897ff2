import type { Document } from "mongodb";
import { identityKey } from "../bson/compare.js";
import { readTopLevel } from "../bson/lazy.js";
import { byteSize } from "../bson/typed.js";
import { expressionMayThrow, filterMayThrow, LOG_PADDING } from "./quiet-log.js";
import type { Reader, Scope } from "./reader.js";

/** Yields exactly one document, also where the collection is empty or missing, with only the `find` privilege. */
const ONE_DOCUMENT = [{ $limit: 1 }, { $facet: { x: [{ $count: "n" }] } }];

/** Of a result that is too large to send, the server logs the first field. */
const RESULT_SECOND = { $replaceWith: { first: null, result: "$$ROOT" } };

const BYTES_PER_PROBE = 4 * 1024 * 1024;
const ANSWERS_PER_PROBE = 100_000;

function pipelineOn(documents: readonly Document[], stages: Document[]): Document[] {
  // One constant holds both, so that no optimizer can drop the padding, or move it behind the documents.
  const source = { $replaceWith: { $literal: { padding: LOG_PADDING, documents } } };
  return [...ONE_DOCUMENT, source, { $unwind: "$documents" }, { $replaceWith: "$documents" }, ...stages, RESULT_SECOND];
}

/**
 * Runs stages on documents of our own. Nothing is written, the documents stay out of the server's log, and the
 * collection's collation applies by default. Set `mayThrow` for stages with a user's expression: they get a dry run.
 */
export async function probe(
  reader: Reader,
  documents: readonly Document[],
  stages: Document[],
  scope: Scope = {},
  { mayThrow } = { mayThrow: false },
): Promise<Document[]> {
  const pipeline = pipelineOn(documents, stages);
  if (mayThrow) await reader.dryRun(pipeline, scope);
  return reader.deadline.stepThrough(await reader.aggregate(pipeline, scope), ({ result }) => {
    readTopLevel(result);
    return result;
  });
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
  const mayThrow = filters.some(filterMayThrow) || outputs.some(expressionMayThrow);
  for (const batch of await reader.deadline.step(() => inBatches(documents, ANSWERS_PER_PROBE / filters.length))) {
    const [answers] = await probe(reader, batch.documents, stages, scope, { mayThrow });
    for (const [index, positions] of matches.entries()) {
      await reader.deadline.step(() => {
        for (const answer of answers?.[`f${index}`] ?? [])
          positions.set(batch.positionById.get(identityKey(answer._id)) as number, answer);
      });
    }
  }
  return matches;
}
