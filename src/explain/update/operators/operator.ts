import type { Document } from "mongodb";
import { compareNumbers, toNumber } from "../../../mongo/bson/numbers.js";
import { isNumeric, typeOf } from "../../../mongo/bson/type.js";
import type { ServerAnswers, UpdateCondition } from "../answers.js";
import { UpdateRejected } from "../update.js";

/** One application of an update to one document. */
export interface Context {
  readonly original: Document;
  readonly isInsert: boolean;
  /** What `$` stands for. */
  readonly position: number | undefined;
  readonly answers: ServerAnswers;
}

/** A field's next value. `undefined` stands for an absent field, both ways. It never changes `current`. */
export type Modify = (current: unknown, context: Context) => unknown;

/** Checks an operand, and adds any query in it to `conditions`. `label` names the operator and its path. */
export type Operator = (operand: unknown, label: string, conditions: UpdateCondition[]) => Modify;

export function reject(label: string, reason: string): never {
  throw new UpdateRejected(label, reason);
}

export function rejectType(label: string, wanted: string, found: unknown): never {
  return reject(label, `needs ${wanted}, and the field is of type ${typeOf(found)}`);
}

export function requireArray(current: unknown, label: string): unknown[] {
  return Array.isArray(current) ? current : rejectType(label, "an array", current);
}

/** A number of any type that a long can hold exactly, or `undefined`. */
export function toWholeNumber(operand: unknown): number | undefined {
  if (!isNumeric(operand)) return undefined;
  const number = toNumber(operand);
  if (typeOf(operand) === "long") return number;
  const isWhole = Number.isInteger(number) && compareNumbers(operand, number) === 0;
  return isWhole && number >= -(2 ** 63) && number < 2 ** 63 ? number : undefined;
}
