import { describe, expect, test } from "vitest";
import { auditCollection, repairCollection, undoRepair } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { bytesIn, journalPaths } from "../../support/repairs.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const newJournal = journalPaths();
const typed = (bsonType) => ({ properties: { f: { bsonType } } });
const holding = (documents, options = {}) =>
  server.collection(
    options,
    documents.map((document, _id) => ({ _id, ...document })),
  );
const withValues = (...values) => holding(values.map((f) => ({ f })));

async function execute(collection, options) {
  const journal = newJournal();
  return { journal, ...(await repairCollection(collection, { ...options, execute: true, journal })) };
}

describe("a dry run counts what a unique index will refuse", () => {
  const ints = { validator: typed("int") };
  const items = { validator: { properties: { f: { items: { bsonType: "int" } } } } };
  const sizes = { validator: { properties: { l: { items: { properties: { size: { bsonType: "int" } } } } } } };
  const lines = { l: [{ sku: "a", size: 1 }, { sku: "b" }] };
  const ofLines = { key: { "l.sku": 1, "l.size": 1 } };
  const anyCase = { collation: { locale: "en", strength: 2 } };

  test.for([
    ["a stored value", [{ f: 7 }, { f: "7" }, { f: "8" }], {}, ints, 1],
    ["two fixes with one result", [{ f: "7" }, { f: "7.0" }, { f: "8" }], {}, ints, 1],
    ["an item of another array", [{ f: [1, 2] }, { f: ["2", 3] }, { f: ["4", 4] }], {}, items, 1],
    [
      "a compound key",
      [
        { f: 7, g: 1 },
        { f: "7", g: 2 },
        { f: "7", g: 1 },
      ],
      { key: { f: 1, g: -1 } },
      ints,
      1,
    ],
    ["a key of two items", [lines, { l: [{ sku: "b", size: "1" }] }], ofLines, sizes, 0],
    [
      "an item that lacks a field",
      [lines, { l: [{ sku: "b", size: "x" }] }],
      ofLines,
      { ...sizes, unset: ["l.*.size"] },
      1,
    ],
    ["a removal, which leaves null", [{}, { f: "x" }], {}, { ...ints, unset: ["f"] }, 1],
    ["a removal from a sparse index", [{}, { f: "x" }], { sparse: true }, { ...ints, unset: ["f"] }, 0],
    [
      "a partial index",
      [{ f: 7, on: 1 }, { f: "7" }, { f: "7", on: 1 }],
      { partialFilterExpression: { on: 1 } },
      ints,
      1,
    ],
    ["a collation", [{ f: "ann" }, { f: 1 }], anyCase, { validator: typed("string"), set: { f: "ANN" } }, 1],
  ])("it foresees the real run, with %s", async ([, documents, { key = { f: 1 }, ...index }, options, refusals]) => {
    const collection = await holding(documents);
    await collection.createIndex(key, { unique: true, ...index });

    const dry = await repairCollection(collection, options);
    const { journal: _, ...real } = await execute(collection, options);

    expect(dry.remaining).toBe(refusals);
    expect(real).toEqual({ ...dry, executed: true });
  });

  test("and so does the audit", async () => {
    const collection = await withValues(7, "7", "8");
    await collection.createIndex({ f: 1 }, { unique: true });
    expect(await auditCollection(collection, ints)).toMatchObject({ invalid: 2, mendable: 1 });
  });
});

describe("a dry run shows", () => {
  const dryRun = async (collection, schema, ...flags) =>
    (await cli.run(["repair", collection.namespace, "--schema", cli.file("s.json", schema), ...flags])).stdout;

  test("different values that become the same", async () => {
    const collection = await withValues("1.1", "1.1", "1.10", "2.5", "2.5");
    expect(await dryRun(collection, typed("double"))).toContain('for 1 result: "1.1" and "1.10" → the double 1.1');
    const { groups } = await repairCollection(collection, { validator: typed("double"), values: "hide" });
    expect(groups[0].lostDetails).toEqual([expect.stringContaining("a string and a string → a double")]);
    // A decimal keeps its zeros.
    expect((await repairCollection(collection, { validator: typed("decimal") })).groups[0].lostDetails).toBeUndefined();
  });

  test("those that a guess also puts in a list", async () => {
    const validator = { properties: { f: { bsonType: "array", items: { bsonType: "double" } } } };
    const { groups } = await repairCollection(await withValues("1.1", "1.10"), { validator, guess: true });
    expect(groups[0].lostDetails).toEqual([expect.stringContaining('"1.1" and "1.10" → the double 1.1')]);
  });

  test("an offset that a date does not keep", async () => {
    const collection = await withValues(
      "2026-03-04T10:00:00+01:00",
      "2026-03-05T10:00:00Z",
      "2026-03-06T10:00:00+00:00",
    );
    const { groups } = await repairCollection(collection, { validator: typed("date") });
    expect(groups[0].lostDetails).toEqual([
      expect.stringMatching(/offset from UTC, which 1 value had: "2026-03-04T10/),
    ]);
  });

  test("removed values apart from changed ones", async () => {
    const collection = await withValues("2026-01-01", "2026-01-02", null);
    const [group] = (await repairCollection(collection, { validator: typed("date"), guess: true })).groups;
    expect(group.replaced.guess.values.map(({ value }) => value)).toEqual(['"2026-01-01"', '"2026-01-02"']);
    expect(group.removals.guess.removed).toEqual({ values: [{ value: "null", count: 1 }], others: 0 });
  });
});

test("undo --dry-run writes nothing, and foretells the real one, also over several runs", async () => {
  const collection = await withValues("1", "2", "3", "4");
  const { journal } = await execute(collection, { validator: typed("int") });
  const again = { execute: true, journal };
  await repairCollection(collection, {
    ...again,
    validator: { properties: { f: { maximum: 0 } } },
    filter: { _id: 0 },
    set: { f: 0 },
  });
  await collection.updateOne({ _id: 1 }, { $set: { f: 22 } });
  await collection.insertOne({ _id: 9, f: "3" });
  await collection.createIndex({ f: 1 }, { unique: true });
  await server.db.command({ collMod: collection.collectionName, validator: { $jsonSchema: typed("int") } });
  const before = await bytesIn(collection);

  const dry = await cli.run(["undo", journal, "--dry-run", "--json"]);

  expect(await bytesIn(collection)).toEqual(before);
  expect(dry.json()).toMatchObject({ restored: 3, skipped: 2, invalid: 2 });
  expect(await undoRepair(collection, journal, { dryRun: true })).toEqual(dry.json());
  await expect(undoRepair(collection, journal, { dryrun: true })).rejects.toThrow('did you mean "dryRun"?');
  const real = await cli.run(["undo", journal, "--json"]);
  expect([real.status, real.json()]).toEqual([dry.status, dry.json()]);
});
