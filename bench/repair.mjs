import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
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

/** A new collection of orders. Its validator comes last, so that `change` may make them invalid. */
async function createOrders(db, name, count, rules, change = () => ({})) {
  const collection = await db.createCollection(`${name} ${count}`);
  const create = (number) => ({ ...order(number), ...change(number) });
  for (let start = 0; start < count; start += STEP)
    await collection.insertMany(Array.from({ length: STEP }, (_, index) => create(start + index + 1)));
  await db.command({ collMod: collection.collectionName, validator: rules });
  return collection;
}

/** Runs `repair` with a scratch folder, for which `listFlags` gives the flags. */
async function runRepair(namespace, uri, listFlags) {
  const folder = mkdtempSync(join(tmpdir(), "mongo-why-bench-"));
  try {
    return await runCommand("repair", namespace, "--uri", uri, ...listFlags(folder));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const executeIn = (folder) => ["--execute", "--journal", join(folder, "journal")];

export const repairBenchmark = {
  title: "repair of 100,000 among 1,000,000 documents",
  goal: 0.85,
  async run({ db, uri }, scale) {
    const count = 1_000_000 * scale;
    const collection = await createOrders(db, "repaired", count, validator);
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
      const run = await runRepair(collection.namespace, uri, (folder) => [...executeIn(folder), ...more]);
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

const PAID = {
  $jsonSchema: {
    ...validator.$jsonSchema,
    properties: { ...validator.$jsonSchema.properties, paid: { bsonType: "bool" } },
  },
};

function writeFixes(folder, { collectionName }) {
  const path = join(folder, "fixes.json");
  writeFileSync(path, JSON.stringify({ [collectionName]: { map: { paid: { yes: true, no: false } } } }));
  return ["--fixes", path];
}

/** Every tenth document has a text in `paid`, which is "true" for the plain repair, and "yes" for `map`. */
const mapBenchmark = {
  title: "repair with map, beside a plain repair",
  goal: 1.1,
  async run({ db, uri }, scale) {
    const count = 100_000 * scale;
    const collection = await createOrders(db, "mapped", count, PAID);
    let megabytes = 0;
    const timed = async (paid, listFlags) => {
      const options = { bypassDocumentValidation: true, ...MAJORITY };
      await collection.updateMany({ number: { $mod: [10, 0] } }, { $set: { paid } }, options);
      const start = performance.now();
      const run = await runRepair(collection.namespace, uri, (folder) => [...executeIn(folder), ...listFlags(folder)]);
      assert.equal(run.output.mended, count / 10);
      if (paid === "yes") megabytes = Math.max(megabytes, run.megabytes);
      return performance.now() - start;
    };
    const times = await alternate(
      { bare: () => timed("true", () => []), ours: () => timed("yes", (folder) => writeFixes(folder, collection)) },
      { rounds: scale === 1 ? 7 : 3 },
    );
    await collection.drop();
    return { ...times, note: `${megabytes} MB` };
  },
};

/** The figure to watch is the peak memory, at both sizes. */
const draftBenchmark = {
  title: "repair --draft, where every offending value is different, beside a dry run",
  async run({ db, uri }, scale) {
    const count = 100_000 * scale;
    const collection = await createOrders(db, "drafted", count, PAID, (number) => ({ paid: `on day ${number}` }));
    const megabytes = {};
    const dryRun = async (name, listFlags) => {
      const run = await runRepair(collection.namespace, uri, (folder) => [
        ...writeFixes(folder, collection),
        ...listFlags(folder),
      ]);
      assert.equal(run.output.remaining, count);
      megabytes[name] = run.megabytes;
    };
    const times = await alternate(
      {
        bare: () => dryRun("bare", () => []),
        ours: () => dryRun("ours", (folder) => ["--draft", join(folder, "draft.yaml")]),
      },
      { rounds: 1 },
    );
    await collection.drop();
    return { ...times, note: `${megabytes.ours} MB; the dry run ${megabytes.bare} MB` };
  },
};

export const fixesBenchmarks = [mapBenchmark, draftBenchmark];
