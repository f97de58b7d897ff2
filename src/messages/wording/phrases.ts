import type { Document } from "mongodb";
import type { Violation } from "../../check/violation.js";
import { listNames, type Steps } from "../../mongo/bson/fields.js";
import { clip, isUuid, listWithin, literal, printable, quoted } from "../../mongo/bson/literal.js";
import { type BsonType, isDocument, isNumberType, typeOf } from "../../mongo/bson/type.js";
import { abbreviatePattern } from "../../schema/ecmascript/spellings.js";
import { memoize } from "../../util/memoize.js";
import { HIDDEN, type Privacy } from "../privacy/privacy.js";

const TYPES_WITHOUT_ARTICLE = new Set(["null", "undefined", "binData", "javascript"]);

/** Such as "an int". */
export function aType(type: string): string {
  if (TYPES_WITHOUT_ARTICLE.has(type)) return type;
  return /^[aeiou]/.test(type) ? `an ${type}` : `a ${type}`;
}

function joinWords(words: readonly string[], conjunction: string): string {
  return words.length < 2 ? words.join() : `${words.slice(0, -1).join(", ")} ${conjunction} ${words.at(-1)}`;
}

export const eitherOf = (words: readonly string[]): string => joinWords(words, "or");

export const allOf = (words: readonly string[]): string => joinWords(words, "and");

/** The first few, and a count of the rest. */
export function atMost(most: number, words: readonly string[]): string[] {
  return words.length <= most ? [...words] : [...words.slice(0, most - 1), `${words.length - most + 1} more`];
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

export function oneOfValues(values: readonly unknown[]): string {
  return values.length === 1 ? literal(values[0]) : `one of ${listWithin(values, 160, (value) => literal(value, 60))}`;
}

export const patternAsStored = (source: string, length = 120): string => `/${printable(clip(source, length))}/`;

/** A schema's pattern, which may have been translated. */
export const patternText = (source: string, length = 120): string => patternAsStored(abbreviatePattern(source), length);

/** An object can have very many names, and each of its issues may need them. */
export const listDocumentNames: (document: Document) => readonly string[] = memoize(listNames);

const MOST_KEYS_NAMED = 6;

/** The keys often tell what an object was meant to be, as `seconds` and `nanoseconds` do. */
function describeKeys(object: Document, steps: Steps, privacy: Privacy): string {
  const names = listDocumentNames(object);
  if (names.length === 0) return "with no keys";
  const first = names.slice(0, MOST_KEYS_NAMED);
  const shown = first.map((name) => (privacy.hidesKey([...steps, name]) ? HIDDEN : quoted(name, 30)));
  if (names.length > first.length) shown.push(`${names.length - first.length} more`);
  return `with the ${names.length === 1 ? "key" : "keys"} ${allOf(shown)}`;
}

/** `typed` names the BSON type too, `plain` leaves it out where it is evident, and `content` opens containers. */
export type Detail = "typed" | "plain" | "content";

export function describeValue(
  value: unknown,
  steps: Steps,
  privacy: Privacy,
  detail: Detail,
  { type = typeOf(value), indexesLeftOut = false }: { type?: BsonType; indexesLeftOut?: boolean } = {},
): string {
  if (type === "null") return "null";
  if (privacy.hides(steps, indexesLeftOut)) return `${isUuid(value) ? "a UUID" : aType(type)} (hidden)`;
  if (isUuid(value)) return `the UUID ${literal(value)}`;
  if (type === "array" || type === "object") {
    const shown = detail === "content" && steps.length > 0 ? privacy.reveal(value, steps, indexesLeftOut) : undefined;
    if (shown !== undefined) return literal(shown);
    if (Array.isArray(value)) return `an array of ${count(value.length, "item")}`;
    const namesKeys = detail === "typed" && steps.length > 0 && isDocument(value);
    return namesKeys ? `an object ${describeKeys(value, steps, privacy)}` : aType(type);
  }
  if (detail !== "typed" && (type === "string" || type === "bool" || isNumberType(type))) return literal(value, 60);
  const hasText = !/^(?:m(?:in|ax)Key|binData|javascript)/.test(type);
  return hasText ? `the ${type} ${literal(value, 60)}` : aType(type);
}

/** The end of a sentence, such as ", found -4". Empty where `errInfo` gave nothing to say. */
export function found(violation: Violation, privacy: Privacy, detail: Detail = "plain"): string {
  const { value, steps, foundType } = violation;
  if (value === undefined) return foundType ? `, found ${aType(foundType)}` : "";
  // A dotted step comes from errInfo, which names the rule's path and not the element.
  const indexesLeftOut = steps.some((step) => step.includes("."));
  return `, found ${describeValue(value, steps, privacy, detail, { type: foundType, indexesLeftOut })}`;
}

export function typePhrases(operand: unknown, schema: Document | undefined): string[] {
  const isWhole = Number(schema?.multipleOf) === 1;
  const names: unknown[] = Array.isArray(operand) ? operand : [operand];
  return names.map((name) => (name === "number" && isWhole ? "a whole number" : aType(String(name))));
}
