import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { describe, expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const stock = async (stored, options) =>
  explainValidation(await server.collection({ validator: STOCK }, stored), options);
const found = server.hasErrInfo ? "confirmed" : "probable";
const take = { $inc: { qty: -3 } };

test("blames the document that stopped it, not one that a second pass would break", async () => {
  const collection = await stock(stocked(5, 4, 3, 9, 2));
  const error = await refusal(collection.updateMany({}, take));
  expect(blamed(error)).toEqual([[3, found]]);
  expect(error.explanation.failures[0].issues[0].value).toBe(0);
  expect((await collection.find().toArray()).map(({ qty }) => qty)).toEqual([2, 1, 3, 9, 2]);
});

test("finds it beyond the first batch", async () => {
  const collection = await stock(stocked(...Array(1200).fill(5), 3, 2), { timeoutMS: 60_000 });
  expect(blamed(await refusal(collection.updateMany({}, take)))).toEqual([[1201, found]]);
});

test.for([
  ["just before", 0, stocked(5, 9)],
  ["while this client was idle", 700, stocked(5, 9, 2)],
])("another client's update %s does not clear it", async ([, idleMS, stored]) => {
  const collection = await stock(stored);
  const other = await MongoClient.connect(server.uri);
  await other
    .db(collection.dbName)
    .collection(collection.collectionName)
    .updateOne({ _id: 2 }, { $set: { qty: 3 } });
  await other.close();
  await sleep(idleMS);
  expect(blamed(await refusal(collection.updateMany({}, take)))).toEqual([[2, found]]);
});

test("an upsert that matches nothing", async () => {
  const error = await refusal((await stock()).updateMany({ _id: 7 }, take, { upsert: true }));
  expect([blamed(error), issuesOf(error)]).toEqual([[[7, found]], [["minimum qty", "required name"]]]);
});

describe("lookAhead", () => {
  test.for([
    [1, []],
    [2, [4]],
    [100, [4, 5]],
  ])("%i predicts among that many later documents", async ([lookAhead, ids]) => {
    const error = await refusal((await stock(stocked(5, 3, 9, 2, 1), { lookAhead })).updateMany({}, take));
    expect(blamed(error)).toEqual([[2, found], ...ids.map((id) => [id, "predicted"])]);
  });

  test("skips documents that the update has moved along the index that it scans", async () => {
    const collection = await stock(stocked(2, 3, 6, 9), { lookAhead: 100 });
    await collection.createIndex({ qty: 1 });
    const error = await refusal(collection.updateMany({ qty: { $gt: 0 } }, { $inc: { qty: 5 } }));
    expect(blamed(error)).toEqual([
      [3, found],
      [4, "predicted"],
    ]);
  });

  test("counts what is beyond maxFailures", async () => {
    const collection = await stock(stocked(1, 1, 1, 1, 1), { lookAhead: 100, maxFailures: 2 });
    const { explanation } = await refusal(collection.updateMany({}, take));
    expect([explanation.failures.length, explanation.omitted]).toEqual([2, 3]);
  });
});
