import { BSON, type Document } from "mongodb";
import { probe } from "./probe.js";
import type { Reader, Scope } from "./reader.js";

const BYTES_PER_BATCH = 4 * 1024 * 1024;

/** BadValue, FailedToParse, TypeMismatch, Overflow, InvalidPipelineOperator and ConversionFailure. */
const NAMED_FAULTS = new Set([2, 9, 14, 15, 168, 241]);
/** Codes from here on mark the line of the server's source that refused an expression, except those of its state. */
const FIRST_LOCATION_CODE = 10_000;
const SERVER_STATES = new Set([10_107, 11_600, 11_601, 11_602, 13_388, 13_435, 13_436, 14_031, 46_841]);

/** The error's code, if it says that what was sent cannot be evaluated, and not that the server could not be asked. */
export function faultCode(error: unknown): number | undefined {
  if (!(error instanceof Error) || error.name !== "MongoServerError") return undefined;
  const code = Number((error as { code?: unknown }).code);
  return NAMED_FAULTS.has(code) || (code >= FIRST_LOCATION_CODE && !SERVER_STATES.has(code)) ? code : undefined;
}

/** Runs of documents that each fit one command, and one reply. */
export function batchesBySize(documents: readonly Document[]): Document[][] {
  const batches: Document[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const document of documents) {
    const size = BSON.calculateObjectSize(document);
    if (bytes + size > BYTES_PER_BATCH) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)?.push(document);
    bytes += size;
  }
  return batches;
}

/** One answer for each document. A fault fails a whole batch, so the batch is halved until its cause stands alone. */
export async function isolatingFaults<T>(
  documents: Document[],
  ask: (documents: Document[]) => Promise<T[]>,
  onFault: (code: number) => T,
): Promise<T[]> {
  try {
    return await ask(documents);
  } catch (error) {
    const code = faultCode(error);
    if (code === undefined) throw error;
    if (documents.length <= 1) return [onFault(code)];
    const half = documents.length >> 1;
    const first = await isolatingFaults(documents.slice(0, half), ask, onFault);
    return first.concat(await isolatingFaults(documents.slice(half), ask, onFault));
  }
}

/** What the stages make of the documents, in order. It comes as one result, so no cursor can be left open. */
export async function evaluate(
  reader: Reader,
  documents: Document[],
  stages: Document[],
  scope: Scope,
): Promise<Document[]> {
  if (documents.length === 1) return probe(reader, documents, stages, scope);
  const gather = { $group: { _id: null, all: { $push: "$$ROOT" } } };
  const [gathered] = await probe(reader, documents, [...stages, gather], scope);
  return gathered?.all ?? [];
}
