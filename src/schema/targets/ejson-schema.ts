import { isDeepStrictEqual } from "node:util";
import type { Document } from "mongodb";
import { areDisjoint, MOST_OVERLAPPING_BRANCHES } from "./disjoint.js";
import { enumRule } from "./ejson-enum.js";
import { allOf, anyOf, dropped, type JsonPlace } from "./ejson-logic.js";
import { objectRules } from "./ejson-objects.js";
import { arrayRules, numberRules, stringRules, typeRule } from "./ejson-values.js";
import { negated, pairsOf, typesOf, within } from "./place.js";

const branchesOf = (schema: Document, keyword: string, place: JsonPlace): Document[] =>
  schema[keyword].map((branch: Document, index: number) => toJson(branch, within(place, keyword, index)));

/** Branches that differ in BSON can overlap in JSON: a relaxed 5 is an int, a long and a double. */
function oneOfRule(schema: Document, place: JsonPlace): Document {
  const branches = branchesOf(schema, "oneOf", place);
  if (areDisjoint(schema.oneOf, place.types)) return anyOf(branches);
  const opposites = branchesOf(schema, "oneOf", negated(place));
  if (isDeepStrictEqual(branches, opposites)) return { oneOf: branches };
  if (branches.length > MOST_OVERLAPPING_BRANCHES)
    return allOf([anyOf(branches), dropped(place, "oneOf", "that only one of so many branches matches")]);
  return { anyOf: branches, not: anyOf(pairsOf(opposites).map((pair) => ({ allOf: pair }))) };
}

/** One schema of MongoDB's dialect, for the same values as Extended JSON. */
export function toJson(schema: Document, outer: JsonPlace): Document {
  if (typeof schema.$ref === "string") return outer.userRef(schema.$ref, outer.loose);
  const place = { ...outer, types: typesOf(schema, outer.types) };
  const { title, description } = schema;
  return allOf([
    { ...(title !== undefined && { title }), ...(description !== undefined && { description }) },
    schema.bsonType === undefined ? {} : typeRule(schema, place, outer.types),
    schema.enum ? enumRule(schema.enum, place) : {},
    schema.encrypt ? allOf([place.typeRef("binData"), dropped(place, "encrypt", "that a value is encrypted")]) : {},
    numberRules(schema, place),
    stringRules(schema, place),
    arrayRules(schema, place, toJson),
    objectRules(schema, place, toJson),
    schema.allOf ? { allOf: branchesOf(schema, "allOf", place) } : {},
    schema.anyOf ? { anyOf: branchesOf(schema, "anyOf", place) } : {},
    schema.oneOf ? oneOfRule(schema, place) : {},
    schema.not ? { not: toJson(schema.not, negated(within(place, "not"))) } : {},
  ]);
}
