import type { Document } from "mongodb";
import { KEYWORDS } from "../../check/keywords/index.js";
import type { Violation } from "../../check/violation.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";

/** Ajv 6 checks the keywords of each type together, and then those that apply to any value. */
const KEYWORDS_OF_TYPE = new Map([
  ["number", ["maximum", "minimum", "multipleOf"]],
  ["string", ["maxLength", "minLength", "pattern"]],
  ["array", ["maxItems", "minItems", "items", "uniqueItems"]],
  [
    "object",
    [
      "maxProperties",
      "minProperties",
      "required",
      "dependencies",
      "additionalProperties",
      "properties",
      "patternProperties",
    ],
  ],
]);
const FOR_ANY_VALUE = ["enum", "not", "anyOf", "oneOf", "allOf", "bsonType", "encrypt"];
const ORDER = ["type", ...[...KEYWORDS_OF_TYPE].flatMap(([type, keywords]) => [...keywords, type]), ...FOR_ANY_VALUE];

/** The rank of all that is found in the subschema `name` of this keyword. */
export function rankOfApplicator(keyword: string, name: string, schema: unknown): number[] {
  if (keyword === "additionalItems") return [ORDER.indexOf("items"), Infinity];
  const children = valueAt(schema, [keyword]);
  const isNamed = name !== "" && isDocument(children);
  return [ORDER.indexOf(keyword), isNamed ? Object.keys(children).indexOf(name) : 0];
}

const checksSomething = (schema: unknown): boolean =>
  isDocument(schema) && Object.keys(schema).some((name) => name !== "additionalItems" && KEYWORDS.has(name));

export function rankOfRule({ keyword, field = "", operand }: Violation, schema: Document): number[] {
  if (keyword === "additionalItems") return [ORDER.indexOf("items"), -1];
  // A missing field that has rules of its own is reported in the place of those.
  if (keyword === "required" && checksSomething(valueAt(schema, ["properties", field])))
    return rankOfApplicator("properties", field, schema);
  // A single type is reported in the place of its own keywords, where the schema has any.
  if (keyword === "type" && KEYWORDS_OF_TYPE.get(String(operand))?.some((name) => name in schema))
    return [ORDER.indexOf(String(operand))];
  return [ORDER.indexOf(keyword), -1];
}

export function compareRanks(left: readonly number[], right: readonly number[]): number {
  for (const [position, own] of left.entries()) {
    const other = right[position];
    if (other === undefined) return 1;
    if (own !== other) return own < other ? -1 : 1;
  }
  return left.length - right.length;
}
