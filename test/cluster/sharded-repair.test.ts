import { readFileSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { auditCollection, repairCollection, undoRepair } from "../../src/index.js";
import { formatDraft } from "../../src/tools/fixes-file/draft.js";
import { encodeRecord } from "../../src/tools/repair/journal-records.js";
import { runRepair } from "../../src/tools/repair/repair-collection.js";
import { scratchDatabase } from "../support/database.js";
import { checkMovingItems } from "../support/moving-items.js";
import { PROPERTY_TIMEOUT } from "../support/property.js";
import { journalPaths } from "../support/repairs.js";
import { byTenant } from "../support/sharding.js";

const server = await scratchDatabase();
const newJournal = journalPaths();
const validator = { required: ["status"] };
const all = (collection) => collection.find().sort({ tenant: 1, _id: 1 }).toArray();
const twins = (ids) => ["acme", "zed"].flatMap((tenant) => ids.map((_id) => ({ _id, tenant })));

test("no valid document or item ever changes, where _ids repeat", { timeout: PROPERTY_TIMEOUT }, async () => {
  await checkMovingItems(await byTenant(server), ({ _id, tenant }) => `${_id} ${tenant}`, newJournal);
});

test.for([[[1]], [[1, 2]]])("a filter keeps a repair from the twins of %j", async ([ids]) => {
  const collection = await byTenant(server, {}, [...twins(ids), { _id: 9 }]);
  const [before, journal] = [await all(collection), newJournal()];
  const filter = { tenant: { $ne: "zed" } };
  await repairCollection(collection, { validator, set: { status: "open" }, filter, execute: true, journal });
  expect(await all(collection)).toEqual(before.map((one) => (one.tenant === "zed" ? one : { ...one, status: "open" })));
  expect(await undoRepair(collection, journal)).toEqual({ restored: ids.length + 1, skipped: 0, invalid: 0 });
  expect(await all(collection)).toEqual(before);
});

test("a shard key is not promised a repair", async () => {
  const collection = await byTenant(server, {}, [{ tenant: "12" }]);
  const options = { validator: { properties: { tenant: { bsonType: "int" } } } };
  const audit = await auditCollection(collection, options);
  expect([audit.mendable, audit.warnings]).toEqual([undefined, [expect.stringContaining("shard key")]]);
  expect(await repairCollection(collection, options)).toMatchObject({
    mended: 0,
    refused: [{ reason: expect.stringContaining("shard key") }],
  });
});

test("a draft says why it has no choice for a shard key, even where a guess would fit", async () => {
  const collection = await byTenant(server, {}, [{ tenant: "Acme" }]);
  const options = { validator: { properties: { tenant: { enum: ["acme"] } } } };
  const result = await runRepair(collection, options, { onWarning() {}, findsChoices: true });
  const draft = formatDraft([{ name: "orders", result }]);
  expect(draft).toContain("repair never changes a shard key");
  expect(draft).not.toContain("#- ");
});

test("an entry of format 1, which has no shard key, is undone only where its _id stands alone", async () => {
  const stored = [...twins([1]), { _id: 2, tenant: "zed" }].map((one) => ({ ...one, status: "open" }));
  const collection = await byTenant(server, {}, stored);
  const journal = newJournal();
  const entries = [1, 2].map((_id) => ({ _id, changes: [{ path: ["status"], after: "open" }] }));
  const header = { format: "mongo-why/journal", version: 1, namespace: collection.namespace };
  writeFileSync(journal, Buffer.concat([header, { started: new Date() }, ...entries].map(encodeRecord)));
  expect(await undoRepair(collection, journal)).toMatchObject({
    restored: 1,
    invalid: 0,
    skippedDocuments: [{ _id: 1, reason: expect.stringContaining("several shards") }],
  });
  expect(await collection.countDocuments({ status: "open", _id: 1 })).toBe(2);
});

test("where the shard key may not be read, only documents whose _id stands alone are mended", async () => {
  const collection = await byTenant(server, {}, [...twins([1]), { _id: 2, tenant: "zed" }]);
  const data = { failCommands: ["find"], namespace: "config.collections", errorCode: 13 };
  const refuseCatalog = (mode) => server.client.db("admin").command({ configureFailPoint: "failCommand", mode, data });
  await refuseCatalog({ times: 1 });
  onTestFinished(() => refuseCatalog("off"));
  const journal = newJournal();
  expect(
    await repairCollection(collection, { validator, set: { status: "open" }, execute: true, journal }),
  ).toMatchObject({
    mended: 1,
    refused: [{ count: 2, reason: expect.stringMatching(/several shards hold this _id.*the role read on config/) }],
  });
  expect(readFileSync(journal).includes("tenant")).toBe(false);
  expect(await undoRepair(collection, journal)).toEqual({ restored: 1, skipped: 0, invalid: 0 });
});
