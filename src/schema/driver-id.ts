import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { compilePattern } from "../mongo/pattern/pattern.js";
import { mapChildren } from "./positions.js";

// The driver adds an ObjectId as `_id` where that is missing or null, after the schema's own library has had its say.

/** These hold schemas for the document itself. */
export const SAME_VALUE = /^(?:allOf|anyOf|oneOf|not|dependencies)$/;

const listOf = (operand: unknown): unknown[] => [operand ?? []].flat();

function withObjectId(rule: Document): Document {
  const types = listOf(rule.bsonType);
  const isObjectId = (branch: unknown) => isDocument(branch) && branch.bsonType === "objectId";
  if (types.includes("objectId") || listOf(rule.anyOf).some(isObjectId)) return rule;
  const others = ["type", "enum", "const", "allOf", "anyOf", "oneOf", "not", "$ref"];
  if (others.some((keyword) => keyword in rule)) return { anyOf: [rule, { bsonType: "objectId" }] };
  return types.length > 0 ? { ...rule, bsonType: [...types, "objectId"] } : rule;
}

export const requiresId = (schema: unknown): boolean =>
  isDocument(schema) && (listOf(schema.required).includes("_id") || listOf(schema.allOf).some(requiresId));

/** A pattern that is about many names no longer covers `_id`. */
function skipId(namePattern: string): string {
  const [, prefix = "", source = ""] = /^(\(\*UTF8?\))?(.*)$/s.exec(namePattern) ?? [];
  const pattern = compilePattern(source);
  if (!pattern.test("_id") || !pattern.test("_ix")) return namePattern;
  return String.raw`${prefix}^(?!_id\z)[\s\S]*?(?:${source})`;
}

/** Lets an `_id` pass the rules that are about all fields. */
function withUndeclaredId(schema: Document): Document {
  const result = { ...schema };
  const patterns = Object.entries<Document>(schema.patternProperties ?? {}).map(([pattern, rule]) => [
    Object.keys(rule).length > 0 ? skipId(pattern) : pattern,
    rule,
  ]);
  if (patterns.length > 0) result.patternProperties = Object.fromEntries(patterns);
  const most: unknown = schema.maxProperties;
  if (typeof most === "number") {
    result.maxProperties = most + 1;
    result.allOf = [...listOf(schema.allOf), { anyOf: [{ required: ["_id"] }, { maxProperties: most }] }];
  }
  const others: unknown = schema.additionalProperties ?? schema.unevaluatedProperties ?? true;
  return others === true && most === undefined ? result : { ...result, properties: { _id: {}, ...schema.properties } };
}

/** A document's schema that takes the driver's `_id` wherever it takes a document without one. */
export function admitDriverId(schema: Document, isRequired = false): Document {
  if (listOf(schema.required).includes("_id") && schema.maxProperties !== undefined) return schema;
  const isGiven = isRequired || requiresId(schema);
  const result = mapChildren(schema, (child, [keyword]) =>
    SAME_VALUE.test(String(keyword)) ? admitDriverId(child, isGiven) : child,
  );
  const rule: unknown = result.properties?._id;
  if (rule === undefined) return withUndeclaredId(result);
  if (!isDocument(rule) || (isGiven && !listOf(rule.bsonType).includes("null"))) return result;
  return { ...result, properties: { ...result.properties, _id: withObjectId(rule) } };
}
