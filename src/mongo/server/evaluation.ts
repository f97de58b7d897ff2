import type { Document } from "mongodb";
import { batchesWithin } from "../../util/lists.js";
import { holdsDeprecated } from "../bson/deprecated.js";
import { byteSize } from "../bson/typed.js";
import { bisect } from "./bisect.js";
import { probe } from "./probe.js";
import { stagesMayThrow } from "./quiet-log.js";
import type { Reader, Scope } from "./reader.js";
import { faultCode, Inconclusive } from "./server-error.js";

const BYTES_PER_BATCH = 4 * 1024 * 1024;

export const CANNOT_BE_SENT = "the document holds undefined or a DBPointer, which the driver cannot send to be checked";

/** Runs of documents that each fit one command, and one reply. */
export function batchesBySize(documents: readonly Document[]): Document[][] {
  return batchesWithin(documents, BYTES_PER_BATCH, byteSize);
}

/** One answer for each document, where a document can cause a fault that fails its whole batch. */
export function isolatingFaults<T>(
  documents: Document[],
  ask: (documents: Document[]) => Promise<T[]>,
  onFault: (code: number) => T,
): Promise<T[]> {
  return bisect(documents, {
    ask,
    isCausedByItem: (error) => faultCode(error) !== undefined,
    answerFor: (_, error) => onFault(faultCode(error) as number),
  });
}

/** What the stages make of the documents, in order. It comes as one result, so no cursor can be left open. */
export async function evaluate(
  reader: Reader,
  documents: Document[],
  stages: Document[],
  scope: Scope,
): Promise<Document[]> {
  if (await reader.deadline.step(() => documents.some(holdsDeprecated))) throw new Inconclusive(CANNOT_BE_SENT);
  const mayThrow = stagesMayThrow(stages);
  if (documents.length === 1) return probe(reader, documents, stages, scope, { mayThrow });
  const gather = { $group: { _id: null, all: { $push: "$$ROOT" } } };
  const [gathered] = await probe(reader, documents, [...stages, gather], scope, { mayThrow });
  return gathered?.all ?? [];
}
