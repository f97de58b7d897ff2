import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { auditCollection } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const { db, uri, collection } = await scratchDatabase();
const cli = commandLine(uri);
const KM = ["n/a", "n/a", "n/a", "4711", "<i>far</i>", 5];
await db.collection("trips").insertMany(KM.map((km, _id) => ({ _id, km, mode: _id === 5 ? "Bus" : "bus" })));
await db.collection("users").insertMany([
  { _id: "u1", password: "hunter2", city: "Quiet Town", scores: { "ann@example.org": "8080" } },
  { _id: "u2", name: "B" },
]);
await db.collection("notes").insertOne({});

mkdirSync(join(cli.folder, "v"));
cli.file("v/trips.json", { properties: { km: { bsonType: "int" }, mode: { enum: ["bus"] } } });
cli.file("v/users.json", {
  required: ["name"],
  properties: {
    password: { minLength: 12 },
    city: { maxLength: 3 },
    scores: { additionalProperties: { bsonType: "int" } },
  },
});
cli.file("v/later.json", { required: ["a"] });

async function audit(...flags) {
  const run = await cli.run(["audit", db.databaseName, "--schema", "v", "--html", "page.html", ...flags]);
  return { ...run, page: readFileSync(join(cli.folder, "page.html"), "utf8") };
}

test("with no flag, neither the text nor the page shows a stored value, and both name the flag", async () => {
  const { stdout, page, status } = await audit();
  expect(status).toBe(1);
  for (const text of [stdout, page]) {
    expect(text).not.toMatch(/n\/a|4711|Bus|hunter2|Quiet|ann@|8080/);
    expect(text).toContain("--values show");
    expect(text).toContain("u1");
    expect(text).toContain("with no validator: notes");
    expect(text).toContain("not in the database: later");
  }
});

test("--values show counts the offending values, but for secrets and redacted paths", async () => {
  const { stdout, page } = await audit("--values", "show", "--redact", "city");
  expect(stdout).toContain('found: "n/a" (3), "4711" (1), "<i>far</i>" (1)');
  expect(page).toContain("&#60;i&#62;far");
  for (const text of [stdout, page]) expect(text).not.toMatch(/hunter2|Quiet/);
});

test("--json has the sums beside the collections, and what a repair can do for the page", async () => {
  const { groups, ...sums } = (await audit("--json")).json();
  expect(sums).toMatchObject({ total: 8, invalid: 7, withoutRules: ["notes"], missing: ["later"] });
  expect(sums.collections.map(({ invalid }) => invalid)).toEqual([6, 1]);
  const { page } = await audit();
  expect(page).toMatch(/has a lossless fix for 1<\/span>; needs a fix from you for 4\./);
  expect(page).toContain("has a guess for 1.");
});

test("a folder with rules for no stored collection has checked nothing", async () => {
  mkdirSync(join(cli.folder, "other"));
  cli.file("other/trip.json", { required: ["a"] });
  const { status, stderr } = await cli.run(["audit", db.databaseName, "--schema", "other"]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("no rules for any collection")]);
});

test("the library lists values only when asked, once for each document, under every kind of rule", async () => {
  const $jsonSchema = {
    required: ["absent"],
    additionalProperties: false,
    properties: { _id: {}, absent: {}, lines: {}, tags: { items: { bsonType: "int" } } },
  };
  const validator = { $jsonSchema, "lines.qty": { $gt: 0 } };
  const stored = await collection({ validator }, [{ tags: ["x", "x", "y"], stray: true, lines: [{ qty: -1 }] }]);
  const listFound = async (options) => {
    const { groups } = await auditCollection(stored, options);
    return Object.fromEntries(groups.map(({ path, found }) => [path, found?.values.map(Object.values)]));
  };
  expect(await listFound({ values: "show" })).toEqual({
    absent: undefined,
    stray: [["true", 1]],
    "lines.qty": [["the int -1", 1]],
    "tags.*": [
      ['"x"', 1],
      ['"y"', 1],
    ],
  });
  expect(Object.values(await listFound({})).filter(Boolean)).toEqual([]);
});

test("the page does not overwrite another collection's schema", async () => {
  const run = await cli.run(["audit", `${db.databaseName}.trips`, "--schema", "v", "--html", "v/later.json"]);
  expect(run).toMatchObject({ status: 2, stderr: expect.stringContaining("would overwrite the schema") });
});
