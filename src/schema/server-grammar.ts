import type { Document } from "mongodb";
import { equalityKey } from "../mongo/bson/compare.js";
import { toNumber } from "../mongo/bson/numbers.js";
import { isDocument, isNumeric, TYPE_NUMBERS } from "../mongo/bson/type.js";
import { type KeywordFacts, type OperandShape, SERVER_KEYWORDS } from "../mongo/keywords.js";
import { isJavaScriptOnly } from "./portable-pattern.js";
import { listSchemas, ownPatterns, type SchemaAtPath } from "./positions.js";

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

const FORMS: Readonly<Record<OperandShape, Form>> = {
  text: form("a string", isText),
  flag: form("a boolean", (operand) => typeof operand === "boolean"),
  number: form("a number", isNumeric),
  "positive number": form(
    "a number above zero",
    (operand) => isNumeric(operand) && toNumber(operand) > 0 && Number.isFinite(toNumber(operand)),
  ),
  count: form(
    "a whole number that is not negative",
    (operand) =>
      isNumeric(operand) &&
      Number.isInteger(toNumber(operand)) &&
      toNumber(operand) >= 0 &&
      toNumber(operand) <= 2 ** 63,
  ),
  pattern: form("a string that is a PCRE pattern", isPattern),
  object: form("an object", isDocument),
  values: form("a list of at least one value, without repeats", (operand) => isListOf(operand, () => true)),
  names: form("a list of at least one name, without repeats", (operand) => isListOf(operand, isText)),
  "BSON types": typeNames(BSON_TYPES),
  "JSON types": typeNames(JSON_TYPES),
  schema: form("a schema", isDocument),
  schemas: form(
    "a list of at least one schema",
    (operand) => Array.isArray(operand) && operand.length > 0 && operand.every(isDocument),
  ),
  "schema or flag": form("a schema or a boolean", (operand) => typeof operand === "boolean" || isDocument(operand)),
  "schema or tuple": form("a schema or a list of schemas", (operand) =>
    Array.isArray(operand) ? operand.every(isDocument) : isDocument(operand),
  ),
  "schemas by name": form("an object of schemas", (operand) => isMapOf(operand, isDocument)),
  "schemas by pattern": form("an object of schemas under PCRE patterns", (operand) =>
    isMapOf(operand, (item, name) => isDocument(item) && isPattern(name)),
  ),
  "schemas or names by name": form("an object of schemas or of lists of names", (operand) =>
    isMapOf(operand, (item) => isDocument(item) || isListOf(item, isText)),
  ),
};

function formOf({ operand, shapes }: KeywordFacts): Form {
  const { wanted, fits } = FORMS[operand];
  if (!shapes) return { wanted, fits };
  return form(`${wanted}, beside ${shapes}`, (given, schema) => fits(given, schema) && schema[shapes] !== undefined);
}

/** The operand of every keyword that `$jsonSchema` knows. */
export const OPERAND_FORMS: ReadonlyMap<string, Form> = new Map(
  [...SERVER_KEYWORDS].map(([keyword, facts]) => [keyword, formOf(facts)]),
);

/** The keywords of one schema, leaving aside those inside it, that make the server refuse the validator. */
export function refusedKeywords(schema: Document): string[] {
  const isRefused = (keyword: string) =>
    !OPERAND_FORMS.get(keyword)?.fits(schema[keyword], schema) || (keyword === "type" && schema.bsonType !== undefined);
  return Object.keys(schema).filter(isRefused);
}

/** Whether the server at hand takes a pattern as it is. */
export type TakesPattern = (pattern: string) => boolean;

/** Whether a server takes the schema as it is, and survives it. */
export function isReady(root: unknown, takesPattern: TakesPattern = () => true): boolean {
  const isTaken = (place: SchemaAtPath) => {
    if (refusedKeywords(place.schema).length > 0 || Object.hasOwn(place.schema.properties ?? {}, "")) return false;
    return ownPatterns(place).every(({ pattern }) => takesPattern(pattern));
  };
  return isDocument(root) && listSchemas(root).every(isTaken);
}

/** Whether its patterns are JavaScript's. Without `$schema`, one that is ready or has a `bsonType` is written for MongoDB. */
export function isStandard(root: unknown): boolean {
  if (!isDocument(root) || root.$schema !== undefined) return true;
  const hasBsonType = listSchemas(root).some(({ schema }) => schema.bsonType !== undefined);
  return !hasBsonType && !isReady(root);
}
