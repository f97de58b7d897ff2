import type { Document } from "mongodb";
import { inSchema } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { conjoin } from "./conjoin.js";
import { exactly, excludeName, matchesName } from "./name-patterns.js";
import { mapChildren } from "./positions.js";
import type { SchemaProblem } from "./schema-error.js";

// The driver adds an ObjectId as `_id` where that is missing or null, after the schema's own library has had its say.

/** These hold schemas for the document itself. */
const SAME_VALUE = /^(?:allOf|anyOf|oneOf|not|dependencies)$/;

const listOf = (operand: unknown): unknown[] => [operand ?? []].flat();

function withObjectId(rule: Document): Document {
  const types = listOf(rule.bsonType);
  const isObjectId = (branch: unknown) => isDocument(branch) && branch.bsonType === "objectId";
  if (types.includes("objectId") || listOf(rule.anyOf).some(isObjectId)) return rule;
  const others = ["type", "enum", "const", "allOf", "anyOf", "oneOf", "not", "$ref"];
  if (others.some((keyword) => keyword in rule)) return { anyOf: [rule, { bsonType: "objectId" }] };
  return types.length > 0 ? { ...rule, bsonType: [...types, "objectId"] } : rule;
}

const requiresId = (schema: unknown): boolean =>
  isDocument(schema) && (listOf(schema.required).includes("_id") || listOf(schema.allOf).some(requiresId));

/** A pattern that is about many names no longer covers `_id`. */
function skipId(pattern: string): string {
  return matchesName(pattern, "_id") && matchesName(pattern, "_ix") ? excludeName(pattern, "_id") : pattern;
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

// A document's `enum` and `minProperties` name no field, and yet the driver's `_id` changes their verdict.

const OBJECT_ID = { bsonType: "objectId" };

/** Matches just this document with an ObjectId added. Patterns, unlike `properties`, take a name with a dot as it is. */
function withAddedId(document: Document): Document {
  const fields = Object.entries(document).filter(([name]) => name !== "_id");
  return {
    bsonType: "object",
    required: ["_id"],
    minProperties: fields.length + 1,
    properties: { _id: OBJECT_ID },
    patternProperties: Object.fromEntries(fields.map(([name, value]) => [exactly(name), { enum: [value] }])),
    additionalProperties: false,
  };
}

function widenEnum(schema: Document): Document {
  const { enum: values = [], ...others } = schema;
  const withoutId = values.filter((value: unknown) => isDocument(value) && (value._id ?? null) === null);
  if (withoutId.length === 0) return schema;
  return conjoin([others, { anyOf: [{ enum: values }, ...withoutId.map(withAddedId)] }]);
}

const whereIdIs = (schema: Document, rule: Document) => conjoin([schema, { dependencies: { _id: rule } }]);

/**
 * Adjusts those rules in a translated schema, and adds to `warnings` where no exact form exists. `mayBeNegated`: a
 * document can be refused for matching this schema.
 */
export function discountDriverId(
  schema: Document,
  schemaPath: string,
  warnings: SchemaProblem[],
  mayBeNegated: boolean,
): Document {
  if (requiresId(schema)) return schema;
  const result = widenEnum(
    mapChildren(schema, (child, steps) => {
      const keyword = String(steps[0]);
      if (!SAME_VALUE.test(keyword)) return child;
      const negates = keyword === "not" || keyword === "oneOf";
      return discountDriverId(child, inSchema(schemaPath, ...steps), warnings, mayBeNegated || negates);
    }),
  );
  const least = Number(schema.minProperties ?? 0);
  if (least === 0) return result;
  const oneMore = { minProperties: least + 1 };
  const takesNoId = schema.additionalProperties === false && !schema.properties?._id && !schema.patternProperties;
  if (takesNoId) return whereIdIs(result, oneMore);
  warnings.push({
    schemaPath: inSchema(schemaPath, "minProperties"),
    keyword: "minProperties",
    message: `cannot tell the driver's _id from your own, and so counts ${mayBeNegated ? "no ObjectId there" : "both"}`,
    suggestion: "list _id under required, and count it",
  });
  const hasOwnId = { required: ["_id"], properties: { _id: { not: OBJECT_ID } } };
  return mayBeNegated ? whereIdIs(result, { anyOf: [oneMore, hasOwnId] }) : result;
}
