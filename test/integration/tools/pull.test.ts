import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BSON, ObjectId } from "mongodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { diffValidators } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const CASELESS = { locale: "en", strength: 2 };
const OPEN = { status: { $in: ["open"] } };
let made = 0;

function newDatabase() {
  const db = server.client.db(`${server.db.databaseName}_${++made}`);
  onTestFinished(() => db.dropDatabase());
  return db;
}

/** Pulls a collection `c` that has these options, and gives a way to apply the folder to any database. */
async function pulled(options) {
  const source = newDatabase();
  await source.createCollection("c", options);
  const folder = source.databaseName;
  const pull = await cli.run(["pull", folder, folder]);
  expect(pull.status, pull.stderr).toBe(0);
  const apply = (db, ...flags) => cli.run(["apply", db.databaseName, "--schema", folder, ...flags]);
  return { source, folder, pull, apply };
}

describe("a collation", () => {
  test("is kept, and a new collection is created with it", async () => {
    const { source, folder, apply } = await pulled({ validator: OPEN, collation: CASELESS });
    const target = newDatabase();
    expect((await apply(target)).status).toBe(0);
    await target.collection("c").insertOne({ status: "OPEN" });
    for (const db of [source, target]) expect(await apply(db, "--check")).toMatchObject({ status: 0, stderr: "" });
    expect(JSON.parse(readFileSync(join(cli.folder, folder, "c.json"))).collation).not.toHaveProperty("version");
    expect((await cli.run(["pull", folder, folder])).stdout).toContain("unchanged");
  });

  test("that differs is reported, and holds back rules that depend on it", async () => {
    const { apply } = await pulled({ validator: OPEN, collation: CASELESS });
    const [same, bare] = [newDatabase(), newDatabase()];
    await same.createCollection("c", { validator: OPEN });
    await bare.createCollection("c");
    const stdout = expect.stringMatching(
      /has no collation, and its validator is meant for the collation \{locale: "en", strength: 2\}/,
    );
    expect(await apply(same, "--check")).toMatchObject({ status: 1, stdout });
    expect(await apply(bare)).toMatchObject({ status: 1, stdout });
    expect(await bare.collection("c").options()).toEqual({});
  });

  test("of a dump decides its query rules, also for a collection named oplog", async () => {
    mkdirSync(join(cli.folder, "dump/shop"), { recursive: true });
    cli.file("dump/oplog.bson", BSON.serialize({ op: "n" }));
    cli.file(
      "dump/shop/oplog.bson",
      Buffer.concat(["OPEN", "shut"].map((status, _id) => BSON.serialize({ _id, status }))),
    );
    cli.file("dump/shop/oplog.metadata.json", {
      options: { validator: OPEN, collation: { ...CASELESS, version: "1.0" } },
      indexes: [],
    });
    const { collections, groups } = (await cli.run(["check", "dump", "--uri", server.uri, "--json"])).json();
    expect([collections, groups[0].exampleIds]).toEqual([[{ namespace: "shop.oplog", total: 2, invalid: 1 }], [1]]);
  });
});

test.for([
  { $jsonSchema: { properties: { $oid: { bsonType: "string" } } } },
  { $jsonSchema: { properties: { a: { properties: { $date: {} }, dependencies: { $numberLong: ["b"] } } } } },
  { $jsonSchema: { properties: { a: { enum: [{ $oid: "0".repeat(24) }, new ObjectId(), { $fields: [] }] } } } },
  { type: "invoice", required: true },
  { type: "object" },
  { required: ["a"], properties: { b: 1 } },
  { title: "x", typ: 1 },
])("what pull and a backup write of %j, apply puts back as it was", async (validator) => {
  const { source, folder, apply } = await pulled({ validator });
  const target = newDatabase();
  const stored = async (db) => (await db.collection("c").options()).validator;
  // Lint takes a query on a list named `required` for a schema that has lost its $jsonSchema.
  const force = Array.isArray(validator.required) ? ["--force"] : [];
  const applied = await apply(target, ...force);
  expect(applied.status, applied.stdout + applied.stderr).toBe(0);
  expect(await stored(target)).toEqual(validator);
  for (const db of [source, target]) expect((await apply(db, "--check")).status).toBe(0);

  const applyTo = (...flags) => cli.run(["apply", `${target.databaseName}.c`, ...flags]);
  for (const back of [
    ["--schema", `${folder}.json`],
    ["--revision", "0"],
  ]) {
    await applyTo("--schema", cli.file("other.json", OPEN), "--backup", `${folder}.json`, "--history");
    expect(await stored(target)).toEqual(OPEN);
    await applyTo(...back, ...force);
    expect(await stored(target)).toEqual(validator);
  }
});

describe("a diff is about what the server would refuse", () => {
  const rules = (validationLevel, validationAction, required = ["a"]) => ({
    validator: { $jsonSchema: { required } },
    validationLevel,
    validationAction,
  });

  test.for([
    ["warn to error", rules("strict", "warn"), rules("strict", "error"), "breaking", ["validationAction"]],
    ["off to strict", rules("off", "error"), rules("strict", "error"), "breaking", ["validationLevel"]],
    ["moderate to strict", rules("moderate", "error"), rules("strict", "error"), "breaking", ["validationLevel"]],
    ["error to warn", rules("strict", "error"), rules("strict", "warn"), "safe", ["validationAction"]],
    ["tighter rules under warn", rules("strict", "warn"), rules("strict", "warn", ["a", "b"]), "safe", ["required"]],
    ["off to strict under warn", rules("off", "warn"), rules("strict", "warn"), "safe", ["validationLevel"]],
    [
      "a new collation",
      { validator: OPEN, collation: CASELESS },
      { validator: OPEN, collation: { locale: "simple" } },
      "unknown",
      ["collation"],
    ],
  ])("%s", async ([, before, after, verdict, keywords]) => {
    const { status, json } = await cli.run(["diff", cli.file("a.json", before), cli.file("b.json", after), "--json"]);
    expect(status).toBe(verdict === "safe" ? 0 : 1);
    for (const diff of [json(), await diffValidators(before, after)])
      expect([diff.verdict, diff.changes.map(({ keyword }) => keyword)]).toEqual([verdict, keywords]);
  });
});
