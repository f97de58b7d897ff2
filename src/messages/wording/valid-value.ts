import type { Document } from "mongodb";
import { allowedTypes } from "../../check/keywords/types.js";
import { equalityKey } from "../../mongo/bson/equality.js";
import { clip, literal, pathText, printable } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { type BsonType, isDocument, isNumberType } from "../../mongo/bson/type.js";
import { phraseOfPattern, withoutAllowance } from "../../schema/formats.js";
import { schemasUnder, withParts } from "../schema-trail.js";
import { allOf, aType, atMost, count, eitherOf, oneOfValues } from "./phrases.js";
import { commonTag } from "./tags.js";

// What a valid value is, in words. It holds only what the validator says, so none of it is ever hidden.

const LONGEST = 170;
const MOST_NAMED = 8;

/** A schema with no type is about the values that its keywords apply to. */
const IMPLIED_TYPES = Object.entries({
  number: ["minimum", "maximum", "multipleOf"],
  string: ["minLength", "maxLength", "pattern"],
  array: ["minItems", "maxItems", "items", "uniqueItems"],
  object: ["required", "properties"],
});

const isNumber = (type: string) => type === "number" || isNumberType(type as BsonType);

const operands = <Operand>(schemas: readonly Document[], keyword: string): Operand[] =>
  schemas.map((schema) => schema[keyword]).filter((operand) => operand !== undefined);

function tightest(schemas: readonly Document[], keyword: string): Document | undefined {
  const side = keyword.startsWith("min") ? -1 : 1;
  const holders = schemas.filter((schema) => schema[keyword] !== undefined);
  return holders.sort((left, right) => side * (toNumber(left[keyword]) - toNumber(right[keyword])))[0];
}

function numberWords(types: string[], schemas: readonly Document[]): string {
  // Zod puts the limits of a safe integer on every whole number, and they tell the reader nothing.
  const [lower, upper] = ["minimum", "maximum"].map((keyword) => {
    const holder = tightest(schemas, keyword);
    return holder && Math.abs(toNumber(holder[keyword])) === Number.MAX_SAFE_INTEGER ? undefined : holder;
  });
  const divisors = operands(schemas, "multipleOf");
  const isWhole = divisors.some((divisor) => toNumber(divisor) === 1);
  const noun = eitherOf(types.map((type) => (type === "number" && isWhole ? "a whole number" : aType(type))));
  const bounds = [
    lower && `${lower.exclusiveMinimum ? "above" : "of at least"} ${literal(lower.minimum)}`,
    upper && `${upper.exclusiveMaximum ? "below" : "of at most"} ${literal(upper.maximum)}`,
  ].filter(Boolean);
  const isRange = lower && upper && !lower.exclusiveMinimum && !upper.exclusiveMaximum;
  const range = isRange
    ? `from ${literal(lower.minimum)} to ${literal(upper.maximum)}`
    : bounds.join(" and ").replace("and of", "and");
  const steps = divisors
    .filter((divisor) => toNumber(divisor) !== 1)
    .map((divisor) => `in steps of ${literal(divisor)}`);
  return [noun, range, ...steps].filter(Boolean).join(" ");
}

function sizeWords(schemas: readonly Document[], suffix: string, noun: string): string {
  const [least, most] = ["min", "max"].map((side) => {
    const holder = tightest(schemas, side + suffix);
    return holder && toNumber(holder[side + suffix]);
  });
  if (most === undefined) return least ? ` of at least ${count(least, noun)}` : "";
  if (!least) return ` of at most ${count(most, noun)}`;
  return least === most ? ` of ${count(most, noun)}` : ` of ${least} to ${count(most, noun)}`;
}

function stringWords(schemas: readonly Document[]): string {
  const patterns = operands<string>(schemas, "pattern");
  const phrase = patterns.map(phraseOfPattern).find(Boolean);
  const forms = phrase ? [`is ${phrase}`] : patterns.map((pattern) => `matches /${printable(clip(pattern, 60))}/`);
  return `a string${sizeWords(schemas, "Length", "character")}${forms.length > 0 ? ` that ${allOf(forms)}` : ""}`;
}

function arrayWords(schemas: readonly Document[], depth: number): string {
  const items = operands<Document | Document[]>(schemas, "items");
  const isUnique = operands(schemas, "uniqueItems").includes(true);
  const head = `an array${sizeWords(schemas, "Items", "item")}${isUnique ? " with no repeats" : ""}`;
  if (depth === 0) return head;
  const tuple = items.find(Array.isArray);
  if (tuple)
    return `${head} that holds ${allOf(
      atMost(
        MOST_NAMED,
        tuple.map((item) => describe([item], depth - 1) ?? "any value"),
      ),
    )}`;
  const each = describe(items.filter(isDocument), depth - 1);
  return each ? `${head}, each ${each}` : head;
}

function objectWords(schemas: readonly Document[], depth: number): string {
  const tag = commonTag(unionsIn(schemas)[0] ?? []);
  const names = [...new Set([...(tag ? [tag.name] : []), ...operands<string[]>(schemas, "required").flat()])];
  const withValue = (name: string, position: number) => {
    if (depth === 0 || position >= MOST_NAMED) return pathText(name);
    const own = schemas.flatMap((schema) => schemasUnder(schema, name));
    const wanted = name === tag?.name ? oneOfValues(tag.values) : describe(own, depth - 1);
    return wanted ? `${pathText(name)} (${wanted})` : pathText(name);
  };
  return names.length > 0 ? `an object with ${allOf(atMost(MOST_NAMED, names.map(withValue)))}` : "an object";
}

const unionsIn = (schemas: readonly Document[]) => [
  ...operands<Document[]>(schemas, "anyOf"),
  ...operands<Document[]>(schemas, "oneOf"),
];

function typesOf(schemas: readonly Document[]): string[] {
  const declared = [...operands(schemas, "bsonType"), ...operands(schemas, "type")];
  const [narrowest] = declared.sort((left, right) => allowedTypes(left).length - allowedTypes(right).length);
  return narrowest === undefined ? [] : [narrowest].flat().map(String);
}

function impliedTypes(schemas: readonly Document[]): string[] {
  const has = (keyword: string) => schemas.some((schema) => schema[keyword] !== undefined);
  const implied = IMPLIED_TYPES.filter(([, keywords]) => keywords.some(has)).map(([type]) => type);
  return implied.length === 0 && commonTag(unionsIn(schemas)[0] ?? []) ? ["object"] : implied;
}

function listWords(schemas: readonly Document[], types: string[]): string | undefined {
  const [first, ...others] = operands<unknown[]>(schemas, "enum");
  const isInAll = (value: unknown) =>
    others.every((list) => list.some((one) => equalityKey(one) === equalityKey(value)));
  const values = first?.filter(isInAll);
  if (!values?.length) return undefined;
  // A list of numbers does not tell which of their types is wanted.
  const isTypeEvident = !types.some((type) => type !== "number" && isNumber(type)) && !types.includes("array");
  return isTypeEvident ? oneOfValues(values) : `${eitherOf(types.map(aType))}, ${oneOfValues(values)}`;
}

function describe(given: readonly Document[], depth: number): string | undefined {
  const schemas = given.flatMap(withParts).map((schema) => ({ ...schema, ...withoutAllowance(schema.anyOf) }));
  if (schemas.some((schema) => schema.encrypt)) return "a value that the client has encrypted";
  const declared = typesOf(schemas);
  const list = listWords(schemas, declared);
  if (list) return list;
  const types = declared.length > 0 ? declared : impliedTypes(schemas);
  if (types.length === 0) {
    const alternatives = unionsIn(schemas)[0]
      ?.slice(0, MOST_NAMED + 1)
      .map((branch) => describe([branch], depth));
    return alternatives?.every(Boolean)
      ? eitherOf(atMost(MOST_NAMED, [...new Set(alternatives as string[])]))
      : undefined;
  }
  const wordsFor = (type: string) => {
    if (isNumber(type)) return numberWords(types.filter(isNumber), schemas);
    if (type === "string") return stringWords(schemas);
    if (type === "array") return arrayWords(schemas, depth);
    return type === "object" ? objectWords(schemas, depth) : aType(type);
  };
  const banned = operands<Document>(schemas, "not").flatMap((schema) =>
    Object.keys(schema).join() === "enum" ? schema.enum : [],
  );
  const except =
    banned.length > 0
      ? ` other than ${eitherOf(
          atMost(
            MOST_NAMED,
            banned.map((value) => literal(value, 40)),
          ),
        )}`
      : "";
  return eitherOf([...new Set(types.map(wordsFor))]) + except;
}

/** A value that keeps all these schemas, with as much of what is inside it as fits a line. */
export function validValue(schemas: readonly Document[]): string | undefined {
  for (const depth of [2, 1]) {
    const words = describe(schemas, depth);
    if (words === undefined || words.length <= LONGEST) return words;
  }
  return clip(describe(schemas, 0) ?? "", LONGEST);
}
