import { Collection, Db, Double, Int32, MongoBulkWriteError, MongoClient, MongoServerError } from "mongodb";
import { describe, expect, test, vi } from "vitest";
import { explainValidation, isValidationError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const validator = { $jsonSchema: { required: ["name"], properties: { qty: { bsonType: "int", minimum: 1 } } } };
const stock = async (stored = [], options = {}) =>
  explainValidation(await server.collection({ validator }, stored), options);

describe("each write method", () => {
  test.for([
    ["insertOne", [{ _id: 1, name: "tea", qty: 0 }], []],
    ["insertMany", [[{ _id: 1, name: "tea", qty: 0 }]], []],
    ["updateOne", [{ name: "tea" }, { $inc: { qty: -2 } }]],
    ["updateMany", [{ name: "tea" }, { $inc: { qty: -2 } }]],
    ["replaceOne", [{ name: "tea" }, { name: "tea", qty: 0 }]],
    ["findOneAndUpdate", [{ name: "tea" }, [{ $set: { qty: { $subtract: ["$qty", 2] } } }]]],
    ["findOneAndReplace", [{ name: "tea" }, { name: "tea", qty: 0 }]],
    ["bulkWrite", [[{ updateOne: { filter: { name: "tea" }, update: { $mul: { qty: 0 } } } }]]],
    ["updateOne", [{ _id: 1, name: "tea" }, { $set: { qty: 0 } }, { upsert: true }], []],
  ])("a refusal of %s is explained, given %j", async ([method, args, stored = [{ _id: 1, name: "tea", qty: 2 }]]) => {
    const collection = await stock(stored);
    const { explanation } = await refusal(collection[method](...args));
    expect(explanation).toMatchObject({ namespace: collection.namespace, operation: method, omitted: 0 });
    const [failure] = explanation.failures;
    expect(failure.documentId).toBe(1);
    expect(failure.certainty).toBe(server.hasErrInfo || method.startsWith("insert") ? "confirmed" : "probable");
    expect(failure.document).toEqual({ _id: new Int32(1), name: "tea", qty: new Int32(0) });
    expect(failure.issues).toEqual([
      {
        keyword: "minimum",
        path: "qty",
        message: expect.stringMatching(/^must be at least 1, found 0/),
        previous: server.hasErrInfo && stored.length > 0 ? 2 : undefined,
        instancePath: "/qty",
        schemaPath: "#/properties/qty/minimum",
        params: { comparison: ">=", limit: 1 },
        foundType: "int",
        value: 0,
      },
    ]);
  });
});

describe("batches", () => {
  test("every refused document has its index and _id, also behind a duplicate key", async () => {
    const collection = await stock([{ _id: 1, name: "tea" }]);
    const documents = [{ _id: 1, name: "again" }, { _id: 2 }, { _id: 3, name: "fine" }, { name: "none", qty: 0 }];
    const error = await refusal(collection.insertMany(documents, { ordered: false }));
    expect(error).toBeInstanceOf(MongoBulkWriteError);
    expect(error.code).toBe(11000);
    expect(error.message).toMatch(/^E11000 .*\nDocument failed validation in /);
    expect(error.explanation.failures.map(({ index, documentId }) => [index, documentId])).toEqual([
      [1, 2],
      [3, documents[3]._id],
    ]);
  });

  test("an unordered bulkWrite, which the driver regroups, is told in the call's order", async () => {
    const collection = await stock([{ _id: 1, name: "tea" }]);
    const operations = [
      { updateOne: { filter: { _id: 1 }, update: { $unset: { name: 1 } } } },
      { deleteOne: { filter: { _id: 9 } } },
      { insertOne: { document: { name: "rice", qty: 1.5 } } },
      { replaceOne: { filter: { _id: 5 }, replacement: { name: "salt", qty: 0 }, upsert: true } },
    ];
    const error = await refusal(collection.bulkWrite(operations, { ordered: false }));
    expect(error.explanation.failures.map(({ index }) => index)).toEqual([0, 2, 3]);
    expect(issuesOf(error)).toEqual([["required name"], ["bsonType qty"], ["minimum qty"]]);
  });
});

describe("the options of an update", () => {
  const stored = [
    { _id: 1, name: "b", qty: 1 },
    { _id: 2, name: "A", qty: 2 },
  ];
  const blamed = async (promise) =>
    (await refusal(promise)).explanation.failures.map(({ documentId, issues }) => [documentId, issues[0].value]);
  const drop = { $inc: { qty: -5 } };

  test.for([{ qty: -1 }, [["qty", "desc"]], new Map([["qty", -1]])])(
    "the sort %j chooses the document that is blamed",
    async (sort) => {
      expect(await blamed((await stock(stored)).findOneAndUpdate({}, drop, { sort }))).toEqual([[2, -3]]);
    },
  );

  test("collation", async () => {
    const collation = { locale: "en", strength: 1 };
    expect(await blamed((await stock(stored)).updateOne({ name: "a" }, drop, { collation }))).toEqual([[2, -3]]);
  });

  test("hint", async () => {
    const collection = await stock(stored);
    expect(await blamed(collection.updateOne({}, drop, { hint: await collection.createIndex({ name: 1 }) }))).toEqual([
      [2, -3],
    ]);
  });

  test("let, which needs 5.0", async () => {
    const collection = await stock(stored);
    const error = await refusal(
      collection.updateOne({ $expr: { $eq: ["$qty", "$$old"] } }, [{ $set: { qty: "$$next" } }], {
        let: { old: 2, next: -7 },
      }),
    );
    expect(error.explanation?.failures[0].document.qty).toEqual(server.major >= 5 ? new Int32(-7) : undefined);
  });

  test("reads go to the primary, whatever the handle prefers", async () => {
    const { collectionName } = await stock(stored);
    const collection = explainValidation(server.db.collection(collectionName, { readPreference: "secondary" }));
    expect(await blamed(collection.updateOne({ _id: 2 }, drop))).toEqual([[2, -3]]);
  });
});

describe("the error", () => {
  test("is the driver's own, with the explanation after the server's text", async () => {
    const onError = vi.fn();
    const collection = await stock([], { onError });
    const plain = await refusal(server.db.collection(collection.collectionName).insertOne({ _id: 1 }));
    const error = await refusal(collection.insertOne({ _id: 1 }));
    expect(error).toBeInstanceOf(MongoServerError);
    expect({ ...error }).toEqual({ ...plain });
    expect(error.message).toBe(
      `${plain.message} in ${collection.namespace}: name is required: any value will do\n  insertOne, _id 1\n    name  is required: any value will do`,
    );
    expect(error.stack).toContain(`MongoServerError: ${error.message}\n    at `);
    expect([isValidationError(error), isValidationError(plain), isValidationError(null)]).toEqual([true, false, false]);
    expect(onError.mock.calls).toEqual([[error.explanation, error]]);
    expect(Object.keys(error.explanation.failures[0])).toEqual(["namespace", "documentId", "issues", "certainty"]);
    expect(error.explanation.failures[0].errInfo).toBe(error.errInfo);
  });

  test("of another kind passes through, with no extra command", async () => {
    const collection = await stock([{ _id: 1, name: "tea" }]);
    const commands = await server.commandsDuring(async () => {
      await collection.insertOne({ name: "rice" });
      const error = await refusal(collection.insertOne({ _id: 1, name: "again" }));
      expect([error.code, "explanation" in error]).toEqual([11000, false]);
    });
    expect(commands.map(({ commandName }) => commandName)).toEqual(["insert", "insert"]);
  });
});

describe("the proxy", () => {
  test("wraps every handle that is reached through it, and changes none", async () => {
    const { collectionName } = await stock();
    const client = explainValidation(server.client);
    const db = (await client.connect()).db(server.db.databaseName);
    const listed = (await db.collections()).find((one) => one.collectionName === collectionName);
    for (const collection of [db.collection(collectionName), listed, listed.db.collection(collectionName)]) {
      expect(collection).toBeInstanceOf(Collection);
      expect(issuesOf(await refusal(collection.insertOne({})))).toEqual([["required name"]]);
    }
    const renamed = await listed.rename("renamed");
    expect(issuesOf(await refusal(renamed.insertOne({})))).toEqual([["required name"]]);
    expect([client instanceof MongoClient, db instanceof Db, db.constructor]).toEqual([true, true, Db]);
    expect(db.collection).toBe(db.collection);
    expect(isValidationError(await refusal(server.db.collection("renamed").insertOne({})))).toBe(false);
  });

  test("wrapping twice explains once, and keeps both callbacks", async () => {
    const [inner, outer] = [vi.fn(), vi.fn()];
    const error = await refusal(
      explainValidation(await stock([], { onError: inner }), { onError: outer }).insertOne({}),
    );
    expect(error.message.match(/failed validation/g)).toHaveLength(1);
    expect([inner.mock.calls.length, outer.mock.calls.length]).toEqual([1, 1]);
  });

  test("bad arguments get a clear error", () => {
    expect(() => explainValidation("mongodb://localhost")).toThrow(/takes a MongoClient, a Db or a Collection/);
    expect(() => explainValidation(server.db, { values: "hidden" })).toThrow(/values must be/);
    expect(() => explainValidation(server.db, { redact: "ssn" })).toThrow(/redact must be an array/);
    expect(() => explainValidation(server.db, { timeoutMS: -1 })).toThrow(/timeoutMS must be/);
  });
});

test("the stored validator keeps its number types", async () => {
  const collection = await server.collection({
    validator: { $jsonSchema: { properties: { rate: { bsonType: "double", enum: [new Double(1)] } } } },
  });
  expect(issuesOf(await refusal(explainValidation(collection).insertOne({ rate: 1 })))).toEqual([["bsonType rate"]]);
});
