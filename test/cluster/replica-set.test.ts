import { expect, onTestFinished, test } from "vitest";
import { explainValidation, previewWrite } from "../../src/index.js";
import { privateServer } from "../support/database.js";
import { whileLagging } from "../support/lagging.js";
import { refusal } from "../support/refusals.js";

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
