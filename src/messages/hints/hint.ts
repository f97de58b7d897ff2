import type { Document } from "mongodb";
import { typeAliases } from "../../check/clauses.js";
import { allowedTypes } from "../../check/keywords/types.js";
import type { EnclosingSchema } from "../../check/schema-trail.js";
import { isTypeRule, type Violation } from "../../check/violation.js";
import type { Steps } from "../../mongo/bson/paths.js";
import type { WriteFacts } from "../write-facts.js";

/**
 * Who is to follow a hint: the JavaScript `application` that made the write, whoever mends `stored` documents, a
 * `file` of them in JSON, one in the `shell`'s syntax or a `table`, or a program in some `other` language.
 */
export type Audience = "application" | "stored" | "file" | "shell" | "table" | "other";

export interface HintContext {
  readonly audience: Audience;
  readonly write: WriteFacts;
  readonly validator: Document | undefined;
  readonly trail: readonly EnclosingSchema[];
  /** The violation's path as it may be printed. */
  readonly shown: Steps;
  /** The value must not appear in the hint, nor anything close to it. */
  readonly hidden: boolean;
  /** The same for an undeclared name in the document that the rule applied to. */
  hidesName(name: string): boolean;
}

/** The types that would have satisfied the rule, or a union of such rules. */
export function wantedTypes(violation: Violation): string[] {
  const { keyword, operand, branches, steps } = violation;
  if (branches)
    return branches.flat().flatMap((inner) => (inner.steps.length === steps.length ? wantedTypes(inner) : []));
  if (operand === undefined) return [];
  if (keyword === "$type") return allowedTypes(typeAliases(operand));
  return isTypeRule(violation) ? allowedTypes(operand) : [];
}

/** The values that a rule allows or compares with. For a union, those of its branches. */
export function listNamedValues({ keyword, operand, branches, steps }: Violation): unknown[] {
  if (branches)
    return branches.flat().flatMap((inner) => (inner.steps.length === steps.length ? listNamedValues(inner) : []));
  if (keyword === "enum" || keyword === "$in") return Array.isArray(operand) ? operand : [];
  return /^\$(?:eq|[gl]te?)$/.test(keyword) && operand !== undefined ? [operand] : [];
}

export type Hint = (violation: Violation, context: HintContext) => string | undefined;
