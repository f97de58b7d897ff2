import type { Document } from "mongodb";
import { listWithin, quoted } from "../mongo/bson/literal.js";
import { isDocument } from "../mongo/bson/type.js";
import { FORMATS } from "./formats.js";
import { nearestName } from "./nearest-name.js";
import { BSON_TYPES, OPERAND_FORMS } from "./server-grammar.js";

// Rules that the server takes, and that their author did not mean. Lint looks for each of them everywhere, and a hint
// at the rule that was broken. Each function gives what is wrong and what to write, or nothing.

const typeNamesOf = (schema: Document): string[] =>
  [schema.bsonType ?? schema.type ?? []].flat().filter((name) => typeof name === "string");

const COLLECTION_OPTIONS: Readonly<Record<string, (operand: unknown) => boolean>> = {
  validationLevel: (operand) => typeof operand === "string",
  validationAction: (operand) => typeof operand === "string",
  validator: (operand) => isDocument(operand) && "$jsonSchema" in operand,
};

export function optionInValidator(name: string, operand: unknown): string | undefined {
  if (!Object.hasOwn(COLLECTION_OPTIONS, name) || !COLLECTION_OPTIONS[name]?.(operand)) return undefined;
  const advice = name === "validator" ? "take away this second wrapping" : "put it beside the validator";
  return `${name} is an option of the collection, and inside the validator it asks for a field of that name: ${advice}`;
}

/** No field is likely to be held equal to a value that these keywords take. */
const TELLING_KEYWORDS = ["bsonType", "required", "properties", "additionalProperties", "allOf", "anyOf", "oneOf"];

/** For a name at the top of a validator, or of one of its `$and` and `$or` parts. */
export function keywordOutsideSchema(name: string, filter: Document): string | undefined {
  const fits = (keyword: string) => OPERAND_FORMS.get(keyword)?.fits(filter[keyword], filter) === true;
  const isQuery = (keyword: string) => isDocument(filter[keyword]) && Object.keys(filter[keyword])[0]?.startsWith("$");
  const isKeyword = (keyword: string) => fits(keyword) && !isQuery(keyword);
  if (name.toLowerCase() === "jsonschema" && isDocument(filter[name]) && !isQuery(name))
    return `${name} asks for a field of that name: write $jsonSchema`;
  if (!isKeyword(name) || !TELLING_KEYWORDS.some(isKeyword)) return undefined;
  const advice = filter.$jsonSchema ? "move them inside it" : "wrap the schema in { $jsonSchema: … }";
  return `outside $jsonSchema, a schema's keywords ask for fields of those names: ${advice}`;
}

const holdsDocument = (value: unknown): boolean =>
  isDocument(value) || (Array.isArray(value) && value.some(holdsDocument));

/** For a field that a validator holds equal to a value. Any JSON object is a query, so any file can pass for a validator. */
export function notARule(name: string, operand: unknown): string | undefined {
  const asks = `this asks that every document have exactly this value in a field ${quoted(name)}`;
  if (name === "_id") return `${asks}, so this looks like a document, and not like a validator`;
  if (/^(?:databaseChangeLog|changeSet|changes)$/.test(name) && holdsDocument(operand))
    return `${asks}; it looks like a changelog, so give only the validator from it`;
  if (
    isDocument(operand) &&
    typeNamesOf(operand).some((type) => BSON_TYPES.includes(type) || /^(?:integer|boolean)$/.test(type))
  )
    return `${asks}; it looks like the field's schema, so put it under { $jsonSchema: { properties: … } }`;
  const parts: unknown[] = isDocument(operand) ? Object.values(operand) : [operand];
  return parts.some(holdsDocument)
    ? `${asks}, so this does not look like a validator; write { $eq: … } if that is meant`
    : undefined;
}

/** `isOnlyArray`: the value has to be an array, by this schema or those around it. */
export function enumOnArray(schema: Document, isOnlyArray: boolean): string | undefined {
  if (!Array.isArray(schema.enum) || schema.enum.some(Array.isArray) || schema.enum.every((value) => value === null))
    return undefined;
  return isOnlyArray || schema.items !== undefined
    ? "enum is compared with the whole array, so no array can pass: move it into items"
    : undefined;
}

export function itemTypeOnArray(schema: Document): string | undefined {
  const types = typeNamesOf(schema);
  const hasArrayRule = ["items", "minItems", "maxItems", "uniqueItems"].some(
    (keyword) => schema[keyword] !== undefined,
  );
  if (types.length === 0 || types.includes("array") || !hasArrayRule) return undefined;
  return `the schema has rules for an array, and a type that no array has: write bsonType: "array", items: { bsonType: ${quoted(types[0] ?? "")} }`;
}

const MOST_NAMES_COMPARED = 200;

const declaredIn = (schemas: readonly Document[]) =>
  schemas.flatMap(({ properties }) => (isDocument(properties) ? Object.keys(properties) : []));

/** Comparing every name with every other would take long in a very wide schema. */
export const areFewNames = (schemas: readonly Document[]): boolean => declaredIn(schemas).length <= MOST_NAMES_COMPARED;

/** `schemas` are all those that declare fields of the same document. */
export function requiredUnderOtherName(name: string, schemas: readonly Document[]): string | undefined {
  if (schemas.some(({ properties }) => isDocument(properties) && Object.hasOwn(properties, name))) return undefined;
  const declared = declaredIn(schemas);
  if (declared.length > MOST_NAMES_COMPARED) return undefined;
  const required = new Set(schemas.flatMap((schema) => schema.required ?? []));
  const meant = nearestName(
    name,
    declared.filter((other) => !required.has(other)),
  );
  return (
    meant && `required has ${quoted(name)} where properties has ${quoted(meant)}: spell them alike in the validator`
  );
}

export function closedPartForbids(names: readonly string[]): string {
  return `additionalProperties: false sees only its own properties, so it forbids ${listWithin(names, 60, (name) => quoted(name))}, declared elsewhere in this allOf: merge the branches into one closed schema`;
}

export function timestampForDate(schema: Document): string | undefined {
  const types = typeNamesOf(schema);
  return types.includes("timestamp") && !types.includes("date")
    ? 'a timestamp is a type of the replication log, and no Date is one: for a date, write bsonType: "date"'
    : undefined;
}

export function textForDate(schema: Document): string | undefined {
  const patterns = [schema, ...(Array.isArray(schema.allOf) ? schema.allOf : [])].map((part) => part?.pattern);
  const format = ["date-time", "date"].find((name) => patterns.includes(FORMATS.get(name)?.pattern));
  const types = typeNamesOf(schema);
  if (!format || !types.includes("string") || types.includes("date")) return undefined;
  return `format "${format}" is text, and refuses a Date: to store dates, convert with formats: { "${format}": "date" }, or write bsonType: "date"`;
}

/** For the schema of the document's `_id`. */
export function refusesGeneratedId(schema: Document): string | undefined {
  const types = typeNamesOf(schema);
  return types.length > 0 && !types.includes("objectId")
    ? 'a generated _id is an ObjectId, which this rule refuses: give each document an _id of your own, or write bsonType: "objectId"'
    : undefined;
}
