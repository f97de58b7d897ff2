import type { Document } from "mongodb";
import { expect, test, vi } from "vitest";
import { explainValidation } from "../../src/index.js";
import { scratchDatabase } from "../support/database.js";
import { issuesOf, refusal } from "../support/refusals.js";
import { blamed, STOCK, stocked } from "../support/stock.js";

const server = await scratchDatabase();
const stock = async (stored, options) =>
  explainValidation(await server.collection({ validator: STOCK }, stored), options);
const inTransaction = (work) => refusal(server.client.withSession((session) => session.withTransaction(work)));

test("withTransaction runs once, and no read uses its session", async () => {
  const collection = await stock(stocked(2));
  let sessionId: Document;
  const work = vi.fn((session) => {
    sessionId = session.id;
    return collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } }, { session });
  });
  let error: Document;
  const commands = await server.commandsDuring(async () => {
    error = await inTransaction(work);
  });
  expect(work).toHaveBeenCalledOnce();
  expect([error.code, error.errorLabels, issuesOf(error)]).toEqual([121, [], [["minimum qty"]]]);
  const own = commands.filter(({ command }) => String(command.lsid.id) === String(sessionId.id));
  expect(own.map(({ commandName }) => commandName)).toEqual(["update", "abortTransaction"]);
  expect(commands.filter(({ command }) => "txnNumber" in command)).toEqual(own);
});

test("a document that existed only inside the transaction is explained from errInfo", async () => {
  const collection = await stock();
  const error = await inTransaction(async (session) => {
    await collection.insertMany(stocked(2), { session });
    await collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } }, { session });
  });
  const [failure] = error.explanation.failures;
  expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["minimum qty"] : []]);
  expect([failure.certainty, failure.document]).toEqual([server.hasErrInfo ? "confirmed" : "unknown", undefined]);
  expect(failure.note).toMatch(/aborted transaction/);
});

test("a replacement of such a document is explained in full", async () => {
  const collection = await stock();
  const error = await inTransaction(async (session) => {
    await collection.insertMany(stocked(2), { session });
    await collection.replaceOne({ _id: 1 }, { qty: 0 }, { session });
  });
  expect(issuesOf(error)).toEqual([["minimum qty", "required name"]]);
  expect(blamed(error)).toEqual([[1, server.hasErrInfo ? "confirmed" : "probable"]]);
});

test("a replacement is not blamed for an _id that is not known", async () => {
  const validator = { $jsonSchema: { required: ["name"], properties: { _id: { bsonType: "int" } } } };
  const collection = explainValidation(await server.collection({ validator }));
  const error = await inTransaction(async (session) => {
    await collection.insertMany(stocked(2), { session });
    await collection.replaceOne({ name: "tea" }, {}, { session });
  });
  expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["required name"] : []]);
});

test("a value that the transaction had changed is the server's, not that of a later read", async () => {
  const collection = await stock(stocked(2));
  const error = await inTransaction(async (session) => {
    await collection.updateOne({ _id: 1 }, { $set: { qty: 4 } }, { session });
    await collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } }, { session });
  });
  const [failure] = error.explanation.failures;
  expect([failure.certainty, failure.issues[0].value]).toEqual(
    server.hasErrInfo ? ["confirmed", -1] : ["probable", -3],
  );
  expect(failure.note).toMatch(/aborted transaction/);
});

test("an aborted updateMany keeps nothing, so lookAhead sees every later document", async () => {
  const collection = await stock(stocked(5, 3, 9, 2), { lookAhead: 10 });
  const error = await inTransaction((session) => collection.updateMany({}, { $inc: { qty: -3 } }, { session }));
  expect(blamed(error)).toEqual([
    [2, server.hasErrInfo ? "confirmed" : "probable"],
    [4, "predicted"],
  ]);
});
