import type { Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { byteSize } from "../../mongo/bson/typed.js";
import { memoize } from "../../util/memoize.js";
import { type Clause, splitClauses } from "../clauses.js";
import { allowedTypes } from "../keywords/types.js";
import { readFilter } from "./filter.js";
import { Review, type ReviewRules } from "./review.js";
import { enumOnArray } from "./rules/arrays.js";
import { queryBounds, schemaBounds } from "./rules/bounds.js";
import { closedWithoutId, requiredButForbidden } from "./rules/closed.js";
import { conflictingTypes, enumOfOtherType } from "./rules/declared-type.js";
import { patternWithSlashes } from "./rules/regexes.js";

/** The rules that can prove that nothing passes. `$$NOW` is not among them, as some documents do get past it. */
const PROVING_RULES: ReviewRules = {
  schema: [
    conflictingTypes,
    closedWithoutId,
    requiredButForbidden,
    schemaBounds,
    enumOnArray,
    enumOfOtherType,
    patternWithSlashes,
  ],
  filter: [queryBounds],
};

/** The review blocks the event loop while an application waits for its error. */
const LARGEST_REVIEWED_BYTES = 32_768;

/** Lint's finding by which no document can pass a stored validator, if it has one. */
export const whyNothingPasses = memoize((validator: Document): string | undefined => {
  if (byteSize(validator) > LARGEST_REVIEWED_BYTES) return undefined;
  // This quick test clears most validators. The review would add milliseconds to the first refusal of a process.
  if (!splitClauses(validator).some(isSuspectClause)) return undefined;
  const filter = readFilter(validator, "#", { isNegated: false, inElement: false });
  const [fault] = new Review(PROVING_RULES).filter(filter) ?? [];
  return fault && `${fault.message} (at ${fault.schemaPath})`;
});

const RANGES = [
  ["minimum", "maximum"],
  ["minLength", "maxLength"],
  ["minItems", "maxItems"],
] as const;

const boundsMeet = (schema: Document, least: string, most: string) =>
  schema[least] !== undefined && schema[most] !== undefined && !(toNumber(schema[least]) < toNumber(schema[most]));

function isClosedTooTightly(schema: Document, isRoot: boolean): boolean {
  if (schema.additionalProperties !== false) return false;
  const needed: string[] = [...(isRoot ? ["_id"] : []), ...(schema.required ?? [])];
  return needed.some((name) => !Object.hasOwn(schema.properties ?? {}, name));
}

function hasEnumOfOtherType({ enum: values, bsonType, type, items }: Document): boolean {
  if (!Array.isArray(values)) return false;
  const declared = bsonType ?? type;
  if (items !== undefined) return true;
  return declared !== undefined && !values.some((value) => allowedTypes(declared).includes(typeOf(value)));
}

function isSuspectItself(schema: Document, isRoot: boolean): boolean {
  if (schema.allOf || schema.maxProperties !== undefined) return true;
  if (isRoot && (schema.bsonType ?? schema.type ?? "object") !== "object") return true;
  if (schema.required?.some((name: string) => name.includes("."))) return true;
  if (schema.pattern?.startsWith("/")) return true;
  if (RANGES.some(([least, most]) => boundsMeet(schema, least, most))) return true;
  return isClosedTooTightly(schema, isRoot) || hasEnumOfOtherType(schema);
}

/** Only a value that must be there can bar every document, and a union only if each of its branches does. */
function isSuspectSchema(schema: Document, isRoot: boolean): boolean {
  if (isSuspectItself(schema, isRoot)) return true;
  const { anyOf, oneOf, ...shared } = schema;
  const isSuspectBranch = (branch: Document) =>
    isSuspectItself({ ...shared, ...branch }, isRoot) || isSuspectSchema(branch, isRoot);
  if (anyOf?.every(isSuspectBranch) || oneOf?.every(isSuspectBranch)) return true;
  const names: string[] = [...(schema.required ?? []), ...(isRoot ? ["_id"] : [])];
  const fields = names.map((name) => getField(schema.properties ?? {}, name));
  const items = schema.minItems === undefined ? [] : [schema.items].flat();
  return [...fields, ...items].some((inner) => isDocument(inner) && isSuspectSchema(inner, false));
}

function isSuspectClause(clause: Clause): boolean {
  if (clause.kind === "schema") return isSuspectSchema(clause.schema, true);
  if (clause.branches) return clause.branches.every((branch) => branch.some(isSuspectClause));
  return clause.field === "_id" || clause.keyword === "$elemMatch";
}
