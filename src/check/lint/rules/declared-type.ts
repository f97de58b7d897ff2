import { literal } from "../../../mongo/bson/literal.js";
import { ALL_TYPES, type BsonType, isNumeric, NUMBER_TYPES, typeOf } from "../../../mongo/bson/type.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";
import { commonTypes, declaredTypes, FAMILIES, typeKeyword, typesInWords } from "../types.js";
import { enumOnArray } from "./arrays.js";

function advice(keyword: string, boundIndex: number, types: readonly BsonType[]): string {
  const fitting = FAMILIES.find((family) => commonTypes(family.types, types).length > 0);
  if (boundIndex < 2 && fitting) {
    const inItems = types.includes("array") ? ", or move it into items" : "";
    return `use ${fitting.keywords[boundIndex]}${inItems}`;
  }
  if (types.includes("array")) return "move it into items";
  if (boundIndex < 2 && types.includes("date")) return "bound a date with $gte or $lte beside $jsonSchema";
  return `remove ${keyword}, or change the type`;
}

export function inapplicableKeywords(place: PlacedSchema): Fault[] {
  const { schema, types } = place;
  if (types.length === 0) return [];
  return FAMILIES.filter((family) => commonTypes(family.types, types).length === 0).flatMap(({ kind, keywords }) =>
    keywords.flatMap((keyword, index) => {
      if (schema[keyword] === undefined) return [];
      const problem = `${keyword} applies only to ${kind}s, so it checks nothing on ${typesInWords(types)}`;
      const message = `${problem}: ${advice(keyword, index, types)}`;
      return [{ rule: "inapplicable-keyword", schemaPath: place.at(keyword), message }];
    }),
  );
}

export function conflictingTypes(place: PlacedSchema): Fault[] {
  let allowed = place.origin.isRoot ? (["object"] as const) : ALL_TYPES;
  for (const outer of place.around) allowed = commonTypes(allowed, declaredTypes(outer.schema));
  if (place.origin.isNegated || allowed.length === 0) return [];
  for (const member of place.group) {
    const before = allowed;
    allowed = commonTypes(allowed, declaredTypes(member.schema));
    if (allowed.length > 0) continue;
    const keyword = typeKeyword(member.schema);
    const written = `${keyword} is ${literal(member.schema[keyword])}`;
    const blame = (rule: string, message: string) => [
      { rule, schemaPath: member.at(keyword), message: `${written}, but ${message}`, rulesOut: ALL_TYPES },
    ];
    if (place.origin.isRoot)
      return blame("root-type", 'a document is always an object: use "object", and describe fields in properties');
    return blame("conflicting-types", `the same value must also be ${typesInWords(before)}: make the types agree`);
  }
  return [];
}

export function enumOfOtherType(place: PlacedSchema): Fault[] {
  const { schema, types } = place;
  if (!Array.isArray(schema.enum) || schema.enum.length === 0 || types.length === 0) return [];
  const typesEqualTo = (value: unknown): readonly BsonType[] => {
    const type = typeOf(value);
    if (isNumeric(value)) return NUMBER_TYPES;
    return type === "string" || type === "symbol" ? ["string", "symbol"] : [type];
  };
  const fits = (value: unknown) => commonTypes(typesEqualTo(value), types).length > 0;
  if (schema.enum.some(fits) || enumOnArray(place).length > 0) return [];
  const message = `no value in enum is of type ${typesInWords(types)}: change the values or the type`;
  return [{ rule: "conflicting-types", schemaPath: place.at("enum"), message, rulesOut: ALL_TYPES }];
}
