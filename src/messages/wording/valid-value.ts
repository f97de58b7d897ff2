import type { Document } from "mongodb";
import { allowedTypes } from "../../check/keywords/types.js";
import { flattenAllOf, listChildSchemas } from "../../check/schema-trail.js";
import { findDecisiveTag } from "../../check/tags.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { clip, literal, pathText } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument, NUMBER_TYPES } from "../../mongo/bson/type.js";
import { phraseOfPattern, withoutAllowance } from "../../schema/formats.js";
import { memoize } from "../../util/memoize.js";
import { allOf, aType, atMost, count, eitherOf, oneOfValues, patternText } from "./phrases.js";

// What a valid value is, in words. It holds only what the validator says, so none of it is ever hidden.

const LONGEST = 170;
const MOST_NAMED = 8;
export const LONGEST_PATTERN = 60;

/** A schema with no type is about the values that its keywords apply to. */
const IMPLIED_TYPES = Object.entries({
  number: ["minimum", "maximum", "multipleOf"],
  string: ["minLength", "maxLength", "pattern"],
  array: ["minItems", "maxItems", "items", "uniqueItems"],
  object: ["required", "properties"],
});

const isNumber = (type: string) => type === "number" || NUMBER_TYPES.some((number) => number === type);

const listOperands = <Operand>(schemas: readonly Document[], keyword: string): Operand[] =>
  schemas.map((schema) => schema[keyword]).filter((operand) => operand !== undefined);

/** The schema with the greatest lower limit, or the least upper limit, under this keyword. */
function findTightest(schemas: readonly Document[], keyword: string): Document | undefined {
  const side = keyword.startsWith("min") ? -1 : 1;
  const holders = schemas.filter((schema) => schema[keyword] !== undefined);
  return holders.sort((left, right) => side * (toNumber(left[keyword]) - toNumber(right[keyword])))[0];
}

function rangeWords(lower: Document | undefined, upper: Document | undefined): string {
  const from = lower && `${lower.exclusiveMinimum ? "above" : "of at least"} ${literal(lower.minimum)}`;
  if (!upper) return from ?? "";
  const most = literal(upper.maximum);
  if (!lower) return `${upper.exclusiveMaximum ? "below" : "of at most"} ${most}`;
  if (!lower.exclusiveMinimum && !upper.exclusiveMaximum) return `from ${literal(lower.minimum)} to ${most}`;
  return `${from} and ${upper.exclusiveMaximum ? "below" : "at most"} ${most}`;
}

function numberWords(types: string[], schemas: readonly Document[]): string {
  // Zod puts the limits of a safe integer on every whole number, and they tell the reader nothing.
  const [lower, upper] = ["minimum", "maximum"].map((keyword) => {
    const holder = findTightest(schemas, keyword);
    return holder && Math.abs(toNumber(holder[keyword])) === Number.MAX_SAFE_INTEGER ? undefined : holder;
  });
  const divisors = listOperands(schemas, "multipleOf");
  const isWhole = divisors.some((divisor) => toNumber(divisor) === 1);
  const noun = eitherOf(types.map((type) => (type === "number" && isWhole ? "a whole number" : aType(type))));
  const besidesOne = divisors.filter((divisor) => toNumber(divisor) !== 1);
  const steps = besidesOne.map((divisor) => `in steps of ${literal(divisor)}`);
  return [noun, rangeWords(lower, upper), ...steps].filter(Boolean).join(" ");
}

function sizeWords(schemas: readonly Document[], suffix: string, noun: string): string {
  const [least, most] = ["min", "max"].map((side) => {
    const holder = findTightest(schemas, side + suffix);
    return holder && toNumber(holder[side + suffix]);
  });
  if (most === undefined) return least ? ` of at least ${count(least, noun)}` : "";
  if (!least) return ` of at most ${count(most, noun)}`;
  return least === most ? ` of ${count(most, noun)}` : ` of ${least} to ${count(most, noun)}`;
}

function stringWords(schemas: readonly Document[]): string {
  const patterns = listOperands<string>(schemas, "pattern");
  const phrase = patterns.map(phraseOfPattern).find(Boolean);
  const head = `a string${sizeWords(schemas, "Length", "character")}`;
  if (phrase) return `${head} that is ${phrase}`;
  if (patterns.length === 0) return head;
  return `${head} that ${allOf(patterns.map((pattern) => `matches ${patternText(pattern, LONGEST_PATTERN)}`))}`;
}

function arrayWords(schemas: readonly Document[], depth: number): string {
  const items = listOperands<Document | Document[]>(schemas, "items");
  const isUnique = listOperands(schemas, "uniqueItems").includes(true);
  const head = `an array${sizeWords(schemas, "Items", "item")}${isUnique ? " with no repeats" : ""}`;
  if (depth === 0) return head;
  const tuple = items.find(Array.isArray);
  if (tuple) {
    const positions = tuple.map((item) => describe([item], depth - 1) ?? "any value");
    return `${head} that holds ${allOf(atMost(MOST_NAMED, positions))}`;
  }
  const each = describe(items.filter(isDocument), depth - 1);
  return each ? `${head}, each ${each}` : head;
}

function objectWords(schemas: readonly Document[], depth: number): string {
  const tag = findDecisiveTag(listUnions(schemas)[0] ?? []);
  const names = [...new Set([...(tag ? [tag.name] : []), ...listOperands<string[]>(schemas, "required").flat()])];
  const withValue = (name: string, position: number) => {
    if (depth === 0 || position >= MOST_NAMED) return pathText(name);
    const own = schemas.flatMap((schema) => listChildSchemas(schema, name));
    const wanted = name === tag?.name ? oneOfValues(tag.values) : describe(own, depth - 1);
    return wanted ? `${pathText(name)} (${wanted})` : pathText(name);
  };
  return names.length > 0 ? `an object with ${allOf(atMost(MOST_NAMED, names.map(withValue)))}` : "an object";
}

const listUnions = (schemas: readonly Document[]) => [
  ...listOperands<Document[]>(schemas, "anyOf"),
  ...listOperands<Document[]>(schemas, "oneOf"),
];

function findDeclaredTypes(schemas: readonly Document[]): string[] {
  const declared = [...listOperands(schemas, "bsonType"), ...listOperands(schemas, "type")];
  const [narrowest] = declared.sort((left, right) => allowedTypes(left).length - allowedTypes(right).length);
  return narrowest === undefined ? [] : [narrowest].flat().map(String);
}

function findImpliedTypes(schemas: readonly Document[]): string[] {
  const has = (keyword: string) => schemas.some((schema) => schema[keyword] !== undefined);
  const implied = IMPLIED_TYPES.filter(([, keywords]) => keywords.some(has)).map(([type]) => type);
  if (implied.length > 0) return implied;
  return findDecisiveTag(listUnions(schemas)[0] ?? []) ? ["object"] : [];
}

/** In a union, null is a choice of its own, as other branches often allow it too. */
function enumChoices(schemas: readonly Document[], types: string[], isBranch: boolean): string[] | undefined {
  const [first, ...others] = listOperands<unknown[]>(schemas, "enum");
  const isInAll = (value: unknown) =>
    others.every((list) => list.some((one) => equalityKey(one) === equalityKey(value)));
  const values = first?.filter(isInAll);
  if (!values?.length) return undefined;
  // A list of numbers does not tell which of their types is wanted.
  const isTypeEvident = !types.some((type) => type !== "number" && isNumber(type)) && !types.includes("array");
  if (!isTypeEvident) return [`${eitherOf(types.map(aType))}, ${oneOfValues(values)}`];
  if (!isBranch || values.length === 1 || !values.includes(null)) return [oneOfValues(values)];
  return [oneOfValues(values.filter((value) => value !== null)), "null"];
}

function typeChoices(types: string[], schemas: readonly Document[], depth: number): string[] {
  const describeType = (type: string) => {
    if (isNumber(type)) return numberWords(types.filter(isNumber), schemas);
    if (type === "string") return stringWords(schemas);
    if (type === "array") return arrayWords(schemas, depth);
    return type === "object" ? objectWords(schemas, depth) : aType(type);
  };
  const choices = [...new Set(types.map(describeType))];
  const banned = listOperands<Document>(schemas, "not")
    .flatMap((schema) => (Object.keys(schema).join() === "enum" ? schema.enum : []))
    .map((value) => literal(value, 40));
  if (banned.length === 0) return choices;
  return [`${eitherOf(choices)} other than ${eitherOf(atMost(MOST_NAMED, banned))}`];
}

/** The kinds of value that are valid, each once. `depth` says how many levels of fields and items are described too. */
function findChoices(given: readonly Document[], depth: number, isBranch = false): string[] | undefined {
  const schemas = given.flatMap(flattenAllOf).map((schema) => ({ ...schema, ...withoutAllowance(schema.anyOf) }));
  if (schemas.some((schema) => schema.encrypt)) return ["a value that the client has encrypted"];
  const declared = findDeclaredTypes(schemas);
  const list = enumChoices(schemas, declared, isBranch);
  if (list) return list;
  const types = declared.length > 0 ? declared : findImpliedTypes(schemas);
  if (types.length > 0) return typeChoices(types, schemas, depth);
  const [branches] = listUnions(schemas);
  const choices = branches?.slice(0, MOST_NAMED + 1).map((branch) => findChoices([branch], depth, true));
  if (!choices?.every((choice) => choice !== undefined)) return undefined;
  return [...new Set(choices.flat())];
}

const choicesText = (choices: readonly string[]) => eitherOf(atMost(MOST_NAMED, choices));

function describe(schemas: readonly Document[], depth: number): string | undefined {
  const choices = findChoices(schemas, depth);
  return choices && choicesText(choices);
}

/** The kinds of value that meet all these schemas, with as much of what is inside them as fits a line. */
export function validChoices(schemas: readonly Document[]): string[] | undefined {
  for (const depth of [2, 1]) {
    const choices = findChoices(schemas, depth);
    if (choices === undefined || choicesText(choices).length <= LONGEST) return choices;
  }
  return [clip(describe(schemas, 0) ?? "", LONGEST)];
}

function joinChoices(schemas: readonly Document[]): string | undefined {
  const choices = validChoices(schemas);
  return choices && choicesText(choices);
}

/** In a batch, the same field is wrong again and again. */
const describeOneSchema = memoize((schema: Document) => joinChoices([schema]));

/** `validChoices` as one phrase, such as "a string or null". */
export function validValue(schemas: readonly Document[]): string | undefined {
  const [first] = schemas;
  return first && schemas.length === 1 ? describeOneSchema(first) : joinChoices(schemas);
}
