import type { Document } from "mongodb";
import { typeAliases } from "../../check/clauses.js";
import { allowedTypes } from "../../check/keywords/types.js";
import type { EnclosingSchema } from "../../check/schema-trail.js";
import { isTypeRule, type Violation } from "../../check/violation.js";
import type { Steps } from "../../mongo/bson/fields.js";
import type { Drift, WriteFacts } from "../write-facts.js";

/**
 * Who is to follow a hint, which decides the terms that it uses.
 * - `application`: the JavaScript program that made the write.
 * - `other`: a program in another language.
 * - `stored`: whoever repairs stored documents.
 * - `file`, `shell` and `table`: the author of a file in JSON, in mongosh's syntax, or in CSV or TSV.
 */
export type Audience = "application" | "stored" | "file" | "shell" | "table" | "other";

export interface HintContext {
  readonly audience: Audience;
  readonly write: WriteFacts;
  readonly drift?: Drift;
  readonly validator: Document | undefined;
  readonly trail: readonly EnclosingSchema[];
  /** The violation's path as it may be printed. */
  readonly shown: Steps;
  /** The value must not appear in the hint, nor anything close to it. */
  readonly hidden: boolean;
  /** Whether an undeclared name, in the object that the rule applied to, must not appear in the hint. */
  hidesName(name: string): boolean;
}

/** For a union: the violations in its branches that are about the union's own value. */
function listOwnViolations({ branches = [], steps }: Violation): Violation[] {
  return branches.flat().filter((inner) => inner.steps.length === steps.length);
}

/** The types that would have satisfied the rule, or a union of such rules. */
export function wantedTypes(violation: Violation): string[] {
  const { keyword, operand, branches } = violation;
  if (branches) return listOwnViolations(violation).flatMap(wantedTypes);
  if (operand === undefined) return [];
  if (keyword === "$type") return allowedTypes(typeAliases(operand));
  return isTypeRule(violation) ? allowedTypes(operand) : [];
}

/** The values that a rule allows or compares with. For a union, those of its branches. */
export function listNamedValues(violation: Violation): unknown[] {
  const { keyword, operand, branches } = violation;
  if (branches) return listOwnViolations(violation).flatMap(listNamedValues);
  if (keyword === "enum" || keyword === "$in") return Array.isArray(operand) ? operand : [];
  return /^\$(?:eq|[gl]te?)$/.test(keyword) && operand !== undefined ? [operand] : [];
}

/** Gives advice on one kind of mistake, and `undefined` for any other. */
export type Hint = (violation: Violation, context: HintContext) => string | undefined;
