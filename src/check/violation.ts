import type { Document } from "mongodb";
import type { Found, Steps } from "../mongo/bson/fields.js";
import type { BsonType } from "../mongo/bson/type.js";
import { spend, spendOnText } from "../mongo/work/meter.js";
import type { Computed } from "./expr-parts.js";
import { joined, type Location } from "./location.js";

/**
 * A broken rule, with raw values and no words. Our own check and the server's `errInfo` both give
 * violations, and only `buildIssue` turns them into what users see.
 */
export interface Violation {
  readonly keyword: string;
  /** Where the rule applied. For a missing or extra field, that is the document around it. */
  readonly steps: Steps;
  /** The missing or extra field. */
  readonly field?: string;
  readonly location: Location;
  /** The keyword's own value in the validator. A truncated `errInfo` leaves it out. */
  readonly operand?: unknown;
  /** The schema that holds the keyword, or the whole clause of a query operator. */
  readonly schema?: Document;
  /** The value at `steps`, where known. */
  readonly value?: unknown;
  readonly foundType?: BsonType;
  /** The size that `errInfo` reports, where it gives no value. */
  readonly size?: number;
  /** Set on a placeholder, which stands for this many more violations among an array's items or an object's names. */
  readonly surplus?: number;
  /** The count of `surplus` was broken off, so there may be more. */
  readonly isUncounted?: boolean;
  /** For `dependencies`: the field that is present. */
  readonly trigger?: string;
  /** For a union: each branch's violations, empty for a branch that matches. */
  readonly branches?: readonly (readonly Violation[])[];
  /** For a `oneOf` in `errInfo`, which then gives no branches: the indexes of those that match. */
  readonly matching?: readonly number[];
  /** The rule stands in a branch of an `$or`. Only `errInfo` sets this, as its locations do not show it. */
  readonly isInOr?: boolean;
  /** For a `$nor` in `errInfo`, which does not give the whole rule: the filters that match. */
  readonly matched?: readonly Document[];
  /** For a `$nor` of several filters on plain fields: the indexes of those that match. */
  readonly matchingFilters?: readonly number[];
  /** For a query operator: what each field that it names holds. */
  readonly fields?: ReadonlyMap<string, readonly Found[]>;
  /** For an `$expr` that threw: the server's message, which may quote values. */
  readonly thrown?: string;
  /** For an `$expr`: the values that the server computed for its parts. */
  readonly computed?: Computed;
  readonly title?: string;
  readonly description?: string;
}

/** The path that an issue reports, which ends in the missing or extra field where there is one. */
export function getSteps(violation: Violation): Steps {
  const steps = violation.field === undefined ? violation.steps : [...violation.steps, violation.field];
  // Callers go on to join or search the names, of which one can be a megabyte long.
  for (const step of steps) spendOnText(step);
  return steps;
}

export const getPath = (violation: Violation): string => getSteps(violation).join(".");

export const isQueryRule = (violation: Violation): boolean => violation.keyword.startsWith("$");

export const isTypeRule = ({ keyword }: Violation): boolean => keyword === "bsonType" || keyword === "type";

/** An `integer` of JSON Schema is stored as a number with `multipleOf: 1`. */
export const needsInteger = (violation: Violation): boolean =>
  isTypeRule(violation) && Number(violation.schema?.multipleOf) === 1;

/** The driver sends a whole number beyond 32 bits as a double, which a rule for an int then refuses. */
export const isWholeDouble = ({ foundType, value }: Violation): boolean =>
  foundType === "double" && Number.isInteger(Number(value));

/** Moves violations that were found in a value on its own to that value's place in the document and the schema. */
export function relocate(violations: readonly Violation[], steps: Steps, location: Location): Violation[] {
  spend(violations.length);
  return violations.map((violation) => ({
    ...violation,
    steps: [...steps, ...violation.steps],
    location: joined(location, violation.location),
    branches: violation.branches?.map((branch) => relocate(branch, steps, location)),
  }));
}

export function withBranches(violations: readonly Violation[]): readonly Violation[] {
  spend(violations.length);
  if (!violations.some(({ branches }) => branches)) return violations;
  return violations.flatMap((violation) => [violation, ...withBranches(violation.branches?.flat() ?? [])]);
}

/** A rule that only a server can decide. */
export interface UncheckedRule {
  keyword: string;
  /** The field of a query operator, where it has one. */
  path?: string;
  schemaPath: string;
}

export function isMissingField({ keyword, field, steps, fields }: Violation): boolean {
  if (field !== undefined) return keyword !== "additionalProperties";
  // A query operator on a field knows what that field holds.
  if (!fields || steps.length === 0) return false;
  return [...fields.values()].some((values) => values.length === 0);
}

export function matchingBranches({ branches = [], matching }: Violation): number[] {
  if (matching) return [...matching];
  return [...branches.keys()].filter((index) => branches[index]?.length === 0);
}

/** Whether enough of the rule is known to put it into words. A truncated `errInfo` names the keyword alone. */
export function isRuleKnown({ operand, field, branches, matching }: Violation): boolean {
  if (branches || matching) return true;
  return operand !== undefined || field !== undefined;
}
