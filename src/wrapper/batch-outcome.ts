import type { Document } from "mongodb";
import type { Batch } from "../explain/write.js";
import { writeErrorsOf } from "./refusals.js";
import type { Call } from "./watch.js";

const COUNTS = ["insertedCount", "modifiedCount", "upsertedCount", "deletedCount"];

function changedBy(error: Document): number {
  const result: Document = error.result ?? error.partialResult ?? {};
  return COUNTS.reduce((sum, name) => sum + Number(result[name] ?? 0), 0);
}

/** How a refused batch went. `undefined` for a call that is no batch. */
export function batchOutcome({ size, options, writeAt }: Call, error: Document): Batch | undefined {
  if (size === undefined) return undefined;
  // With `raw: true`, the driver loses which of a batch's writes failed.
  const indexes = writeErrorsOf(error).map(({ index }) => Number(index));
  const [first = Number.NaN] = indexes;
  return {
    size,
    isOrdered: options?.ordered !== false,
    failed: indexes.map((index) => writeAt?.(index)),
    stoppedAt: Number.isNaN(first) ? undefined : first,
    changed: changedBy(error),
    wasCutOff: error.cause !== undefined,
  };
}
