import fc from "fast-check";
import { BSONRegExp, Decimal128, Long } from "mongodb";
import { expect, test } from "vitest";
import { lintValidator } from "../../../src/check/lint/index.js";
import { OPERAND_FORMS } from "../../../src/schema/server-grammar.js";
import { propertyRuns } from "../../support/property.js";

const brief = (validator) => lintValidator(validator).map(({ severity, rule }) => `${severity} ${rule}`);
const optional = (schema) => ({ properties: { a: schema } });
const needed = (schema) => ({ required: ["a"], ...optional(schema) });
const closed = (names, more = {}) => ({
  additionalProperties: false,
  properties: Object.fromEntries(names.map((name) => [name, {}])),
  ...more,
});
const crossed = { bsonType: "number", minimum: Long.fromNumber(5), maximum: Decimal128.fromString("4.5") };

test.each([
  [closed(["a"]), "error closed-without-id"],
  [{ allOf: [closed(["a"])] }, "error closed-without-id"],
  [{ anyOf: [closed(["a"]), closed(["_id"])] }, "warning closed-without-id"],
  [{ anyOf: [closed(["a"]), closed(["b"])] }, "error closed-without-id", "error closed-without-id"],
  [{ $or: [{ $jsonSchema: closed(["a"]) }, { b: 1 }] }, "warning closed-without-id"],
  [{ allOf: [closed(["_id", "a"]), closed(["_id", "b"])] }, "warning closed-all-of", "warning closed-all-of"],
  [{ allOf: [closed(["_id", "a"], { required: ["a"] }), closed(["_id"])] }, "error closed-all-of"],
  [closed(["_id"], { required: ["a"] }), "error required-but-forbidden"],
  [closed(["_id", "a.b"], { required: ["a.b"] }), "error required-but-forbidden"],
  [{ required: ["a.b"], ...optional(closed(["c"], { type: "object" })) }, "error required-but-forbidden"],
  [closed(["_id"], { anyOf: [{ required: ["a"] }, {}] }), "warning required-but-forbidden"],
  [optional({ bsonType: "array", minLength: 1 }), "warning inapplicable-keyword"],
  [optional({ items: [{ type: "string" }] }), "warning one-element-tuple"],
  [optional({ bsonType: "array", enum: ["x"] }), "warning enum-on-array"],
  [needed({ bsonType: "array", enum: ["x"] }), "error enum-on-array"],
  [needed({ bsonType: "string", enum: [1] }), "error conflicting-types"],
  [needed({ allOf: [{ type: "string" }, { type: "number" }] }), "error conflicting-types"],
  [needed(crossed), "error contradictory-bounds"],
  [optional(crossed), "warning contradictory-bounds"],
  [needed({ not: crossed }), "warning contradictory-bounds"],
  [needed({ anyOf: [crossed, { type: "null" }] }), "warning contradictory-bounds"],
  [needed({ type: "array", minItems: 1, items: crossed }), "error contradictory-bounds"],
  [needed({ minLength: 2, maxLength: 1 }), "warning contradictory-bounds"],
  [needed({ type: "number", minimum: 1, maximum: 1, exclusiveMaximum: true }), "error contradictory-bounds"],
  [{ allOf: [{ minProperties: 3 }, { maxProperties: 2 }] }, "error contradictory-bounds"],
  [{ $and: [{ a: { $gt: 5 } }, { a: { $lte: 5 } }] }, "warning contradictory-bounds"],
  [{ a: { $elemMatch: { $gt: 5, $lt: 1 } } }, "error contradictory-bounds"],
  [{ type: "object", bsonType: "object" }, "error type-with-bson-type"],
  [{ a: { $regex: "x", $options: "g" } }, "error regex-flags"],
  [{ a: { $in: [new BSONRegExp("x", "l")] } }, "error regex-flags"],
  [{ a: /x./g }, "warning regex-flags"],
  [{ a: { $not: /x./s } }, "warning regex-flags"],
  [optional({ pattern: /x/i }), "error regex-literal"],
  [optional({ pattern: "/^x$/i" }), "warning regex-literal"],
  [optional({ bsonType: "double" }), "warning javascript-number"],
  [optional({ bsonType: ["int", "long"], maximum: 1e12 }), "warning javascript-number"],
  [{ a: { $type: 18 } }, "warning javascript-number"],
  [{ $expr: { $lt: ["$a", "$$NOW"] } }, "error now-variable"],
  [{ a: { $elemMatch: { $jsonSchema: { properties: { "": {} } } } } }, "error empty-property-name"],
  [{ bsonType: "array" }, "error root-type"],
  [{ anyOf: [{ type: "string" }, { type: "object" }] }, "warning root-type"],
])("lint of %j finds %s", (validator, ...expected) => {
  expect(brief(validator)).toEqual(expected);
});

test.each([
  {},
  closed(["a"], { patternProperties: { "^_": {} } }),
  closed(["_id", "a"], { required: ["a.b"] }),
  closed(["_id", "type", "bsonType", "minimum", "$ref", "items", "__proto__"]),
  { not: closed(["a"]) },
  { $nor: [{ $jsonSchema: { type: "string" } }, { a: { $type: "double" } }] },
  optional(closed(["b"])),
  optional({ enum: [{ bsonType: "nothing" }] }),
  optional({ bsonType: ["string", "null"], minLength: 1, maxLength: 1, pattern: "/api/" }),
  optional({ items: [{}], additionalItems: false }),
  optional({ bsonType: "array", enum: [["x"]] }),
  optional({ bsonType: ["int", "long"] }),
  optional({ anyOf: [{ bsonType: "double" }, { bsonType: "int" }] }),
  { $or: [{ a: { $type: "double" } }, { a: { $type: "int" } }] },
  { $expr: { $eq: ["$a", { $literal: "$$NOW" }] } },
])("%j is sound", (validator) => {
  expect(lintValidator(validator)).toEqual([]);
});

test.each([
  [optional({ minLenght: 1 }), "#/properties/a/minLenght", '"minLength"'],
  [optional({ bsonType: "objectID" }), "#/properties/a/bsonType", '"objectId"'],
  [optional({ bsonType: "boolean" }), "#/properties/a/bsonType", '"bool"'],
  [optional({ type: "date" }), "#/properties/a/type", 'bsonType: "date"'],
  [optional({ type: "integer" }), "#/properties/a/type", "convertSchema"],
  [{ $and: [{ $jsonSchema: { const: 1 } }] }, "#/$and/0/$jsonSchema/const", "convertSchema"],
  [{ a: { $exist: true } }, "#/a/$exist", '"$exists"'],
  [{ a: { $type: "strng" } }, "#/a/$type", '"string"'],
  [{ $jsonschema: {} }, "#/$jsonschema", '"$jsonSchema"'],
])("%j says where and what to change", (validator, schemaPath, advice) => {
  expect(lintValidator(validator)).toMatchObject([
    { severity: "error", schemaPath, message: expect.stringContaining(advice) },
  ]);
});

test("what cannot be sent is one error", () => {
  const cyclic = { properties: {} };
  cyclic.properties.self = cyclic;
  let [deep, doubling] = [{}, { title: "x".repeat(1000) }];
  for (let level = 0; level < 50_000; level++) deep = { not: deep };
  for (let level = 0; level < 60; level++) doubling = { allOf: [doubling, doubling] };
  for (const input of [cyclic, deep, doubling, null, [], "text"])
    expect(brief(input)).toEqual(["error malformed-validator"]);
});

test("any operand under any keyword gives findings, and no exception", () => {
  const operators = "$jsonSchema $and $or $expr $not $elemMatch $type $regex $options $gt $lt $in $mod a".split(" ");
  const key = fc.constantFrom(...OPERAND_FORMS.keys(), ...operators, "toString", "valueOf");
  const values = [fc.constantFrom(null, undefined, true, false, 1, -1, NaN, 2n, "a", "array", "(", /a/g, new Date(0))];
  fc.assert(
    fc.property(fc.object({ key, values, maxDepth: 4, withNullPrototype: true }), (schema) => {
      for (const validator of [schema, { $jsonSchema: schema }])
        for (const { schemaPath } of lintValidator(validator)) expect(schemaPath).toMatch(/^#/);
    }),
    propertyRuns(500),
  );
});
