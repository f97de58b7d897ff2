import type { Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument, typeOf } from "../../mongo/bson/type.js";
import { type Clause, splitClauses } from "../clauses.js";
import { allowedTypes } from "../keywords/types.js";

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

function isSuspect(clause: Clause): boolean {
  if (clause.kind === "schema") return isSuspectSchema(clause.schema, true);
  if (clause.branches) return clause.branches.every((branch) => branch.some(isSuspect));
  return clause.field === "_id" || clause.keyword === "$elemMatch";
}

/** A quick look that clears most validators, as lint's review would add milliseconds to a process's first refusal. */
export const mayBarEveryDocument = (validator: Document): boolean => splitClauses(validator).some(isSuspect);
