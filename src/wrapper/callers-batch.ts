// Mongoose leaves out the documents that fail its own validation, and may reorder the rest. So the positions in the
// driver's error are not those in the caller's array, and have to be put right.
import type { Document } from "mongodb";
import type { Failure } from "../messages/explanation.js";

/** The key, in a call's options, of a `CallersBatch`. */
export const CALLERS_BATCH = Symbol("mongo-why");

/** A batch that has failed. */
export interface HeldError {
  readonly sent: readonly Document[];
  readonly error: Document;
  /** Empty where no document was refused by the validator. */
  readonly failures: Failure[];
  /** Adds the explanation to the error, and reports it. */
  finish(): void;
}

/** A batch that a library may send in part, or in another order. Each `index` is to be put right before anyone sees it. */
export interface CallersBatch {
  hold(held: HeldError): void;
}

export const getCallersBatch = (options: Document | undefined): CallersBatch | undefined =>
  (options as Record<symbol, CallersBatch> | undefined)?.[CALLERS_BATCH];

export type PositionOf = (index: number) => number | undefined;

/** The indexes in the driver's `writeErrors` stay as they are, so what they stand for is kept beside the error. */
const positionsByError = new WeakMap<object, PositionOf>();

export function renumberFailures(failures: Failure[], positionOf: PositionOf): void {
  for (const failure of failures) failure.index = positionOf(failure.index ?? -1) ?? failure.index;
  failures.sort((left, right) => (left.index ?? 0) - (right.index ?? 0));
}

/** The same, for an error whose `writeErrors` nobody else renumbers. A batch inside another is renumbered twice. */
export function renumber({ error, failures }: HeldError, positionOf: PositionOf): void {
  const earlier = positionsByError.get(error);
  positionsByError.set(error, (index) => positionOf(earlier?.(index) ?? index));
  renumberFailures(failures, positionOf);
}

/** For an error that was renumbered: the position in the caller's array of each write that the driver sent. */
export const getRenumbering = (error: object): PositionOf | undefined => positionsByError.get(error);
