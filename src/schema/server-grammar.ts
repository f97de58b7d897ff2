import type { Document } from "mongodb";
import { equalityKey } from "../mongo/bson/equality.js";
import { toNumber } from "../mongo/bson/numbers.js";
import { isDocument, isNumeric, TYPE_NUMBERS } from "../mongo/bson/type.js";
import { isJavaScriptOnly } from "./mend-pattern.js";

export const JSON_TYPES: readonly string[] = ["object", "array", "string", "number", "boolean", "null"];
export const BSON_TYPES: readonly string[] = [...Object.keys(TYPE_NUMBERS), "number"];

/** What the server takes as a keyword's operand. */
interface Form {
  readonly wanted: string;
  readonly fits: (operand: unknown, schema: Document) => boolean;
}

const form = (wanted: string, fits: Form["fits"]): Form => ({ wanted, fits });
const isText = (value: unknown) => typeof value === "string";
const isListOf = (value: unknown, fits: (item: unknown) => boolean) =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every(fits) &&
  new Set(value.map(equalityKey)).size === value.length;
const isMapOf = (value: unknown, fits: (item: unknown, name: string) => boolean) =>
  isDocument(value) && Object.entries(value).every(([name, item]) => item === undefined || fits(item, name));
const isPattern = (value: unknown) => typeof value === "string" && !isJavaScriptOnly(value);

const typeNames = (names: readonly string[]) =>
  form(`one of ${names.join(", ")}, or a list of them without repeats`, (operand) =>
    isListOf([operand].flat(), (name) => names.includes(name as string)),
  );
const flagOf = (bound: string) =>
  form(`a boolean, beside ${bound}`, (operand, schema) => typeof operand === "boolean" && schema[bound] !== undefined);

const TEXT = form("a string", isText);
const NUMBER = form("a number", isNumeric);
const COUNT = form(
  "a whole number that is not negative",
  (operand) =>
    isNumeric(operand) && Number.isInteger(toNumber(operand)) && toNumber(operand) >= 0 && toNumber(operand) <= 2 ** 63,
);
const OBJECT = form("an object", isDocument);
const SCHEMA_OR_FLAG = form("a schema or a boolean", (operand) => typeof operand === "boolean" || isDocument(operand));
const SCHEMAS = form(
  "a list of at least one schema",
  (operand) => Array.isArray(operand) && operand.length > 0 && operand.every(isDocument),
);

/** Every keyword that `$jsonSchema` knows. */
export const SERVER_KEYWORDS: ReadonlyMap<string, Form> = new Map(
  Object.entries({
    title: TEXT,
    description: TEXT,
    bsonType: typeNames(BSON_TYPES),
    type: typeNames(JSON_TYPES),
    enum: form("a list of at least one value, without repeats", (operand) => isListOf(operand, () => true)),
    minimum: NUMBER,
    maximum: NUMBER,
    exclusiveMinimum: flagOf("minimum"),
    exclusiveMaximum: flagOf("maximum"),
    multipleOf: form(
      "a number above zero",
      (operand) => isNumeric(operand) && toNumber(operand) > 0 && Number.isFinite(toNumber(operand)),
    ),
    minLength: COUNT,
    maxLength: COUNT,
    pattern: form("a string that is a PCRE pattern", isPattern),
    items: form("a schema or a list of schemas", (operand) =>
      Array.isArray(operand) ? operand.every(isDocument) : isDocument(operand),
    ),
    additionalItems: SCHEMA_OR_FLAG,
    minItems: COUNT,
    maxItems: COUNT,
    uniqueItems: form("a boolean", (operand) => typeof operand === "boolean"),
    required: form("a list of at least one name, without repeats", (operand) => isListOf(operand, isText)),
    properties: form("an object of schemas", (operand) => isMapOf(operand, isDocument)),
    patternProperties: form("an object of schemas under PCRE patterns", (operand) =>
      isMapOf(operand, (item, name) => isDocument(item) && isPattern(name)),
    ),
    additionalProperties: SCHEMA_OR_FLAG,
    dependencies: form("an object of schemas or of lists of names", (operand) =>
      isMapOf(operand, (item) => isDocument(item) || isListOf(item, isText)),
    ),
    minProperties: COUNT,
    maxProperties: COUNT,
    allOf: SCHEMAS,
    anyOf: SCHEMAS,
    oneOf: SCHEMAS,
    not: form("a schema", isDocument),
    encrypt: OBJECT,
    encryptMetadata: OBJECT,
  }),
);

/** The keywords of one schema, leaving aside those inside it, that make the server refuse the validator. */
export function refusedKeywords(schema: Document): string[] {
  const isRefused = (keyword: string) =>
    !SERVER_KEYWORDS.get(keyword)?.fits(schema[keyword], schema) ||
    (keyword === "type" && schema.bsonType !== undefined);
  return Object.keys(schema).filter(isRefused);
}
