import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { UUID } from "mongodb";
import mongoose from "mongoose";
import { afterEach, describe, expect, test } from "vitest";
import { applyValidators, diffValidators } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const { uri, db } = await scratchDatabase();
const cli = commandLine(uri);
const name = db.databaseName;
const { maxWireVersion } = await db.command({ isMaster: 1 });
const isModern = maxWireVersion >= 21;
afterEach(async () => {
  await db.dropDatabase();
  rmSync(join(cli.folder, "out"), { recursive: true, force: true });
});

const validator = { $jsonSchema: { required: ["a"] } };
const keyId = new UUID("11111111-2222-4333-8444-555555555555");
const clusteredIndex = { key: { _id: 1 }, unique: true };
const encrypted = (more = {}) => ({
  encryptedFields: { fields: [{ path: "ssn", bsonType: "string", keyId, ...more }] },
});
const engine = (configString) => ({ storageEngine: { wiredTiger: { configString } } });

const OF_EVERY_SERVER = {
  capped: { validator, capped: true, size: 1000, max: 5 },
  bare: { validator: {}, capped: true, size: 4096 },
  stored: { validator, ...engine("block_compressor=zlib"), indexOptionDefaults: engine("prefix_compression=false") },
  collated: { validator, collation: { locale: "fr", strength: 1 } },
};
const OF_MODERN_SERVERS = {
  clustered: { validator, clusteredIndex, expireAfterSeconds: 3600 },
  cappedClustered: { validator, clusteredIndex, capped: true, expireAfterSeconds: 3600 },
  encrypted: { validator, ...encrypted({ queries: { queryType: "equality" } }) },
  images: { validator, changeStreamPreAndPostImages: { enabled: true } },
  series: { validator: {}, timeseries: { timeField: "at", metaField: "of" }, expireAfterSeconds: 60 },
};
const ALL = { ...OF_EVERY_SERVER, ...(isModern && OF_MODERN_SERVERS) };

const apply = (target, schema, ...flags) => cli.run(["apply", target, "--schema", schema, ...flags]);
const optionsOf = async (collection) => (await db.listCollections({ name: collection }).next())?.options;
const outcomesOf = async (validators, options) =>
  (await applyValidators(db, validators, options)).map(({ outcome }) => outcome);

async function catalog() {
  const infos = await db.listCollections({ name: { $not: /^system\./ } }).toArray();
  return Object.fromEntries(infos.map(({ name, options }) => [name, options]));
}

test("collections are created with all their options, and a pulled folder makes them again", async () => {
  await applyValidators(db, ALL);
  const created = await catalog();
  for (const [collection, { validator: _validator, size: _size, ...options }] of Object.entries(ALL))
    expect(created[collection]).toMatchObject(options);
  expect(new Set(await outcomesOf(ALL))).toEqual(new Set(["unchanged"]));

  await db.createCollection("view", { viewOn: "capped", pipeline: [] });
  expect(await cli.run(["pull", name, "out"])).toMatchObject({
    status: 0,
    stderr: "",
    stdout: expect.stringContaining("view: view"),
  });
  await db.dropDatabase();
  expect(await apply(name, "out")).toMatchObject({ status: 0 });
  expect(await catalog()).toEqual(created);
  expect(await apply(name, "out", "--check")).toMatchObject({ status: 0, stderr: "" });
  expect((await cli.run(["pull", name, "out"])).stdout).not.toContain("written");
});

test("a pulled folder passes lint, also where its collections have no rules", async () => {
  for (const [collection, { validator: _validator, ...options }] of Object.entries(ALL))
    await db.createCollection(`${collection}_alone`, options);
  await applyValidators(db, ALL);
  expect((await cli.run(["pull", name, "out"])).status).toBe(0);
  expect(await cli.run(["lint", "out"])).toMatchObject({ status: 0, stdout: expect.stringMatching(/No findings\n$/) });
});

test.runIf(isModern)("an encrypted collection gets what the driver gives one, also from --print", async () => {
  const file = cli.file(
    "encrypted.yaml",
    `validator: { required: [a] }\nencryptedFields:\n  fields: [{ path: ssn, bsonType: string, keyId: { $uuid: ${keyId} } }]`,
  );
  expect((await apply(`${name}.c`, file, "--print")).stdout).toMatch(
    /\.createCollection\("c", .*encryptedFields.*UUID/,
  );
  expect((await apply(`${name}.c`, file)).status).toBe(0);
  expect(Object.keys(await catalog()).sort()).toEqual(["c", "enxcol_.c.ecoc", "enxcol_.c.esc"]);
  expect(await db.collection("c").indexExists("__safeContent___1")).toBe(true);
  await expect(db.collection("c").insertOne({ a: 1, ssn: "plain" })).rejects.toMatchObject({ code: 121 });
});

test("a Mongoose schema's options count", async () => {
  await applyValidators(db, { c: new mongoose.Schema({ a: String }, { capped: { size: 4096, max: 3 } }) });
  expect(await optionsOf("c")).toMatchObject({ capped: true, size: 4096, max: 3 });
});

describe("an existing collection", () => {
  const capped = { capped: true, size: 4096 };

  test.runIf(isModern).for([
    [{}, capped, "no capped and no size"],
    [capped, { ...capped, size: 8192 }, "size 4096"],
    [{ ...capped, max: 9 }, capped, "max 9"],
    [{ clusteredIndex, expireAfterSeconds: 5 }, { clusteredIndex }, "expireAfterSeconds"],
    [{}, encrypted(), "no encryptedFields"],
    [encrypted({ queries: { queryType: "equality" } }), encrypted(), "equality"],
    [{ changeStreamPreAndPostImages: { enabled: true } }, { changeStreamPreAndPostImages: { enabled: false } }, "true"],
  ])("with %j is held back from %j", async ([stored, stated, words]) => {
    await db.createCollection("c", { validator, ...stored });
    const [plan] = await applyValidators(db, { c: { validator, ...stated } }, { dryRun: true });
    expect(plan).toMatchObject({ outcome: "refused", mismatch: expect.stringContaining(words) });
  });

  test.for([
    [capped, {}],
    [capped, { capped: 1, size: 4096.5, max: 0, writeConcern: { w: 1 }, comment: "x" }],
    [capped, { cappedSize: 4096 }],
    [{}, { capped: false, storageEngine: {}, changeStreamPreAndPostImages: { enabled: false }, max: undefined }],
    [{}, { collation: { locale: "simple" }, expireAfterSeconds: "off" }],
  ])("with %j agrees with %j", async ([stored, stated]) => {
    await db.createCollection("c", { validator, ...stored });
    expect(await outcomesOf({ c: { validator, ...stated } })).toEqual(["unchanged"]);
  });

  test("differs under --check, and takes the validator alone only by force", async () => {
    await db.createCollection("c");
    const script = cli.file("init.js", `db.createCollection("c", ${JSON.stringify({ validator, ...capped })});`);
    const stdout = expect.stringContaining("is meant for capped true and size 4096");
    expect(await apply(name, script)).toMatchObject({ status: 1, stdout });
    expect(await optionsOf("c")).toEqual({});
    expect(await apply(name, script, "--force")).toMatchObject({ status: 0, stderr: stdout });
    expect(await apply(name, script, "--check")).toMatchObject({ status: 1, stdout });
  });
});

test.for([
  [{ validator, validationaction: "warn" }, 'did you mean "validationAction"?'],
  [{ validator, collation: "en" }, "collation must be an object"],
  [{ validator, size: 4096 }, "needs capped"],
  [{ validator, expireAfterSeconds: 5 }, "needs clusteredIndex"],
  [{ validator, viewOn: "a" }, "view, which cannot have a validator"],
  [{ validator, timeseries: { timeField: "at" } }, "time series collection, which cannot have a validator"],
  [{ capped: true, size: 4096 }, "have no validator"],
])("%j stops all", async ([options, words]) => {
  await expect(applyValidators(db, { a: validator, c: options })).rejects.toThrow(words);
  expect(await catalog()).toEqual({});
});

test
  .runIf(isModern)
  .for([
    { capped: true, size: 4096, clusteredIndex },
    { capped: true, clusteredIndex },
    { capped: true, size: -1 },
    { capped: true, size: 2 ** 51 },
    { capped: true, size: 4096, max: 2 ** 31 },
    { max: 5 },
    { clusteredIndex, expireAfterSeconds: -1 },
    { clusteredIndex, expireAfterSeconds: "5" },
    { encryptedFields: { fields: [] }, validationAction: "warn" },
    { encryptedFields: { fields: [] }, validationLevel: "moderate" },
    { encryptedFields: { fields: [] }, validationLevel: "off" },
    { encryptedFields: { fields: [] }, capped: true, size: 4096 },
  ])("lint and a dry run refuse %j, as the server does", async (others) => {
  const options = { validator, ...others };
  await expect(db.command({ create: "c", ...options })).rejects.toMatchObject({ name: "MongoServerError" });
  await expect(applyValidators(db, { c: options }, { dryRun: true })).rejects.toThrow(TypeError);
  const { status, stdout } = await cli.run(["lint", cli.file("refused.json", options)]);
  expect([status, stdout]).toEqual([1, expect.stringContaining("invalid-option")]);
});

test("a collation that the server refuses stops a folder before any change, and a dry run too", async () => {
  mkdirSync(join(cli.folder, "out"));
  cli.file("out/a.json", validator);
  cli.file("out/b.json", { validator, collation: { locale: "english" } });
  for (const flags of [["--dry-run"], []])
    expect(await apply(name, "out", ...flags)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/b\.json.*collation.*english/),
    });
  expect(await catalog()).toEqual({});
});

test("a file of options alone is not taken for a query", async () => {
  const { status, stderr } = await apply(`${name}.c`, cli.file("alone.json", { capped: true, size: 4096 }));
  expect([status, stderr]).toEqual([2, expect.stringContaining("and no validator")]);
});

test("a backup and a revision create the collection again with its options", async () => {
  await db.createCollection("c", { validator, capped: true, size: 4096 });
  await apply(`${name}.c`, cli.file("next.json", { required: ["b"] }), "--backup", "old.json", "--history");
  for (const source of [
    ["--schema", "old.json"],
    ["--revision", "0"],
  ]) {
    await db.dropCollection("c");
    expect((await cli.run(["apply", `${name}.c`, ...source])).status).toBe(0);
    expect(await optionsOf("c")).toMatchObject({ validator, capped: true, size: 4096 });
  }
});

test.runIf(isModern)("a pulled file of format 2 is applied", async () => {
  const file = fileURLToPath(new URL("../../fixtures/pulled-format-2.json", import.meta.url));
  expect((await apply(`${name}.c`, file)).status).toBe(0);
  expect(await optionsOf("c")).toMatchObject({ validator, clusteredIndex, expireAfterSeconds: 3600 });
});

test("pull says what a file lacks, and fails where it may not overwrite that", async () => {
  await db.createCollection("c", { validator, validationAction: "warn", capped: true, size: 4096 });
  mkdirSync(join(cli.folder, "out"));
  const pull = (...flags) => cli.run(["pull", name, "out", ...flags]);
  const lacking = { status: 2, stderr: expect.stringContaining("(validationAction, capped, size)") };
  cli.file("out/c.yaml", "required: [a]");
  expect(await pull("--force")).toMatchObject(lacking);
  expect(existsSync(join(cli.folder, "out/c.json"))).toBe(false);

  rmSync(join(cli.folder, "out/c.yaml"));
  cli.file("out/c.json", validator);
  expect(await pull()).toMatchObject(lacking);
  expect((await pull("--force")).status).toBe(0);
  expect(JSON.parse(readFileSync(join(cli.folder, "out/c.json")))).toMatchObject({ capped: true, size: 4096 });
});

test("a diff lists other options, and does not call new encryption safe", async () => {
  const diffTo = (options) => diffValidators({ validator }, { validator, ...options });
  expect(await diffTo({ expireAfterSeconds: 5 })).toMatchObject({
    verdict: "safe",
    changes: [{ before: "no expireAfterSeconds", after: "expireAfterSeconds 5" }],
  });
  expect(await diffTo(encrypted())).toMatchObject({ verdict: "unknown", undecided: { keyword: "encryptedFields" } });
});
