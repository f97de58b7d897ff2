import { inspect } from "node:util";
import { Decimal128 } from "mongodb";
import { expect, test } from "vitest";
import { toMongo32 } from "../../../src/schema/targets/mongo32.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT } from "../../support/property.js";
import { targetExamples } from "../../support/target-examples.js";

const server = await scratchDatabase({ monitorCommands: false, w: 1 });
const text = { bsonType: "string" };
const address = { bsonType: "object", required: ["city"], properties: { city: text } };
const ofSize = (length) => Array.from({ length }, (_, index) => index);

test("the common case is plain", () => {
  const properties = { name: text, age: { bsonType: "int", minimum: 0 }, nick: text };
  expect(toMongo32({ bsonType: "object", required: ["name", "age"], properties })).toEqual({
    output: {
      name: { $type: "string" },
      age: { $type: "int", $gte: 0 },
      $or: [{ nick: { $exists: false } }, { nick: { $type: "string" } }],
    },
    warnings: [],
  });
});

test.each([
  ["a required field in an optional parent", address, [{ city: "Oslo" }], [{}, { city: 1 }, 5, null]],
  ["a bound without a type", { minimum: 3, exclusiveMinimum: true }, [4, "a", [1], null], [3]],
  ["lengths and a pattern", { ...text, minLength: 2, maxLength: 3, pattern: "^a" }, ["a😀😀"], ["a", "abcd", "bb"]],
  ["an enum", { enum: ["a", null] }, ["a", null], ["b"]],
  ["an array", { bsonType: "array", minItems: 1, maxItems: 2 }, [[1], [{ 2: 1 }]], [[], [1, 2, 3], { 0: 1 }]],
  ["a long array", { items: { bsonType: "int" }, minItems: 7, maxItems: 8 }, [ofSize(8)], [ofSize(6), ofSize(9)]],
  ["string elements", { items: { ...text, pattern: "^a" } }, [[], ["a", "ab"], 1], [["a", "b"], ["a", 1], [["a"]]]],
  ["object elements", { items: address }, [[], [{ city: "Oslo" }]], [[{ city: "Oslo" }, {}], [1]]],
  ["not", { not: text }, [1, ["a"]], ["a"]],
  ["oneOf", { bsonType: "int", oneOf: [{ minimum: 2 }, { maximum: 4 }] }, [1, 5], [3]],
  ["dependencies", { dependencies: { a: ["b"] } }, [{}, { a: 1, b: 1 }, [{ a: 1 }]], [{ a: 1 }]],
  ["multiples of an int", { bsonType: "int", multipleOf: 3 }, [-3], [4]],
  ["a forbidden field", { not: {} }, [], [null, []]],
])("enforces %s", async (_name, field, good, bad) => {
  const { output, warnings } = toMongo32({ properties: { field } });
  const collection = await server.collection({ validator: output });
  await collection.insertMany([{}, ...good.map((value) => ({ field: value }))]);
  for (const value of bad) await expect(collection.insertOne({ field: value })).rejects.toMatchObject({ code: 121 });
  expect(warnings).toEqual([]);
});

test("warns of each rule that it cannot express", () => {
  const { warnings } = toMongo32({
    additionalProperties: false,
    properties: {
      count: { bsonType: "number", multipleOf: 1 },
      tags: { not: { uniqueItems: true } },
      price: { bsonType: "decimal", minimum: Decimal128.fromString("0.1") },
    },
  });
  expect(warnings.map(({ schemaPath }) => schemaPath)).toEqual([
    "#/properties/count/multipleOf",
    "#/properties/tags/not/uniqueItems",
    "#/properties/price/bsonType",
    "#/properties/price/minimum",
    "#/additionalProperties",
  ]);
});

test("never refuses what the $jsonSchema accepts", { timeout: PROPERTY_TIMEOUT }, async () => {
  const collection = await server.collection();
  const counts = { accepted: 0, refused: 0 };
  for (const { schema, documents } of targetExamples(150)) {
    const { output } = toMongo32(schema);
    await collection.deleteMany({});
    await collection.insertMany(documents);
    const wronged = await collection.find({ $jsonSchema: schema, $nor: [output] }).toArray();
    expect(wronged, inspect({ schema, output, wronged }, { depth: null })).toEqual([]);
    counts.accepted += await collection.countDocuments({ $jsonSchema: schema });
    counts.refused += await collection.countDocuments({ $nor: [output] });
  }
  expect(counts.accepted).toBeGreaterThan(1000);
  expect(counts.refused).toBeGreaterThan(300);
});
