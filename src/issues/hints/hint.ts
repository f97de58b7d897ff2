import type { Steps } from "../../bson/paths.js";
import type { Violation } from "../../rules/violation.js";
import type { Stop } from "../schema-trail.js";

/** What is known of the write that led to a document. */
export interface WriteFacts {
  /** The write is an upsert with operators that found no document. */
  readonly upserted?: boolean;
  /** Whether the caller's value at this path was `undefined`. */
  gaveUndefined?(steps: Steps): boolean;
  /** The operator that added a whole array as one item at this path. */
  pushedArray?(steps: Steps): string | undefined;
  /** Whether the stored document broke this rule in just this way. */
  wasStored?(violation: Violation): boolean;
}

export interface HintContext {
  readonly write: WriteFacts;
  readonly trail: readonly Stop[];
  /** The value must not appear in the hint, nor anything close to it. */
  readonly hidden: boolean;
  /** The same for an undeclared name in the document that the rule applied to. */
  hidesName(name: string): boolean;
}

/** The values that a rule allows or compares with. For a union, those of its branches. */
export function valuesNamedBy({ keyword, operand, branches, steps }: Violation): unknown[] {
  if (branches)
    return branches.flat().flatMap((inner) => (inner.steps.length === steps.length ? valuesNamedBy(inner) : []));
  if (keyword === "enum" || keyword === "$in") return Array.isArray(operand) ? operand : [];
  return /^\$(?:eq|[gl]te?)$/.test(keyword) && operand !== undefined ? [operand] : [];
}

export type Hint = (violation: Violation, context: HintContext) => string | undefined;
