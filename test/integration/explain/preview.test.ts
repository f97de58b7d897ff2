import { describe, expect, test } from "vitest";
import { previewWrite } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const stored = [...stocked(2, 9, 3), { _id: 4, qty: 5 }];

const OPERATIONS = [
  [{ insertOne: { document: { name: "rice" } } }, [], []],
  [{ insertOne: { document: { _id: 7 } } }, [7], [7]],
  [{ updateOne: { filter: { _id: 2 }, update: { $inc: { qty: -5 } } } }, [], []],
  [{ updateOne: { filter: {}, update: { $inc: { qty: -5 } } } }, [1], [1]],
  [{ updateOne: { filter: { _id: 4 }, update: { $set: { qty: 6 } } } }, [4], []],
  [{ updateOne: { filter: { _id: 4 }, update: { $set: { qty: 5 } } } }, [], []],
  [{ updateOne: { filter: { _id: 7 }, update: { $set: { qty: 5 } } } }, [], []],
  [{ updateOne: { filter: { _id: 7 }, update: { $set: { qty: 5 } }, upsert: true } }, [7], [7]],
  [{ updateMany: { filter: {}, update: { $inc: { qty: -3 } } } }, [1, 3, 4], [1, 3]],
  [{ replaceOne: { filter: { _id: 2 }, replacement: { qty: 1 } } }, [2], [2]],
  [{ deleteMany: { filter: {} } }, [], []],
];

describe.for([
  ["strict", { validationLevel: "strict" }],
  ["moderate", { validationLevel: "moderate" }],
  ["off", { validationLevel: "off" }],
  ["warn", { validationAction: "warn" }],
])("under %s", ([mode, options]) => {
  test.for(OPERATIONS)("%j writes nothing, and agrees with the server", async ([operation, strict, moderate]) => {
    const collection = await server.collection({ validator: STOCK, ...options }, stored);
    const ids = { strict, moderate }[mode] ?? [];
    const given = structuredClone(operation);
    const explanation = await previewWrite(collection, given);
    expect(blamed(explanation)).toEqual(ids.map((id) => [id, "predicted"]));
    expect([explanation.operation, given]).toEqual([Object.keys(operation)[0], operation]);
    expect(await collection.find().toArray()).toEqual(stored);
    const code = await collection.bulkWrite([given]).then(
      () => 0,
      (error) => error.code,
    );
    expect(code).toBe(ids.length > 0 ? 121 : 0);
  });
});

test("a collection that does not exist accepts anything", async () => {
  expect((await previewWrite(server.db.collection("absent"), { insertOne: { document: {} } })).failures).toEqual([]);
});

test("an update that the server would reject for another reason is not called accepted", async () => {
  const collection = await server.collection({ validator: STOCK }, stored);
  const explanation = await previewWrite(collection, { updateOne: { filter: {}, update: { $inc: { name: 1 } } } });
  expect(blamed(explanation)).toEqual([[1, "unknown"]]);
});

test.for([
  null,
  { name: "tea" },
  { updateOne: { filter: {}, update: null } },
  { updateOne: { filter: {}, update: { qty: 1 } } },
  { replaceOne: { filter: {}, replacement: { $set: { qty: 1 } } } },
])("%j is no operation", async (operation) => {
  await expect(previewWrite(server.db.collection("absent"), operation)).rejects.toThrow(/takes one operation/);
});
