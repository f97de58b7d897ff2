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
])("%j to %j", ([before, after, expected]) => {
  expect(ruleChanges(before, after).map(({ effect, keyword, path }) => `${effect} ${keyword} ${path}`)).toEqual(
    expected,
  );
});
