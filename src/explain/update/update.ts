import type { Document } from "mongodb";
import { getField, listNames, type Steps } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { spend } from "../../mongo/work/meter.js";

/** One update statement. All its values are typed. */
export interface Update {
  readonly filter: Document;
  /** Operators, a pipeline or a replacement. */
  readonly change: Document | Document[];
  readonly arrayFilters?: Document[];
  readonly collation?: Document;
  readonly let?: Document;
}

export function getChangeKind({ change }: Update): "operators" | "pipeline" | "replacement" {
  if (Array.isArray(change)) return "pipeline";
  return listNames(change)[0]?.startsWith("$") ? "operators" : "replacement";
}

/** One path under one operator. */
export interface Operation {
  readonly operator: string;
  /** As the update spells it, with any positional steps. */
  readonly path: string;
  readonly steps: Steps;
  readonly operand: unknown;
}

/** What an update with operators asks for, in its own order. A pipeline or a replacement has none. */
export function listOperations(update: Update): Operation[] {
  if (getChangeKind(update) !== "operators") return [];
  const operations: Operation[] = [];
  for (const [operator, operands] of Object.entries(update.change)) {
    if (!isDocument(operands)) continue;
    for (const path of listNames(operands)) {
      spend(5);
      operations.push({ operator, path, steps: path.split("."), operand: operands[path] });
    }
  }
  return operations;
}

/**
 * The server would fail this update for another reason than validation. The message names paths and operators, and
 * never a value.
 */
export class UpdateRejected extends Error {
  override readonly name = "UpdateRejected";

  /** `subject` is a path, or an operator "of" a path. It is kept apart, as a name in it can be data. */
  constructor(
    readonly subject: string,
    readonly reason: string,
  ) {
    super(`${subject} ${reason}`);
  }
}

/** One operation as it was carried out on one value. It may have left that value as it was. */
export interface Edit {
  readonly operation: Operation;
  /** The value's path, with an index for each positional step of the operation. */
  readonly steps: Steps;
  /** `undefined` for an absent field. */
  readonly before: unknown;
}

/** The next document, which shares with the original whatever is unchanged, and how the update got there. */
export interface Applied {
  readonly document: Document;
  /** No edit is at or above the path of another. */
  readonly edits: readonly Edit[];
}

export type UpdateOutcome = Applied | UpdateRejected;

export function catchRejection<T>(work: () => T): T | UpdateRejected {
  try {
    return work();
  } catch (error) {
    if (error instanceof UpdateRejected) return error;
    throw error;
  }
}

/** Whether a step is `$[]` or `$[name]`. */
export const isElementStep = (step: string): boolean => step.startsWith("$[") && step.endsWith("]");

export const isPositional = (step: string): boolean => step === "$" || isElementStep(step);

/** Whether the value could hold this step. Unlike a query, an update reads "01" as an index too. */
export function canHoldStep(container: unknown, step: string): boolean {
  return Array.isArray(container) ? /^\d+$/.test(step) : isDocument(container);
}

export function getChild(container: unknown, step: string): unknown {
  if (!canHoldStep(container, step)) return undefined;
  return Array.isArray(container) ? container[Number(step)] : getField(container as object, step);
}
