import type { Document } from "mongodb";
import { compareNumbers, toNumber } from "../../mongo/bson/numbers.js";
import { ALL_TYPES, type BsonType, isDocument, isNumberType } from "../../mongo/bson/type.js";
import { toEcmaPattern } from "./ecma-pattern.js";
import { allOf, anyOf, CERTAIN_FORMS, dropped, type JsonPlace, PLAIN_TYPES, type ToJson } from "./ejson-types.js";
import { aliasesOf, isEmpty, within } from "./place.js";

/** The server divides a double on 15 digits, and relaxed output rounds a long not far above. */
const ROUNDED_FROM = 1e15;

export const countsOf = (schema: Document, ...keywords: string[]): Document =>
  Object.fromEntries(keywords.filter((name) => name in schema).map((name) => [name, toNumber(schema[name])]));

const isInteger = (schema: Document, { types, loose }: JsonPlace) =>
  loose && toNumber(schema.multipleOf) === 1 && [schema.bsonType].flat().includes("number") && types.includes("double");

export function typeRule(schema: Document, place: JsonPlace, possible: readonly BsonType[]): Document {
  const aliases = aliasesOf(place.types);
  const plain = aliases.flatMap((alias) => PLAIN_TYPES.get(alias) ?? []);
  const mayBeWrapper = plain.includes("object") && possible.some((type) => !PLAIN_TYPES.has(type));
  const plainRule = {
    type: plain.length === 1 ? plain[0] : plain,
    ...(!place.loose && mayBeWrapper && { not: place.typeRef("bsonWrapper") }),
  };
  const wrapped = aliases
    .filter((alias) => !PLAIN_TYPES.has(alias))
    .map((alias) => (alias === "number" && isInteger(schema, place) ? "integer" : alias))
    .map((alias) => (place.loose ? undefined : CERTAIN_FORMS[alias]) ?? place.typeRef(alias));
  return anyOf(plain.length > 0 ? [plainRule, ...wrapped] : wrapped);
}

function boundRule(schema: Document, keyword: string, flag: string, place: JsonPlace): Document {
  if (schema[keyword] === undefined) return {};
  const bound = toNumber(schema[keyword]);
  if (!Number.isFinite(bound)) return dropped(place, keyword, `a bound of ${bound}`);
  // Where rounding may put the bound and a value on one number, that number gets the benefit of the doubt.
  const isExact = compareNumbers(schema[keyword], bound) === 0 && Math.abs(bound) <= Number.MAX_SAFE_INTEGER;
  return { [keyword]: bound, ...((isExact ? schema[flag] : !place.loose) && { [flag]: true }) };
}

function multipleRule(schema: Document, place: JsonPlace): Document {
  if (schema.multipleOf === undefined) return {};
  if (isInteger(schema, place) && aliasesOf(place.types).includes("number")) return {};
  const divisor = toNumber(schema.multipleOf);
  if (!Number.isInteger(divisor * 1024))
    return dropped(place, "multipleOf", `multiples of ${divisor}, which validators misjudge in binary arithmetic`);
  const rule = { multipleOf: divisor };
  const isSmall = [schema.minimum, schema.maximum].every((bound) => Math.abs(toNumber(bound)) < ROUNDED_FROM);
  if (isSmall || place.types.every((type) => type === "int" || !isNumberType(type))) return rule;
  if (!place.loose) return { ...rule, minimum: -ROUNDED_FROM, maximum: ROUNDED_FROM };
  return anyOf([rule, { minimum: ROUNDED_FROM }, { maximum: -ROUNDED_FROM }]);
}

export function numberRules(schema: Document, place: JsonPlace): Document {
  if (!place.types.some(isNumberType)) return {};
  const rules = allOf([
    boundRule(schema, "minimum", "exclusiveMinimum", place),
    boundRule(schema, "maximum", "exclusiveMaximum", place),
    multipleRule(schema, place),
  ]);
  if (place.loose || isEmpty(rules)) return rules;
  return allOf([rules, { not: allOf([{ type: "object" }, place.typeRef("number")]) }]);
}

export function stringRules(schema: Document, place: JsonPlace): Document {
  if (!place.types.includes("string")) return {};
  const lengths = countsOf(schema, "minLength", "maxLength");
  if (schema.pattern === undefined) return lengths;
  const pattern = toEcmaPattern(schema.pattern);
  return { ...lengths, ...(pattern === undefined ? dropped(place, "pattern", "this PCRE pattern") : { pattern }) };
}

export function arrayRules(schema: Document, place: JsonPlace, toJson: ToJson): Document {
  if (!place.types.includes("array")) return {};
  const { items, additionalItems = true } = schema;
  const child = (part: Document, ...steps: (string | number)[]) =>
    toJson(part, { ...within(place, ...steps), types: ALL_TYPES });
  const rules = countsOf(schema, "minItems", "maxItems");
  if (isDocument(items)) rules.items = child(items, "items");
  if (Array.isArray(items)) {
    const rest = isDocument(additionalItems) ? child(additionalItems, "additionalItems") : additionalItems;
    if (items.length > 0) rules.items = items.map((item, index) => child(item, "items", index));
    if (rest !== true)
      Object.assign(rules, items.length > 0 ? { additionalItems: rest } : { items: rest || { not: {} } });
  }
  if (!schema.uniqueItems) return rules;
  // Equal numbers can be written differently, so only plain values are sure to be distinct.
  return allOf([rules, { uniqueItems: true }, place.loose ? {} : { items: { not: { type: ["object", "array"] } } }]);
}
