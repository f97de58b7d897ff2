import type { Document } from "mongodb";
import { type BsonType, NUMBER_TYPES } from "../../mongo/bson/type.js";
import type { SchemaProblem } from "../schema-error.js";
import { areDisjoint, MOST_OVERLAPPING_BRANCHES } from "./disjoint.js";
import { aliasesOf, negated, pairsOf, typesOf, within } from "./place.js";
import { arrayRules } from "./query-arrays.js";
import { and, never, not, or, type QueryPlace, type ToQuery, unexpressed } from "./query-logic.js";
import { objectRules } from "./query-objects.js";
import { enumRule, hasType, numberRules, stringRules } from "./query-scalars.js";

type Rules = (schema: Document, place: QueryPlace, toQuery: ToQuery) => Document;

const FAMILIES: readonly [readonly BsonType[], Rules][] = [
  [NUMBER_TYPES, numberRules],
  [["string"], stringRules],
  [["array"], arrayRules],
  [["object"], objectRules],
];

/** Each keyword applies to its own types, and lets the others pass. */
function familyRules(schema: Document, place: QueryPlace): Document[] {
  return FAMILIES.map(([family, rules]) => {
    const types = place.types.filter((type) => family.includes(type));
    if (types.length === 0) return {};
    return or(not(hasType(family, { ...place, loose: false })), rules(schema, { ...place, types }, toQuery));
  });
}

function logicRules(schema: Document, place: QueryPlace): Document[] {
  const branches = (keyword: string, from = place): Document[] =>
    schema[keyword].map((branch: Document, index: number) => toQuery(branch, within(from, keyword, index)));
  const rules = schema.allOf ? branches("allOf") : [];
  if (schema.anyOf) rules.push(or(...branches("anyOf")));
  if (schema.not) rules.push(not(toQuery(schema.not, negated(within(place, "not")))));
  if (!schema.oneOf) return rules;
  rules.push(or(...branches("oneOf")));
  if (areDisjoint(schema.oneOf, place.types)) return rules;
  if (schema.oneOf.length > MOST_OVERLAPPING_BRANCHES)
    return [...rules, unexpressed(place, "oneOf", "that only one of so many branches matches")];
  return [...rules, not(or(...pairsOf(branches("oneOf", negated(place))).map((pair) => and(...pair))))];
}

function toQuery(schema: Document, outer: QueryPlace): Document {
  const types = typesOf(schema, outer.types);
  if (types.length === 0) return never();
  if (schema.bsonType && aliasesOf(types).includes("decimal")) unexpressed(outer, "bsonType", "the decimal type");
  const place = { ...outer, types };
  return and(
    hasType(types, outer),
    schema.enum ? enumRule(schema.enum, place) : {},
    schema.encrypt ? unexpressed(place, "encrypt") : {},
    ...familyRules(schema, place),
    ...logicRules(schema, place),
  );
}

/** A validator in MongoDB 3.2's query operators that accepts every document that the `$jsonSchema` accepts. */
export function toMongo32(schema: Document): { output: Document; warnings: SchemaProblem[] } {
  const warnings = new Map<string, SchemaProblem>();
  const output = toQuery(schema, { schemaPath: "#", path: "", types: ["object"], loose: true, warnings });
  return { output, warnings: [...warnings.values()] };
}
