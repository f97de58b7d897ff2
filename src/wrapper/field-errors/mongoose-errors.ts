import { inspect } from "node:util";
import type { Document } from "mongodb";
import type { BrokenRule } from "../../messages/wording/form.js";
import { closeGaps, gap } from "../../messages/wording/gaps.js";
import { escapeRegExp } from "../../mongo/pattern/escape.js";
import type { PositionOf } from "../callers-batch.js";
import type { FieldFault } from "./fault.js";

// Mongoose is optional, so its errors are known by their names and fields.

const rule = (keyword: string, params: BrokenRule["params"] = {}): BrokenRule => ({ keyword, params });

/** By a `ValidatorError`'s `kind`, from its `properties`. */
const RULES: ReadonlyMap<string, (properties: Document) => BrokenRule> = new Map([
  ["required", () => rule("required")],
  ["allowNull", () => ({ ...rule("bsonType"), foundType: "null" })],
  ["min", ({ min }: Document) => rule("minimum", { comparison: ">=", limit: min })],
  ["max", ({ max }: Document) => rule("maximum", { comparison: "<=", limit: max })],
  ["minlength", ({ minlength }: Document) => rule("minLength", { limit: minlength })],
  ["maxlength", ({ maxlength }: Document) => rule("maxLength", { limit: maxlength })],
  ["enum", ({ enumValues }: Document) => rule("enum", { allowedValues: enumValues })],
  ["regexp", () => rule("pattern")],
]);

/** By a `CastError`'s `kind`, in lower case. */
const TYPES: ReadonlyMap<string, string> = new Map([
  ["string", "string"],
  ["number", "number"],
  ["double", "number"],
  ["decimal128", "number"],
  ["int32", "int"],
  ["bigint", "long"],
  ["boolean", "bool"],
  ["date", "date"],
  ["array", "array"],
]);

/** How the messages begin that nobody wrote. */
const MONGOOSES_OWN = /^(?:Path `|Validator failed for path `|Cast to )|is not a valid enum value for path `/;

/** The ways in which `{VALUE}` or a message's function may have written the value, the longest first. */
function spellingsOf({ value, stringValue = "" }: Document): string[] {
  if (value == null || value === "") return ['""', "''", "``"];
  const spellings = [stringValue, inspect(value), typeof value === "object" && !value.toString ? "" : String(value)];
  if (value instanceof Date && !Number.isNaN(value.getTime())) spellings.push(value.toISOString());
  return spellings.filter((spelling) => spelling !== "").sort((left, right) => right.length - left.length);
}

/** A longer message holds a user's text, and searching it for words takes quadratic time. */
const LONGEST_MESSAGE = 1000;

/** A shorter one is more likely a word or a limit of the author's own. */
const SHORTEST_PART = 3;

/** The texts and numbers in a value. */
function partsOf(value: unknown): string[] {
  const parts: string[] = [];
  JSON.stringify(value, (_, part) => {
    if (["string", "number", "bigint"].includes(typeof part)) parts.push(String(part).trim().toLowerCase());
    return typeof part === "bigint" ? null : part;
  });
  return parts.filter((part) => part.length >= SHORTEST_PART);
}

/** A message's function may have written the value in a way of its own, and `{REGEXP}` gives the pattern. */
function stillQuotes(message: string, { value, properties }: Document): boolean {
  if (properties?.regexp && message.includes(String(properties.regexp))) return true;
  const text = message.toLowerCase();
  const holds = (part: string) => new RegExp(`(?<![\\p{L}\\d])${escapeRegExp(part)}(?![\\p{L}\\d])`, "u").test(text);
  return partsOf(value).some((part) => text.includes(part) && holds(part));
}

/**
 * Mongoose has filled in the author's message and keeps no template, so the value is looked for in it. Where it may as
 * well be one of the author's own words, as a short word or the rule's limit may, the message is given up.
 */
function withoutValue(error: Document): string | undefined {
  let marked: string = error.message;
  for (const spelling of spellingsOf(error)) {
    const [first = "", ...rest] = marked.split(spelling);
    marked = first;
    for (const after of rest) {
      const isInsideWord = /[\p{L}\d]$/u.test(marked) || /^[\p{L}\d]/u.test(after);
      const isSetApart = /(?:^|["'`(]|: |\bgot )$/.test(marked) || /^["'`]/.test(spelling);
      const isShort = /^(?:[\p{L} ]{1,11}|\d{1,3})$/u.test(spelling);
      if (isShort && !isInsideWord && !isSetApart) return undefined;
      marked += (isShort && isInsideWord ? spelling : gap()) + after;
    }
  }
  if (marked.length > LONGEST_MESSAGE) return undefined;
  // An empty value leaves no trace but its spaces.
  if (error.value === "") marked = marked.replace(/^(?= )|(?<= )(?=[ .,!]|$)/g, gap());
  const message = closeGaps(marked);
  return message === "" || stillQuotes(message, error) ? undefined : message;
}

function customMessageOf(error: Document): string | undefined {
  const { message, reason, name } = error;
  // A validator may throw its message. Any other kind of error from it is an accident, and not meant for users.
  const isAccident = name === "ValidatorError" && reason != null && reason.name !== "Error";
  if (typeof message !== "string" || isAccident || MONGOOSES_OWN.test(message)) return undefined;
  return withoutValue(error);
}

function faultsAt(path: string, error: Document): FieldFault[] {
  switch (error?.name) {
    case "ValidatorError": {
      const broken = RULES.get(error.kind)?.(error.properties ?? {}) ?? rule("validate");
      return [{ ...broken, path, customMessage: customMessageOf(error) }];
    }
    case "CastError": {
      // The kind of an array's item is in brackets.
      const bsonType = TYPES.get(
        String(error.kind)
          .replace(/^\[|\]$/g, "")
          .toLowerCase(),
      );
      return [{ ...rule("bsonType", { bsonType }), path, customMessage: customMessageOf(error) }];
    }
    case "ValidationError":
      return Object.entries<Document>(error.errors ?? {}).flatMap(([name, inner]) =>
        faultsAt(`${path}.${name}`, inner),
      );
    case "StrictModeError":
      return [{ ...rule("additionalProperties"), path }];
    case "ObjectExpectedError":
    case "ObjectParameterError":
      return [{ ...rule("bsonType"), path }];
    default:
      return [{ ...rule("validate"), path }];
  }
}

const isOfMongoose = (error: Document) => /^(?:Validat(?:or|ion)|Cast|StrictMode|Object\w+)Error$/.test(error?.name);

/** The faults in Mongoose's own `ValidationError` or `CastError`. Other libraries have errors of those names too. */
export function mongooseFaults(error: Document | null | undefined): FieldFault[] {
  if (error?.name === "CastError" && typeof error.path === "string" && "kind" in error)
    return faultsAt(error.path, error);
  if (error?.name !== "ValidationError" || Array.isArray(error.errors)) return [];
  const entries = Object.entries<Document>(error.errors ?? {});
  return entries.some(([, inner]) => isOfMongoose(inner))
    ? entries.flatMap(([path, inner]) => faultsAt(path, inner))
    : [];
}

/** An unordered batch goes on without the documents that Mongoose refuses, and lists what became of each position. */
function resultsOf(error: Document): Document[] {
  const results: unknown = error.mongoose?.results ?? error.results;
  return Array.isArray(results) && String(error.name).startsWith("Mongo") ? results : [];
}

export function mongooseBatchFaults(error: Document): FieldFault[] {
  return resultsOf(error).flatMap((result, index) => mongooseFaults(result).map((fault) => ({ ...fault, index })));
}

/** The caller's position of each failed write, where Mongoose has told it. `err` is the driver's own entry. */
export function mongoosePositions(error: Document): PositionOf {
  const positions = new Map<unknown, number>();
  for (const [position, result] of resultsOf(error).entries()) positions.set(result?.err?.index, position);
  if (Array.isArray(error.writeErrors))
    for (const entry of error.writeErrors)
      if (entry && Object.hasOwn(entry, "index")) positions.set(entry.err?.index, entry.index);
  return (index) => positions.get(index);
}
