import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf } from "../../support/refusals.js";
import { STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();

async function watched(stored, collectionOptions, options) {
  const warnings = [];
  const bare = await server.collection({ validator: STOCK, validationAction: "warn", ...collectionOptions }, stored);
  return {
    warnings,
    bare,
    collection: explainValidation(bare, { onWarning: (one) => warnings.push(one), ...options }),
  };
}

/** Nothing tells that a check has found nothing, so this waits until the client has fallen silent. */
async function silence() {
  while ((await server.commandsDuring(() => sleep(80))).length > 0);
}

test.for([
  ["insertOne", [{ _id: 3, name: "rice", qty: 0 }], [3]],
  [
    "insertMany",
    [
      [
        { _id: 3, name: "rice" },
        { _id: 4, name: "rice", qty: 0 },
      ],
    ],
    [4],
  ],
  ["updateOne", [{ _id: 1 }, { $inc: { qty: -5 } }], [1]],
  ["updateOne", [{ qty: 2 }, { $set: { qty: 0 } }], [1]],
  ["updateOne", [{ _id: 3 }, { $set: { name: "rice", qty: 0 } }, { upsert: true }], [3]],
  ["updateMany", [{ name: "tea" }, { $inc: { qty: -5 } }], [1]],
  ["updateMany", [{}, [{ $set: { qty: 0 } }]], [1, 2]],
  ["replaceOne", [{ qty: 9 }, { name: "rice", qty: 0 }], [2]],
  ["findOneAndUpdate", [{}, { $inc: { qty: -9 } }, { sort: { qty: -1 } }], [2]],
  ["findOneAndUpdate", [{ _id: 3 }, { $set: { name: "rice", qty: 0 } }, { upsert: true }], [3]],
  ["findOneAndReplace", [{ qty: 9 }, { name: "rice", qty: 0 }, { includeResultMetadata: true }], [2]],
  [
    "bulkWrite",
    [
      [
        { updateOne: { filter: { _id: 2 }, update: { $mul: { qty: 0 } } } },
        { insertOne: { document: { _id: 3, name: "rice", qty: 0 } } },
      ],
    ],
    [2, 3],
  ],
])("onWarning names the invalid documents of %s, given %j", async ([operation, args, ids]) => {
  const { collection, warnings } = await watched(stocked(2, 9));
  await collection[operation](...args);
  await expect.poll(() => warnings).toMatchObject([{ operation, namespace: collection.namespace }]);
  expect(warnings[0].failures.map(({ documentId }) => documentId)).toEqual(ids);
  expect(issuesOf(warnings[0])).toEqual(ids.map(() => ["minimum qty"]));
});

describe("is not called", () => {
  test.for([
    ["insertOne", [{ name: "rice" }]],
    ["insertOne", [{}, { bypassDocumentValidation: true }]],
    ["updateOne", [{ _id: 1 }, { $set: { state: "done" } }]],
    ["updateOne", [{ qty: { $gt: 4 } }, { $inc: { qty: -4 } }, { hint: { $natural: -1 } }]],
    ["updateMany", [{ state: "new" }, { $set: { state: "done" } }]],
    ["updateMany", [{}, { $set: { state: "done" } }]],
    ["bulkWrite", [[1, 2].map((_id) => ({ updateOne: { filter: { _id, qty: 6 }, update: { $inc: { qty: 1 } } } }))]],
  ])("for %s %j, beside a document that was invalid already", async ([method, args]) => {
    const { collection, warnings } = await watched([
      { _id: 1, qty: 5, state: "done" },
      { _id: 2, name: "tea", qty: 6, state: "new" },
    ]);
    await collection[method](...args);
    await silence();
    expect(warnings).toEqual([]);
  });

  test("under a validator that someone has just relaxed", async () => {
    const { collection, warnings } = await watched();
    await collection.insertOne({});
    await expect.poll(() => warnings.length).toBe(1);
    await server.db.command({ collMod: collection.collectionName, validator: { $jsonSchema: {} } });
    await collection.insertOne({});
    await silence();
    expect(warnings).toHaveLength(1);
  });

  test("with validationLevel off", async () => {
    const { collection, warnings } = await watched([], { validationLevel: "off" });
    await collection.insertOne({});
    await silence();
    expect(warnings).toEqual([]);
  });
});

test("the write resolves first, and the caller may then change its document", async () => {
  const { collection, warnings } = await watched();
  const document = { qty: 3 };
  await collection.insertOne(document);
  Object.assign(document, { name: "late", qty: 0 });
  expect(warnings).toEqual([]);
  await expect.poll(() => warnings.flatMap(issuesOf)).toEqual([["required name"]]);
});

test("without the option nothing more is sent", async () => {
  const { bare } = await watched();
  const commands = await server.commandsDuring(() => explainValidation(bare).insertOne({}).then(silence));
  expect(commands.map(({ commandName }) => commandName)).toEqual(["insert"]);
});

test("a collection that does not warn is looked up once for many accepted writes", async () => {
  const collection = explainValidation(await server.collection(), { onWarning() {} });
  const clock = vi.spyOn(performance, "now").mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());

  const commands = await server.commandsDuring(async () => {
    for (const _id of [1, 2, 3]) await collection.insertOne({ _id });
    await silence();
  });

  expect(commands.filter(({ commandName }) => commandName === "listCollections")).toHaveLength(1);
});

test("a write is blamed by the validator as it is now, and not by the one that is remembered", async () => {
  const { collection, bare, warnings } = await watched();
  await collection.insertOne({ _id: 1 });
  await expect.poll(() => warnings.length).toBe(1);
  await server.db.command({ collMod: bare.collectionName, validator: { $jsonSchema: { required: ["sku"] } } });

  await collection.insertOne({ _id: 2 });

  await expect.poll(() => warnings.flatMap(issuesOf)).toEqual([["required name"], ["required sku"]]);
});

test("no warning is lost in a burst of writes that fills our share of the pool", async () => {
  const { bare } = await watched();
  const client = await MongoClient.connect(server.uri, { maxPoolSize: 10, writeConcern: { w: 1 } });
  onTestFinished(() => client.close());
  const onWarning = vi.fn();
  const collection = explainValidation(client.db(bare.dbName).collection(bare.collectionName), {
    onWarning,
    timeoutMS: 0,
  });
  await bare.insertMany(stocked(...Array(200).fill(5)));

  const writes = Array.from({ length: 200 }, (_, index) =>
    index % 10 === 9 ? collection.insertOne({}) : collection.updateOne({ _id: index + 1 }, { $inc: { qty: 1 } }),
  );
  await Promise.all(writes);

  await vi.waitFor(() => expect(onWarning).toHaveBeenCalledTimes(20), 10_000);
});

test("a callback that rejects does not stop the log record", async () => {
  const logger = { warn: vi.fn(), error: vi.fn() };
  const { collection } = await watched([], {}, { logger, onWarning: () => Promise.reject(new Error("broken")) });
  await collection.insertOne({});
  await expect.poll(() => logger.warn.mock.calls.length).toBe(1);
});

// Vitest fails the run on an unhandled rejection.
test("a client that is closed right after the write stays closed", async () => {
  const { bare } = await watched(stocked(2));
  const client = explainValidation(await MongoClient.connect(server.uri), { onWarning() {} });
  await client
    .db(bare.dbName)
    .collection(bare.collectionName)
    .updateMany({}, { $set: { qty: 0 } });
  await client.close();
  const connected = vi.fn();
  client.on("topologyOpening", connected).on("connectionCreated", connected);
  await sleep(200);
  expect(connected).not.toHaveBeenCalled();
});

test("each upsert of a mixed unordered batch is found at its own position", async () => {
  const { collection, warnings } = await watched(stocked(5));
  const upsert = (name, qty) => ({
    updateOne: { filter: { name }, update: { $set: { name: `${name}!`, qty } }, upsert: true },
  });
  const insert = { insertOne: { document: { name: "tea", qty: 1 } } };

  const writes = [insert, upsert("a", 1), { deleteOne: { filter: { name: "none" } } }, upsert("b", -1), upsert("c", 1)];
  await collection.bulkWrite(writes, { ordered: false });

  await vi.waitFor(() => expect(warnings).toHaveLength(1), 10_000);
  expect(warnings[0].failures).toMatchObject([{ index: 3, document: { name: "b!" } }]);
});
