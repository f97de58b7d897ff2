import { BSONRegExp, Long } from "mongodb";
import { expect, test } from "vitest";
import { lintValidator } from "../../../src/check/lint/index.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const field = (schema, more = {}) => ({ $jsonSchema: { properties: { a: schema }, ...more } });
const errorsOf = (validator) => lintValidator(validator).filter(({ severity }) => severity === "error");
const isAccepted = (validator) =>
  server.collection({ validator }).then(
    () => true,
    (error) => (error.name === "MongoServerError" ? false : Promise.reject(error)),
  );

test.each([
  ...[{ $ref: "#" }, { const: 1 }, { format: "email" }, { default: 1 }, { if: {} }, { type: "integer" }].map((schema) =>
    field(schema),
  ),
  ...[{ minLenght: 1 }, { bsonType: "boolean" }, { type: "date" }, { type: "string", bsonType: "string" }].map(
    (schema) => field(schema),
  ),
  ...[{ exclusiveMinimum: 1 }, { required: [] }, { enum: [1, 1] }, { minLength: 1e30 }, true].map((schema) =>
    field(schema),
  ),
  ...[/a/, "(", "a)", "[a", "*a", "\\u0041"].map((pattern) => field({ pattern })),
  field({ minimum: undefined }),
  ...[{ $exist: true }, { $type: "integer" }, { $type: [] }, { $type: 0 }, { $in: 5 }, { $size: -1 }].map((a) => ({
    a,
  })),
  ...[{ $ne: /a/ }, { $not: 5 }, { $mod: [0, 1] }, { $options: "i" }, { $gt: 1, b: 2 }].map((a) => ({ a })),
  ...[{ $regex: /a/i, $options: "m" }, { $regex: "(" }, { $regex: "\\u0041" }].map((a) => ({ a })),
  { $or: [] },
  { $where: "true" },
  { $jsonschema: {} },
])("%j is an error, and the server refuses it", async (validator) => {
  expect(errorsOf(validator)).not.toEqual([]);
  expect(await isAccepted(validator)).toBe(false);
});

test.each([{ a: { $regex: "a", $options: "g" } }, { a: new BSONRegExp("a", "l") }])(
  "the flags of %j are an error, and refused from 6.0",
  async (validator) => {
    expect(errorsOf(validator)).toMatchObject([{ rule: "regex-flags" }]);
    expect(await isAccepted(validator)).toBe(server.major < 6);
  },
);

test.each([
  [field({}, { additionalProperties: false }), { a: 1 }],
  [field({ bsonType: "array", enum: ["x"] }, { required: ["a"] }), { a: ["x"] }],
  [
    { $jsonSchema: { required: ["a.b"], properties: { _id: {}, "a.b": {} }, additionalProperties: false } },
    { a: { b: 1 } },
  ],
  [{ $jsonSchema: { bsonType: "array" } }, {}],
  [{ a: { $elemMatch: { $gt: 5, $lt: 1 } } }, { a: [6, 0] }],
])("%j is an error, and the server takes it but not the document meant for it", async (validator, document) => {
  expect(errorsOf(validator)).not.toEqual([]);
  const collection = await server.collection({ validator });
  await expect(collection.insertOne(document)).rejects.toMatchObject({ name: "MongoServerError" });
});

test.each([
  [field({}, { additionalProperties: false, patternProperties: { "^_": {} } }), {}],
  [field({ bsonType: "int", minimum: 2, maximum: 1 }), {}],
  [field({ minLength: Long.fromNumber(2), maxLength: 1 }, { required: ["a"] }), { a: 1 }],
  [field({ items: [{ bsonType: "int" }] }), { a: [1, "x"] }],
  ...["(?i)a++", "[(]", "\\Q(\\E", "[]()]", "(?x) a # (\n", "/^a$/i"].map((pattern) => [field({ pattern }), {}]),
  [{ a: { $gt: 5, $lt: 1 } }, { a: [6, 0] }],
  [{ a: /^x.y$/g }, { a: "x\ny" }],
  [{ a: { $regex: /x/, $options: "imsux" }, b: { $not: { $type: [-1, "number"] } }, $comment: "c" }, { a: "X" }],
  [{ a: { $elemMatch: { $or: [{ b: 1 }] } } }, { a: [{ b: 1 }] }],
  [{ $or: [{ a: 1 }, { $expr: { $lt: ["$a", "$$NOW"] } }] }, { a: 1 }],
])("%j has no error, and a document can pass", async (validator, document) => {
  expect(errorsOf(validator)).toEqual([]);
  const collection = await server.collection({ validator });
  expect(await collection.insertOne(document)).toMatchObject({ acknowledged: true });
});
