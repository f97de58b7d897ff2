import { expect, test } from "vitest";
import { createValidator } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase({ monitorCommands: false });
const nested = (levels, last) => (levels === 1 ? last : { a: nested(levels - 1, last) });
const sized = (bytes) => ({ a: "x".repeat(bytes - 30) });
const matching = (pattern) => ({ properties: { a: { pattern } } });
const ANY = { minProperties: 1 };

test.for([
  ["an array as _id", false, ANY, () => ({ _id: [1] })],
  ["a RegExp as _id", false, ANY, () => ({ _id: /a/ })],
  ["an operator inside _id", false, ANY, () => ({ _id: { a: [{ $b: 1 }] } })],
  ["a DBRef as _id", true, ANY, () => ({ _id: { $ref: "a", $id: 1 } })],
  ["180 levels", true, ANY, () => nested(180, { a: 1 })],
  ["181 levels", false, ANY, () => nested(181, { a: 1 })],
  ["16 MB with its _id", true, ANY, () => sized(2 ** 24)],
  ["one byte more", false, ANY, () => sized(2 ** 24 + 1)],
  ["the driver's _id in a closed schema", false, { additionalProperties: false }, () => ({})],
  ["the driver's _id for text", false, { properties: { _id: { bsonType: "string" } } }, () => ({})],
  ["the driver's _id for null", true, { properties: { _id: { bsonType: "objectId" } } }, () => ({ _id: null })],
  ["long text that takes few steps", true, matching("^\\S+@\\S+\\.\\S+$"), () => ({ a: `${"a".repeat(5000)}@b.c` })],
])("%s is valid: %s, as on the server", async ([, valid, $jsonSchema, make]) => {
  const collection = await server.collection({ validator: { $jsonSchema } });
  const isStored = await collection.insertOne(make()).then(Boolean, () => false);
  const result = createValidator($jsonSchema).validate(make());
  expect([isStored, result.valid, result.issues.length]).toEqual([valid, valid, valid ? 0 : 1]);
});
