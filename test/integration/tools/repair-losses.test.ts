import { describe, expect, test } from "vitest";
import { repairCollection, undoRepair } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { journalPaths } from "../../support/repairs.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const newJournal = journalPaths();

test("undo leaves a document that a TTL index would then delete, unless it is forced", async () => {
  const tomorrow = new Date(Date.now() + 86_400_000);
  const collection = await server.collection({}, [
    { _id: 1, at: new Date(0), kind: "Tmp" },
    { _id: 2, at: tomorrow, kind: "Tmp" },
  ]);
  const journal = newJournal();
  const validator = { properties: { kind: { enum: ["keep"] } } };
  await repairCollection(collection, { validator, set: { kind: "keep" }, execute: true, journal });
  await collection.createIndex({ at: 1 }, { expireAfterSeconds: 0, partialFilterExpression: { kind: "Tmp" } });

  const dry = await undoRepair(collection, journal, { dryRun: true });

  expect(dry).toMatchObject({
    restored: 1,
    skippedDocuments: [{ _id: 1, reason: expect.stringContaining("the TTL index at_1 on at would then delete it") }],
  });
  expect(await undoRepair(collection, journal)).toEqual(dry);
  expect(await collection.distinct("_id", { kind: "keep" })).toEqual([1]);
  expect((await cli.run(["undo", journal, "--force", "--json"])).json()).toMatchObject({ restored: 1, skipped: 0 });
});

describe.skipIf(server.major < 6)("a capped collection", () => {
  const holding = (length, fields) =>
    server.collection(
      { capped: true, size: 4096 },
      Array.from({ length }, (_, _id) => ({ _id, ...fields })),
    );
  const growing = { validator: { required: ["source"] }, set: { source: "x".repeat(87) } };

  test("is repaired only as far as it has room, unless that is forced", async () => {
    // 50 documents of 14 bytes leave room for 33 fixes of 100 bytes.
    const collection = await holding(50);
    const dry = await repairCollection(collection, growing);
    expect(dry).toMatchObject({ mended: 33, refused: [{ reason: expect.stringContaining("overfill") }] });
    expect(await repairCollection(collection, { ...growing, force: true })).toMatchObject({ mended: 50 });

    const real = await repairCollection(collection, { ...growing, execute: true, journal: newJournal() });
    await collection.insertOne({ _id: 50 });

    expect(real).toMatchObject({ mended: 33, remaining: 17 });
    expect(await collection.countDocuments()).toBe(51);
  });

  test("is not overfilled by an undo", async () => {
    const collection = await holding(1, { junk: "x".repeat(3000) });
    const journal = newJournal();
    const validator = { properties: { junk: { bsonType: "int" } } };
    await repairCollection(collection, { validator, unset: ["junk"], execute: true, journal });
    await collection.insertOne({ _id: 1, text: "x".repeat(3000) });

    expect(await undoRepair(collection, journal)).toMatchObject({ restored: 0, skipped: 1 });
  });
});
