import fc from "fast-check";
import { Double, ObjectId } from "mongodb";
import { expect, test } from "vitest";
import { inferSchema } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

const server = await scratchDatabase();

test("gives types, required fields and nested shapes, from any iterable", async () => {
  const collection = await server.collection({}, [
    { _id: new ObjectId(), at: new Date(), size: 1, lines: [{ qty: 1 }, { qty: 2, note: null }], tags: [] },
    { _id: new ObjectId(), size: new Double(1.5), lines: [{ qty: 3, note: "x" }] },
  ]);
  expect(await inferSchema(collection.find())).toEqual({
    bsonType: "object",
    required: ["_id", "size", "lines"],
    properties: {
      _id: { bsonType: "objectId" },
      at: { bsonType: "date" },
      size: { bsonType: "number" },
      lines: {
        bsonType: "array",
        items: {
          bsonType: "object",
          required: ["qty"],
          properties: { qty: { bsonType: "int" }, note: { bsonType: ["string", "null"] } },
        },
      },
      tags: { bsonType: "array" },
    },
  });
});

test("an object with very many names is a map", async () => {
  const documents = Array.from({ length: 5 }, (_, index) => ({ scores: { [`player${index}`]: 1 } }));
  expect((await inferSchema(documents, { maxFields: 3 })).properties).toEqual({ scores: { bsonType: "object" } });
});

test("so is a document, though it may have more fields", async () => {
  const documents = (length) => Array.from({ length }, (_, index) => ({ [`player${index}`]: 1 }));
  expect(Object.keys((await inferSchema(documents(2000))).properties)).toHaveLength(2000);
  expect(await inferSchema(documents(2001))).toEqual({ bsonType: "object" });
});

test("the server accepts every document that was given", { timeout: PROPERTY_TIMEOUT }, async () => {
  const key = fc.constantFrom("a", "b", "0", "", "a.b", "toString", "__proto__");
  const value = fc.anything({
    key,
    maxDepth: 3,
    withDate: true,
    withMap: false,
    values: [fc.constantFrom(undefined, null, 1, 1.5, 2n, "a", true)],
  });
  const acceptsAll = async (documents, outliers) => {
    const match = { $match: { $jsonSchema: await inferSchema(documents, { outliers }) } };
    const source = [
      { $facet: { x: [{ $count: "n" }] } },
      { $project: { each: { $literal: documents } } },
      { $unwind: "$each" },
      { $replaceWith: "$each" },
    ];
    expect(
      await server.db
        .collection("none")
        .aggregate([...source, match, { $count: "n" }])
        .next(),
    ).toEqual({ n: documents.length });
  };
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.dictionary(key, value), { minLength: 1, maxLength: 4 }),
      fc.constantFrom(undefined, 0),
      acceptsAll,
    ),
    propertyRuns(100),
  );
});

test("keys that may be secrets do not become names in the schema", async () => {
  const { properties } = await inferSchema([{ tokens: { f3a9c1d8e7b20456: true }, credentials: { user: "a" } }]);
  expect(properties.tokens).toEqual({ bsonType: "object" });
  expect(properties.credentials.required).toEqual(["user"]);
});
