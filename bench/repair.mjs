import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { alternate } from "./measure.mjs";
import { order, validator } from "./orders.mjs";
import { runCommand } from "./processes.mjs";

const STEP = 10_000;
const MAJORITY = { writeConcern: { w: "majority" } };
const AS_TEXT = { number: { $type: "string" } };

/** What people write by hand, each knowing the one fault beforehand. */
const BY_HAND = {
  async loop(collection) {
    for await (const { _id, number } of collection.find(AS_TEXT))
      await collection.updateOne({ _id }, { $set: { number: Number(number) } });
  },
  async script(collection) {
    let operations = [];
    for await (const { _id, number } of collection.find(AS_TEXT)) {
      operations.push({ updateOne: { filter: { _id, number }, update: { $set: { number: Number(number) } } } });
      if (operations.length < 1000) continue;
      await collection.bulkWrite(operations, { ordered: false, ...MAJORITY });
      operations = [];
    }
    if (operations.length > 0) await collection.bulkWrite(operations, { ordered: false, ...MAJORITY });
  },
  pipeline: (collection) => collection.updateMany(AS_TEXT, [{ $set: { number: { $toInt: "$number" } } }], MAJORITY),
};

export const repairBenchmark = {
  title: "repair of 100,000 among 1,000,000 documents",
  goal: 0.85,
  async run({ db, uri }, scale) {
    const count = 1_000_000 * scale;
    const collection = await db.createCollection(`repaired ${count}`);
    for (let start = 0; start < count; start += STEP)
      await collection.insertMany(Array.from({ length: STEP }, (_, index) => order(start + index + 1)));
    await db.command({ collMod: collection.collectionName, validator });
    const timed = async (work, prefix = "") => {
      const spoil = [{ $set: { number: { $concat: [prefix, { $toString: "$number" }] } } }];
      await collection.updateMany({ number: { $mod: [10, 0] } }, spoil, {
        bypassDocumentValidation: true,
        ...MAJORITY,
      });
      const start = performance.now();
      await work();
      const time = performance.now() - start;
      assert.equal(await collection.countDocuments(AS_TEXT), 0);
      return time;
    };

    let megabytes = 0;
    const repair = async (...more) => {
      const folder = mkdtempSync(join(tmpdir(), "mongo-why-bench-"));
      const flags = ["--uri", uri, "--execute", "--journal", join(folder, "journal"), ...more];
      const run = await runCommand("repair", collection.namespace, ...flags).finally(() =>
        rmSync(folder, { recursive: true }),
      );
      assert.equal(run.output.mended, count / 10);
      megabytes = Math.max(megabytes, run.megabytes);
    };
    const compute = () => repair("--compute", 'number={$toInt: {$ltrim: {input: "$$value", chars: "#"}}}');
    const byHand = (name) => () => BY_HAND[name](collection);
    // They take turns, because the server is still flushing the new collection during the first run.
    const { bare, ours, computed } = await alternate(
      { bare: () => timed(byHand("script")), ours: () => timed(repair), computed: () => timed(compute, "#") },
      { rounds: scale === 1 ? 3 : 1 },
    );
    const [pipeline, loop] = [await timed(byHand("pipeline")), await timed(byHand("loop"))];
    await collection.drop();
    const beside = (time) => `${(time / bare).toFixed(2)}x`;
    return {
      bare,
      ours,
      note: `${megabytes} MB; the pipeline ${beside(pipeline)}, the loop ${beside(loop)}; --compute ${(computed / ours).toFixed(2)}x of ours`,
    };
  },
};
