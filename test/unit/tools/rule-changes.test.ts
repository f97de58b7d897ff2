import { expect, test } from "vitest";
import { ruleChanges } from "../../../src/tools/evolve/rule-changes.js";

const field = (schema) => ({ $jsonSchema: { properties: { a: schema } } });
const closed = (properties) => ({ $jsonSchema: { additionalProperties: false, properties } });

test.for([
  [field({ minimum: 1 }), field({ minimum: 2 }), ["tightens minimum a"]],
  [field({ maxLength: 1 }), field({ maxLength: 2 }), ["loosens maxLength a"]],
  [field({ maximum: 1 }), field({ maximum: 1, exclusiveMaximum: true }), ["tightens maximum a"]],
  [field({ bsonType: "int" }), field({ type: "number" }), ["loosens bsonType a"]],
  [field({ enum: [1, 2] }), field({ enum: [2, 3] }), ["changes enum a"]],
  [field({ enum: [1, 2], type: "boolean" }), field({ bsonType: "bool", enum: [2, 1] }), []],
  [field({ multipleOf: 2 }), field({ multipleOf: 4 }), ["tightens multipleOf a"]],
  [field({ items: { pattern: "a" }, title: "x" }), field({ title: "y" }), ["notes title a", "loosens pattern a.*"]],
  [
    { $jsonSchema: { required: ["a"] } },
    { $jsonSchema: { required: ["b"] } },
    ["tightens required b", "loosens required a"],
  ],
  [closed({}), closed({ b: { minimum: 1 } }), ["loosens properties b", "loosens minimum b"]],
  [{ age: { $gte: 18 } }, { age: { $gte: 16 }, kind: "a" }, ["loosens $gte age", "tightens $eq kind"]],
  [{ a: { $in: [1, 2] } }, { a: { $in: [2, 1] } }, []],
  [{ a: { $in: [{ b: 1, c: 1 }] } }, { a: { $in: [{ c: 1, b: 1 }] } }, ["changes $in a"]],
  [{ a: { $nin: [1] } }, { a: { $nin: [1, 2] } }, ["tightens $nin a"]],
  [{ a: { $type: ["int"] } }, { a: { $type: ["int", "long"] } }, ["loosens $type a"]],
])("names each rule that changes from %j to %j", ([before, after, expected]) => {
  expect(ruleChanges(before, after).map(({ effect, keyword, path }) => `${effect} ${keyword} ${path}`)).toEqual(
    expected,
  );
});

const many = Array.from({ length: 20 }, (_, index) => `member_${index}`);
const types = "double string object array binData objectId bool date null regex int timestamp long".split(" ");
const start = "x".repeat(120);

test.for([
  [field({ enum: ["a", "b"] }), field({ enum: ["a", "c"] }), 'enum ["a", "b"]', 'enum ["a", "c"]'],
  [
    field({ enum: [...many, "a", "b"] }),
    field({ enum: [...many, "c"] }),
    'enum ["a", "b", … 20 unchanged]',
    'enum ["c", … 20 unchanged]',
  ],
  [{ a: { $in: many } }, { a: { $in: [...many, 5] } }, "$in [… 20 unchanged]", "$in [5, … 20 unchanged]"],
  [
    field({ bsonType: [...types, "decimal"] }),
    field({ bsonType: types }),
    'bsonType ["decimal", … 13 unchanged]',
    "bsonType [… 13 unchanged]",
  ],
  [
    field({ anyOf: [{ type: "null" }, { type: "string", enum: many }] }),
    field({ anyOf: [{ type: "null" }, { type: "string", enum: [...many, "c"] }] }),
    "anyOf [{enum: [… 20 unchanged], … 1 unchanged}, … 1 unchanged]",
    'anyOf [{enum: ["c", … 20 unchanged], … 1 unchanged}, … 1 unchanged]',
  ],
  [
    field({ pattern: `${start}a` }),
    field({ pattern: `${start}b` }),
    `pattern "…${"x".repeat(20)}a"`,
    `pattern "…${"x".repeat(20)}b"`,
  ],
])("a long rule is shown by the parts that differ: %#", ([old, next, before, after]) => {
  expect(ruleChanges(old, next)).toMatchObject([{ before, after }]);
});
