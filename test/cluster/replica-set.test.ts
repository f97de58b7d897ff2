import { MongoClient } from "mongodb";
import { expect, onTestFinished, test } from "vitest";
import { applyValidators, explainValidation, previewWrite, repairCollection, undoRepair } from "../../src/index.js";
import { privateServer } from "../support/database.js";
import { whileLagging } from "../support/lagging.js";
import { refusal } from "../support/refusals.js";
import { journalPaths } from "../support/repairs.js";

const server = await privateServer({ size: 3 });
const W1 = { writeConcern: { w: 1 } };

test("an explanation reads what the write met, where the cluster's default read concern lags behind", async () => {
  const validator = { $expr: { $lte: ["$spent", "$limit"] } };
  const collection = await server.collection({ validator }, [{ _id: 1, spent: 0, limit: 100 }]);
  const readBy = (level) =>
    server.client.db("admin").command({ setDefaultRWConcern: 1, defaultReadConcern: { level } });
  await readBy("majority");
  onTestFinished(() => readBy("local"));
  await whileLagging(server, async () => {
    await collection.updateOne({ _id: 1 }, { $set: { spent: 40, limit: 50 } }, W1);
    expect(await collection.findOne()).toMatchObject({ spent: 0 });
    const update = { $inc: { spent: 20 } };
    const error = await refusal(explainValidation(collection).updateOne({ _id: 1 }, update, W1));
    const preview = await previewWrite(collection, { updateOne: { filter: { _id: 1 }, update } });
    for (const { failures } of [error.explanation, preview]) expect(Number(failures[0].document.spent)).toBe(60);
  });
});

const newJournal = journalPaths();
const validator = { $jsonSchema: { properties: { qty: { bsonType: "int" } } } };

async function through(clientOptions, { collectionName }) {
  const client = await MongoClient.connect(server.uri, clientOptions);
  onTestFinished(() => client.close());
  return client.db(server.db.databaseName).collection(collectionName);
}

test.for([{ readPreference: "secondary" }, { readConcernLevel: "majority" }])(
  "what decides a write reads the primary's latest, under %j",
  async (clientOptions) => {
    const bare = await server.collection();
    await bare.insertOne({ qty: 1 }, { writeConcern: { w: 3 } });
    const collection = await through(clientOptions, bare);
    await whileLagging(server, async () => {
      await bare.insertOne({ qty: "2" }, W1);
      expect(await collection.countDocuments()).toBe(1);
      const [{ outcome }] = await applyValidators(
        collection.db,
        { [bare.collectionName]: validator },
        { dryRun: true },
      );
      expect([outcome, (await repairCollection(collection, { validator })).invalid]).toEqual(["refused", 1]);
    });
  },
);

test("with no majority, a repair gives up after wtimeoutMS, and can still be undone", async () => {
  const collection = await through({ wtimeoutMS: 300 }, await server.collection({}, [{ _id: 1, qty: "2" }]));
  const journal = newJournal();
  const repair = () => repairCollection(collection, { validator, execute: true, journal });
  await whileLagging(server, () => expect(repair()).rejects.toThrow(/a majority has not confirmed the write/));
  await undoRepair(await through({}, collection), journal);
  expect(await collection.findOne()).toEqual({ _id: 1, qty: "2" });
});
