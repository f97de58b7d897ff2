import type { Document } from "mongodb";
import { toNumber } from "../../mongo/bson/numbers.js";
import { rulesFor } from "../../mongo/keywords.js";
import { MAX_COUNT } from "../../mongo/pattern/parse.js";
import { exactly, namePattern } from "../name-patterns.js";
import { NOTHING, type Translator } from "./translator.js";

const NO_NAME = String.raw`[^\s\S]`;

/** The names that a rule lets through: those that match any of the patterns. `undefined` if it is not such a rule. */
function patternsFor(keyword: string, operand: unknown): string[] | undefined {
  const lengths = (range: string) => (toNumber(operand) <= MAX_COUNT ? [String.raw`^[\s\S]{${range}}\z`] : undefined);
  switch (keyword) {
    case "pattern":
      return [operand as string];
    case "enum":
      return (operand as unknown[]).filter((name) => typeof name === "string").map(exactly);
    case "minLength":
      return lengths(`${toNumber(operand)},`);
    case "maxLength":
      return lengths(`0,${toNumber(operand)}`);
    case "bsonType":
      return [operand].flat().includes("string") ? [""] : [];
    case "anyOf": {
      const branches = (operand as Document[]).map(singleRule);
      return branches.every((patterns) => patterns !== undefined) ? branches.flat() : undefined;
    }
    default:
      return undefined;
  }
}

const STRING_KEYWORDS = new Set([...rulesFor("string"), "bsonType", "enum", "allOf", "anyOf", "oneOf", "not", "$ref"]);

/** The keywords of a schema that can refuse a string. */
function rulesOn(schema: Document): [string, unknown][] {
  const allowsStrings = [schema.bsonType].flat().includes("string");
  return Object.entries(schema).filter(
    ([keyword]) => STRING_KEYWORDS.has(keyword) && !(keyword === "bsonType" && allowsStrings),
  );
}

function singleRule(schema: Document): string[] | undefined {
  const [rule, ...others] = rulesOn(schema);
  if (!rule) return [""];
  return others.length === 0 ? patternsFor(...rule) : undefined;
}

const each = (patterns: string[], schema: Document) =>
  Object.fromEntries((patterns.length > 0 ? patterns.map(namePattern) : [NO_NAME]).map((pattern) => [pattern, schema]));

/** Rules for an object that hold when all its names fit the schema. `undefined` stands for one that has no such form. */
function restrictNames(schema: Document): (Document | undefined)[] {
  return rulesOn(schema).flatMap(([keyword, operand]) => {
    if (keyword === "allOf") return (operand as Document[]).flatMap(restrictNames);
    const patterns = keyword === "not" ? singleRule(operand as Document) : patternsFor(keyword, operand);
    if (!patterns) return [undefined];
    const message: unknown = schema.errorMessage?.[keyword] ?? schema.errorMessage?._;
    const worded = (stored: string) => (message === undefined ? {} : { errorMessage: { [stored]: message } });
    return keyword === "not"
      ? { patternProperties: each(patterns, { ...NOTHING, ...worded("not") }) }
      : { patternProperties: each(patterns, {}), additionalProperties: false, ...worded("additionalProperties") };
  });
}

export const propertyNames: Translator = {
  keywords: ["propertyNames"],
  translate(site) {
    const rules = restrictNames(site.child("propertyNames", site.schema.propertyNames));
    if (rules.includes(undefined))
      site.refuse("propertyNames", "has a form that cannot be enforced", "describe the names with one pattern");
    return rules.flatMap((rule): [string, Document][] => (rule ? [["propertyNames", rule]] : []));
  },
};
