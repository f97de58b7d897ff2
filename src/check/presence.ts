// Finds out whether a field has to be there. Both questions are answered with no in doubt.
import type { Document } from "mongodb";
import { isIndex, type Steps } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { mayOverlap } from "./any-value.js";
import { type Clause, fieldsOfClauses } from "./clauses.js";
import { type EnclosingSchema, findApplyingSchemas, flattenAllOf, listChildSchemas } from "./schema-trail.js";
import { isMissingField, isQueryRule, type Violation } from "./violation.js";

export const isAboutNull = ({ field, foundType }: Violation): boolean => field === undefined && foundType === "null";

/** Whether the field is missing or null, where it must have a value. */
export function needsValue(violation: Violation, trail: readonly EnclosingSchema[]): boolean {
  const { keyword, steps } = violation;
  if (isMissingField(violation)) return true;
  if (!isAboutNull(violation)) return false;
  // Any other operator that refuses null refuses a missing field too.
  if (isQueryRule(violation)) return keyword !== "$exists" && keyword !== "$not";
  const outer = trail.filter(({ depth }) => depth < steps.length);
  const parents = [...findApplyingSchemas(outer, steps.slice(0, -1))].flatMap(flattenAllOf);
  return parents.some(({ required }) => required?.includes(steps.at(-1)));
}

/** Whether no rule of the validator can be broken by leaving the field out. */
export function mayBeLeftOut(clauses: readonly Clause[], steps: Steps): boolean {
  if (steps.length === 0 || isIndex(steps.at(-1) ?? "") || steps.some((step) => step.includes("."))) return false;
  return clauses.every((clause) => {
    if (clause.kind === "schema") return !mayRequire(clause.schema, steps);
    return !fieldsOfClauses([clause]).some((field) => mayOverlap(field, steps));
  });
}

function mayRequire(schema: Document, steps: Steps): boolean {
  const [step = "", ...rest] = steps;
  const { required = [], dependencies = {}, allOf = [], anyOf = [], oneOf = [], not } = schema;
  const dependents: unknown[] = Object.values(dependencies).flat();
  if ([...required, ...dependents].includes(steps.join("."))) return true;
  if (schema.enum || (rest.length === 0 && schema.minProperties > 0)) return true;
  // A missing field meets its own schema, so under `not` that schema asks for the field.
  if (not && listChildSchemas(not, step).length > 0) return true;
  if (rest.length > 0 && listChildSchemas(schema, step).some((child) => mayRequire(child, rest))) return true;
  return [...allOf, ...anyOf, ...oneOf, ...dependents].filter(isDocument).some((part) => mayRequire(part, steps));
}
