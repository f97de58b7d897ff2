import { MongoClient } from "mongodb";
import * as driver70 from "mongodb70";
import { describe, expect, onTestFinished, test } from "vitest";
import { auditCollection, repairCollection, undoRepair } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { bytesIn, journalPaths } from "../../support/repairs.js";

const server = await scratchDatabase({ monitorCommands: false });
const cli = commandLine(server.uri);
const newJournal = journalPaths();
const typed = (name, bsonType) => ({ properties: { [name]: { bsonType } } });
const execute = (collection, options) =>
  repairCollection(collection, { execute: true, journal: newJournal(), ...options });

describe("under a TTL index", () => {
  const OLD = "2020-01-01T00:00:00Z";
  const validator = typed("at", "date");
  async function expiring(documents, indexOptions = {}, path = "at") {
    const collection = await server.collection({}, documents);
    await collection.createIndex({ [path]: 1 }, { expireAfterSeconds: 86_400, ...indexOptions });
    return collection;
  }

  test("a document that would be deleted, at once or later, is left by every command", async () => {
    const collection = await expiring([
      { _id: 1, at: OLD },
      { _id: 2, at: new Date().toISOString() },
    ]);
    const starts = expect.stringMatching(
      /TTL index at_1 on at would delete the document 86400 seconds after its date; --force/,
    );
    const deletes = expect.stringMatching(/TTL index at_1 on at would delete the document at once; --force/);
    const audit = await auditCollection(collection, { validator });
    expect([audit.mendable, audit.warnings]).toEqual([undefined, [deletes, starts]]);
    const refused = [
      { reason: deletes, exampleIds: [1] },
      { reason: starts, exampleIds: [2] },
    ];
    const outcome = { mended: 0, remaining: 2, refused, warnings: [] };
    expect(await repairCollection(collection, { validator })).toMatchObject(outcome);
    expect(await execute(collection, { validator })).toMatchObject(outcome);
    expect(await collection.findOne({ _id: 1 })).toEqual({ _id: 1, at: OLD });

    const args = [collection.namespace, "--schema", cli.file("at.json", validator)];
    expect((await cli.run(["audit", ...args])).stdout).toMatch(/repair leaves 1 document alone: .*TTL/);
    const forced = await cli.run(["repair", ...args, "--force", "--execute", "--journal", newJournal()]);
    expect(forced).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/deletes 1 document at once.*starts the clock of 1 document/s),
    });
  });

  test.for([
    ["a guess", { at: "2020-01-01" }, { validator, guess: true }],
    ["a given value", { at: "never" }, { validator, set: { at: new Date(0) } }],
    ["a rename", { when: new Date(0) }, { validator: { required: ["at"] }, rename: { when: "at" } }],
    ["an item", { at: [new Date(), OLD] }, { validator: { properties: { at: { items: { bsonType: "date" } } } } }],
    [
      "a field of an item",
      { log: [{ at: OLD }] },
      { validator: { properties: { log: { items: validator } } } },
      {},
      "log.at",
    ],
    [
      "a fix that brings it into a partial index",
      { at: new Date(0), done: "true" },
      { validator: typed("done", "bool") },
      { partialFilterExpression: { done: true } },
    ],
  ])("%s deletes nothing", async ([, document, options, indexOptions, path]) => {
    const collection = await expiring([document], indexOptions, path);
    expect(await execute(collection, options)).toMatchObject({
      mended: 0,
      refused: [{ reason: expect.stringContaining("TTL") }],
    });
  });

  test("a document outside a partial index is mended", async () => {
    const collection = await expiring([{ at: OLD, done: false }], { partialFilterExpression: { done: true } });
    expect(await execute(collection, { validator })).toMatchObject({ mended: 1, warnings: [] });
  });
});

describe("the audit and the dry run foretell what is written", () => {
  const validator = typed("qty", "int");
  async function outcomesOn(collection) {
    const [audit, dry] = [
      await auditCollection(collection, { validator }),
      await repairCollection(collection, { validator }),
    ];
    const real = await execute(collection, { validator });
    expect([audit.mendable ?? 0, dry.mended, dry.refused]).toEqual([real.mended, real.mended, real.refused]);
    return real.refused.map(({ reason }) => reason);
  }

  test("in a view", async () => {
    const { collectionName } = await server.collection({}, [{ qty: "1" }]);
    const view = await server.collection({ viewOn: collectionName, pipeline: [] });
    expect(await outcomesOn(view)).toEqual([expect.stringContaining("a view")]);
  });

  test.runIf(server.major >= 5)("in a time series", async () => {
    const series = await server.collection({ timeseries: { timeField: "at" } });
    await series.insertOne({ at: new Date(), qty: "1" });
    expect(await outcomesOn(series)).toEqual([expect.stringContaining("time series")]);
  });

  test("in a capped collection", async () => {
    const capped = await server.collection({ capped: true, size: 4096 }, [{ qty: "1" }]);
    expect(await outcomesOn(capped)).toEqual(server.major < 6 ? [expect.stringContaining("capped")] : []);
  });
});

describe("large jobs", () => {
  test.for([
    [
      "a batch whose new values exceed a command",
      Array.from({ length: 1000 }, () => ({})),
      { validator: { required: ["a"] }, set: { a: Array(1536).fill(0.5) } },
    ],
    [
      "30,000 items of one array",
      [{ a: Array.from({ length: 30_000 }, (_, n) => ({ n: String(n) })) }],
      { validator: { properties: { a: { items: typed("n", "int") } } } },
    ],
  ])("%s is mended and undone", async ([, documents, options]) => {
    const collection = await server.collection({}, documents);
    const [before, journal] = [await bytesIn(collection), newJournal()];
    expect((await execute(collection, { ...options, journal })).mended).toBe(documents.length);
    expect(await undoRepair(collection, journal)).toEqual({ restored: documents.length, skipped: 0, invalid: 0 });
    expect(await bytesIn(collection)).toEqual(before);
  });

  test.for([
    ["honours it", driver70.MongoClient],
    ["ignores it", MongoClient],
  ])("a client's timeoutMS does not end a scan, on a driver that %s", async ([, Client]) => {
    const { collectionName } = await server.collection(
      {},
      Array.from({ length: 20 }, () => ({ qty: "1" })),
    );
    const client = await Client.connect(server.uri, { timeoutMS: 1000 });
    onTestFinished(() => client.close());
    const collection = client.db(server.db.databaseName).collection(collectionName);
    const validator = typed("qty", "int");
    const filter = { $expr: { $function: { body: "function () { sleep(60); return true; }", args: [], lang: "js" } } };
    expect((await auditCollection(collection, { validator, filter })).invalid).toBe(20);
    expect((await execute(collection, { validator, rate: 10 })).mended).toBe(20);
  });
});
