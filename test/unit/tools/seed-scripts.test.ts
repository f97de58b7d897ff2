import { describe, expect, test } from "vitest";
import { scriptWrites } from "../../../src/tools/files/documents/seed-script.js";
import { commandLine } from "../../support/cli.js";

const cli = commandLine();
const rules = (schema: object) => `{ validator: { $jsonSchema: ${JSON.stringify(schema)} } }`;
const CRATES = `db.createCollection("crates", ${rules({ required: ["kg"], properties: { kg: { bsonType: "int" } } })});`;
const PALLETS = `db.createCollection("pallets", ${rules({ required: ["bay"] })});`;
const check = (lines: string[], ...flags: string[]) =>
  cli.run(["check", cli.file("seed.js", lines.join("\n")), "--schema", "seed.js", ...flags]);

describe("a script's inserts are read", () => {
  test.each([
    ["db.a.insertMany([{ n: 1 }], { ordered: false })", "a"],
    ['use shop\ndb["a"].insert({ n: 1 })', "shop.a"],
    ['use("shop"); db.getCollection("a").insert([{ n: 1 }])', "shop.a"],
    ['const x = db.getSiblingDB("x"), y = db.getSiblingDB("y"); x.a.b.insertOne({ n: 1 })', "x.a.b"],
    ['const name = "a", c = client.db("x").collection(name); await c.insertOne({ n: 3 - 2 })', "x.a"],
    ["const data = { a: [{ n: 1 }] }; try { db.a.insertMany([...data.a]) } catch (e) { print(e) }", "a"],
    ["const all = [{ n: 1 }]; all.forEach((one) => db.a.insertOne(one))", "a"],
    ['try { db = db.getSiblingDB("x"); db.a.insertOne({ n: 1 }) } finally {}', "x.a"],
    ['db = db.getSiblingDB("x"); db.a.insertOne({ n: 1 }); db.a.find().sort({ n: 1 })', "x.a"],
    ['const x = db.getSiblingDB("x"), a = x.a; a.insertOne({ n: 1 }); a.find().sort({ n: 1 })', "x.a"],
    ["for (const n of [1]) db.a.insertOne({ n })", "a"],
    ["db.a.insertMany([1].map((n) => ({ n })))", "a"],
    ['function fill(name, all) { db[name].insertMany(all) } fill("a", [{ n: 1 }])', "a"],
    ["#!/bin/sh\nmongosh <<EOF\nuse shop\ndb.a.insertOne({ n: 1 })\nEOF\n", "shop.a"],
  ])("finds the document and its collection in %j", (text, namespace) => {
    const writes = scriptWrites(text, "seed").map(({ database, collection, documents, gaps }) => ({
      namespace: [database ?? [], collection].flat().join("."),
      documents: documents.map(({ document }) => document),
      gaps,
    }));
    expect(writes).toEqual([{ namespace, documents: [{ n: 1 }], gaps: [] }]);
  });

  test("with dates reckoned from now, and the ids of earlier inserts", () => {
    const text = `const now = new Date(), one = db.a.insertOne({}), all = db.a.insertMany([{}, { _id: 5 }]);
      db.b.insertOne({ a: new Date(Date.now() - 864e5), b: new Date(now.getTime() + 1), c: one.insertedId, d: all.insertedIds[0], e: all.insertedIds[1] })`;
    const [{ document, gaps }] = scriptWrites(text, "seed")[2].documents;
    expect(Object.values(document).map((value) => value?.constructor.name)).toEqual([
      "Date",
      "Date",
      "ObjectId",
      "ObjectId",
      undefined,
    ]);
    expect(gaps).toMatchObject([{ line: 2, steps: ["e"] }]);
  });

  test.each([
    "const all = [{ n: 1 }]; all.push({}); db.a.insertMany(all)",
    "const all = [{ n: 1 }]; all.forEach((one) => { one.n = 2; db.a.insertOne(one) })",
    "[{ n: 1 }].forEach((one) => { delete one.n; db.a.insertOne(one) })",
    "db.a.insertOne({ n: 1, ...more() })",
    "db.a.insertOne({ [key()]: 1 })",
    "db.a.insertMany(JSON.parse(cat('a.json')))",
    "db.a.insertOne([{ n: 1 }])",
    "const a = [a, a]; db.a.insertMany(a)",
    "db.a.bulkWrite([{ insertOne: { document: { n: 1 } } }])",
    "db.a.updateOne({}, { $set: { n: 1 } }, { upsert: true })",
    'db.runCommand({ insert: "a", documents: [{ n: 1 }] })',
    'load("more.js")',
  ])("and not guessed at: %j", (text) => {
    const [{ documents, gaps }] = scriptWrites(`\n${text}`, "seed");
    expect([documents, gaps[0]?.line]).toEqual([[], 2]);
  });
});

describe("check of a seed script", () => {
  test("holds each insert to the validator of its own collection", async () => {
    const inserts = [
      "db.crates.insertMany([{ kg: 1 },",
      "{ bay: 1 }]);",
      "db.pallets.insertOne({ bay: 1 });",
      "db.logs.insertOne({});",
    ];
    const { status, json } = await check([CRATES, PALLETS, "db.crates.createIndex({ kg: 1 });", ...inserts], "--json");
    expect(status).toBe(1);
    expect(json()).toMatchObject({
      total: 3,
      invalid: 1,
      groups: [{ namespace: "crates", path: "kg", examples: [{ file: "seed.js", line: 5 }] }],
      withoutValidator: ["logs"],
    });
  });

  test("keeps apart two databases' collections of one name", async () => {
    const other = PALLETS.replace("pallets", "crates");
    const lines = [
      "use a",
      CRATES,
      "db.crates.insertOne({ kg: 1 })",
      "use b",
      other,
      "db.crates.insertOne({ bay: 1 })",
    ];
    expect((await check([...lines, "use c", "db.crates.insertOne({})"])).stdout).toBe(
      "a.crates: 1 document, none invalid\nb.crates: 1 document, none invalid\nc.crates: not checked, as no validator is given for it\n",
    );
  });

  test("names a value that needs running, and checks the rest of its document", async () => {
    const lines = [
      CRATES,
      "db.crates.insertOne({ kg: weigh() });",
      "db.crates.insertOne({ by: who() });",
      "db[pick()].insertOne({});",
    ];
    expect((await check(lines, "--json")).json()).toMatchObject({
      total: 2,
      groups: [{ keyword: "required", examples: [{ line: 3 }] }],
      unread: [{ line: 2, problem: "kg needs running: weigh()" }, { line: 3 }, { line: 4 }],
    });
    expect((await check(lines)).stdout).toContain("seed.js:2: kg needs running");
  });

  test("gives no all-clear where nothing could be read", async () => {
    const { status, stderr } = await check([CRATES, "db.crates.insertMany(made());"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("seed.js:2: ")]);
  });

  test("finds a repeated _id only where the two documents meet", async () => {
    const insert = (name: string) => `db.${name}.insertOne({ _id: 1, kg: 1, bay: 1 });`;
    const lines = [
      CRATES,
      PALLETS,
      insert("crates"),
      insert("pallets"),
      insert("crates"),
      "db.crates.deleteMany({});",
      insert("crates"),
    ];
    expect((await check(lines, "--json")).json().groups).toMatchObject([
      { keyword: "unique", examples: [{ line: 5 }] },
    ]);
  });

  test.each([
    [1, "db.crates.insertMany({ kg: 1 });"],
    [1, "const one = { kg: 1 }; db.crates.insertMany(one);"],
    [1, "if (fresh()) db.crates.insertMany({ kg: 1 }, { kg: 2 });"],
    [1, "db.crates.insertMany([]);"],
    [1, "db.logs.insertMany({ kg: 1 });"],
    [2, "function fill(all) { db.crates.insertMany(all) } fill({ kg: 1 });"],
    [0, "function fill(all) { if (all.length) db.crates.insertMany(all) } fill([]); fill([{ kg: 1 }]);"],
    [0, "db.crates.createIndex({ kg: 1 }, { unique: true }); db.crates.insertMany([{ kg: 1 }, { kg: 2 }]);"],
  ])("gives %i for what insertMany gets in %j", async (expected, line) => {
    const { status, stdout, stderr } = await check([CRATES, line]);
    expect([status, (stdout + stderr).includes("seed.js:2: insertMany() fails")]).toEqual([expected, expected !== 0]);
  });

  test("says where an insert comes before its validator", async () => {
    const { stderr } = await check(["db.crates.insertOne({});", CRATES]);
    expect(stderr).toContain("seed.js:2: earlier inserts into crates");
  });

  test("hints at a double in a way that works when followed", async () => {
    const validator = `db.createCollection("beds", ${rules({ properties: { area: { bsonType: "double" } } })});`;
    const { stdout } = await check([validator, "db.beds.insertOne({ area: 4.0 });"]);
    const hinted = /write it as ([^;]+)/.exec(stdout)?.[1];
    expect((await check([validator, `db.beds.insertOne({ area: ${hinted} });`])).stdout).toBe(
      "1 document, none invalid\n",
    );
  });
});

test("documents that only mention an insert are no script", async () => {
  const text = "// for db.a.insertMany()\n{ a: 1, b: 2 }\n{ a: 3 }";
  expect((await cli.run(["infer", cli.file("d.js", text)])).json().$jsonSchema.required).toEqual(["a"]);
});

test("infer leaves out a document that needs running, and says so", async () => {
  const { json, stderr } = await cli.run(["infer", cli.file("s.js", "db.a.insertMany([{ n: 1 },\n{ n: f() }])")]);
  expect([json().$jsonSchema.properties.n, stderr]).toEqual([{ bsonType: "int" }, expect.stringContaining("s.js:2: ")]);
});
