import { expect, test } from "vitest";
import { explainError, explainValidation, isValidationError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const collection = await server.collection({ validator: STOCK }, stocked(2));
const fromErrInfo = [server.hasErrInfo ? ["required name"] : []];

test("works from errInfo alone, and leaves the error as it is", async () => {
  const error = await refusal(collection.insertOne({}));
  const { message } = error;
  for (const source of [error, new Error("wrapped", { cause: error }), JSON.parse(JSON.stringify(error))])
    expect(issuesOf(await explainError(source))).toEqual(fromErrInfo);
  expect([error.message, isValidationError(error)]).toEqual([message, false]);
});

test("with the collection and the document, explains on every server", async () => {
  const document = { _id: 5, qty: 0 };
  const explanation = await explainError(await refusal(collection.insertOne(document)), { collection, document });
  expect([explanation.namespace, blamed(explanation)]).toEqual([collection.namespace, [[5, "confirmed"]]]);
  expect(issuesOf(explanation)).toEqual([["minimum qty", "required name"]]);
});

test("a bulk write's error holds its own writes", async () => {
  const operations = [
    { insertOne: { document: {} } },
    { updateOne: { filter: { _id: 1 }, update: { $inc: { qty: 9 } } } },
  ];
  const error = await refusal(collection.bulkWrite(operations, { ordered: false }));
  expect(issuesOf(await explainError(error, { collection }))).toEqual([["required name"], ["maximum qty"]]);
});

test("takes the reply of a raw command", async () => {
  const reply = await server.db.command({ insert: collection.collectionName, documents: [{}] });
  expect(issuesOf(await explainError(reply))).toEqual(fromErrInfo);
});

test("gives the wrapper's explanation again", async () => {
  const error = await refusal(explainValidation(collection).insertOne({}));
  expect(await explainError(error)).toBe(error.explanation);
});

test.for([undefined, null, "text", new Error("other"), { code: 11000, errInfo: {} }, { writeErrors: [null] }])(
  "%j has no explanation",
  async (error) => {
    expect(await explainError(error)).toBeUndefined();
  },
);

test("a collection that is none gets a clear error", async () => {
  await expect(explainError({ code: 121 }, { collection: "orders" })).rejects.toThrow(/must be a Collection/);
});
