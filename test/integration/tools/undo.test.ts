import { copyFileSync, readFileSync } from "node:fs";
import { Decimal128, Long } from "mongodb";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { repairCollection, undoRepair } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { journalPaths } from "../../support/repairs.js";
import { warningsDuring } from "../../support/warnings.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const newJournal = journalPaths();
const validator = { properties: { lines: { items: { properties: { qty: { minimum: 1 } } } } } };

async function repaired(lines) {
  const collection = await server.collection({}, [{ _id: 1, lines }]);
  const journal = newJournal();
  await repairCollection(collection, { validator, set: { "lines.*.qty": 1 }, execute: true, journal });
  return { collection, journal };
}

describe("undo finds an array's item again", () => {
  const [bad, good] = [
    { sku: "A", qty: -4 },
    { sku: "B", qty: 1 },
  ];

  test.for([
    ["after a push in front", [bad, good], { $push: { lines: { $each: [good], $position: 0 } } }, [good, bad, good]],
    ["after a sort", [bad, good], { $push: { lines: { $each: [], $sort: { sku: -1 } } } }, [good, bad]],
    ["with a new field", [bad], { $set: { "lines.0.note": "x" } }, [{ ...bad, note: "x" }]],
    ["by its _id", [{ _id: 7, ...bad }], { $set: { "lines.0.sku": "Z" } }, [{ _id: 7, ...bad, sku: "Z" }]],
    ["by its position, after a push", [{ qty: -4 }], { $push: { lines: { qty: 1 } } }, [{ qty: -4 }, { qty: 1 }]],
  ])("%s", async ([, lines, update, expected]) => {
    const { collection, journal } = await repaired(lines);
    await collection.updateOne({}, update);
    expect(await undoRepair(collection, journal)).toEqual({ restored: 1, skipped: 0, invalid: 0 });
    expect((await collection.findOne()).lines).toEqual(expected);
    expect(await undoRepair(collection, journal)).toEqual({ restored: 0, skipped: 0, invalid: 0 });
  });

  test("or names the document, and leaves the item that has moved up", async () => {
    const { collection, journal } = await repaired([bad, good]);
    await collection.updateOne({}, { $pull: { lines: { sku: "A" } } });
    expect(await cli.run(["undo", journal])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/skipped 1:\n {2}\{_id: 1\}: its array has changed/),
    });
    expect((await collection.findOne()).lines).toEqual([good]);
  });

  test("also where it moves between undo's read and its write", async () => {
    const { collection, journal } = await repaired([bad, good]);
    const { command } = collection.db;
    const spy = vi.spyOn(collection.db, "command").mockImplementation(async function (sent, ...rest) {
      if (sent.update) {
        spy.mockRestore();
        await collection.updateOne({}, { $push: { lines: { $each: [], $sort: { sku: -1 } } } });
      }
      return command.call(this, sent, ...rest);
    });
    expect(await undoRepair(collection, journal)).toEqual({ restored: 1, skipped: 0, invalid: 0 });
    expect((await collection.findOne()).lines).toEqual([good, bad]);
  });
});

describe("a stored journal", () => {
  function fixture(format, collectionName) {
    const collection = server.client.db("mongo_why_fixture").collection(collectionName);
    onTestFinished(() => collection.drop());
    const journal = newJournal();
    copyFileSync(new URL(`../../fixtures/journal-format-${format}.bson`, import.meta.url), journal);
    return { collection, journal };
  }

  test("of format 1 is read, and continued", async () => {
    const { collection, journal } = fixture(1, "orders");
    await collection.insertMany([
      { _id: 1, lines: [{ qty: 2 }], price: new Decimal128("1.50") },
      { _id: 2, lines: [{ qty: 3 }] },
      { _id: 3, lines: [{ qty: 0 }] },
    ]);
    const start = readFileSync(journal);
    await repairCollection(collection, { validator, set: { "lines.*.qty": 1 }, execute: true, journal });
    expect(readFileSync(journal).subarray(0, start.length)).toEqual(start);
    const undo = async () =>
      expect(await undoRepair(collection, journal)).toEqual({ restored: 3, skipped: 0, invalid: 0 });
    expect(await warningsDuring(undo)).toEqual([expect.stringContaining("by position alone")]);
    expect(await collection.find({}, { promoteLongs: false }).toArray()).toEqual([
      { _id: 1, pryce: "1.50", lines: [{ qty: "2" }] },
      { _id: 2, lines: [{ qty: Long.fromNumber(3) }] },
      { _id: 3, lines: [{ qty: 0 }] },
    ]);
  });

  test("of format 2 is read, with its shard keys and its items", async () => {
    const { collection, journal } = fixture(2, "tenants");
    const [first, second] = [
      { sku: "A", qty: 2 },
      { sku: "B", qty: 2 },
    ];
    await collection.insertOne({ _id: 1, tenant: "acme", lines: [second, first], sizes: [7, 8, 7] });
    expect(await undoRepair(collection, journal)).toEqual({ restored: 1, skipped: 0, invalid: 0 });
    expect(await collection.findOne()).toEqual({
      _id: 1,
      tenant: "acme",
      lines: [second, { ...first, qty: "2" }],
      sizes: ["7", 8, 7],
    });
  });
});
