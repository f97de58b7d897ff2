// Finds out whether a validator asks nothing of a field but that it be there. In doubt the answer is no.
import type { Document } from "mongodb";
import { isIndex, type Steps, startsWith } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { asksPresence, type Clause, fieldsOfClauses } from "./clauses.js";
import { listChildSchemas } from "./schema-trail.js";

export function acceptsAnyValue(clauses: readonly Clause[], steps: Steps): boolean {
  if (steps.some((step) => step.includes("."))) return false;
  return clauses.every((clause) => {
    if (clause.kind === "schema") return leavesValueFree(clause.schema, steps, false);
    if (clause.keyword === "$exists" && asksPresence(clause.operand)) return true;
    return !fieldsOfClauses([clause]).some((field) => mayOverlap(field, steps));
  });
}

/** The empty field stands for the whole document. A query's field may or may not spell out array indexes. */
export function mayOverlap(field: string, steps: Steps): boolean {
  const [read = [], own = []] = [field.split("."), steps].map((path) => path.filter((step) => !isIndex(step)));
  return field === "" || startsWith(read, own) || startsWith(own, read);
}

/** These rules on an enclosing value depend on what is inside it. */
const WHOLE_VALUE_RULES = ["enum", "uniqueItems", "maxProperties", "encrypt"];

/** `isNegated` is for a schema under `not`, where even `required` can forbid a field. */
function leavesValueFree(schema: Document, steps: Steps, isNegated: boolean): boolean {
  const [step, ...rest] = steps;
  if (step === undefined) return Object.keys(schema).every((name) => name === "title" || name === "description");
  if (WHOLE_VALUE_RULES.some((keyword) => keyword in schema)) return false;
  if (Object.keys(schema.properties ?? {}).some((name) => name.startsWith(`${step}.`))) return false;

  const children = listChildSchemas(schema, step);
  if (children.length === 0 && schema.additionalProperties === false) return false;
  if (!children.every((child) => leavesValueFree(child, rest, isNegated))) return false;

  const { allOf = [], anyOf = [], oneOf = [], dependencies = {}, not } = schema;
  if (rest.length === 0 && step in dependencies) return false;
  if (rest.length === 0 && isNegated && (schema.required?.includes(step) || "minProperties" in schema)) return false;
  if (not && !leavesValueFree(not, steps, true)) return false;
  const parts = [...allOf, ...anyOf, ...oneOf, ...Object.values(dependencies)].filter(isDocument);
  return parts.every((part) => leavesValueFree(part, steps, isNegated));
}
