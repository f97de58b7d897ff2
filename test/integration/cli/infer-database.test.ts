import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DBRef } from "mongodb";
import { expect, onTestFinished, test } from "vitest";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
let made = 0;

/** A database with these collections, and a folder of the same name to infer it into. */
async function createDatabase(collections) {
  const name = `${server.db.databaseName}_${++made}`;
  const db = server.client.db(name);
  onTestFinished(() => db.dropDatabase());
  for (const [collection, documents] of Object.entries(collections))
    await db.collection(collection).insertMany(documents);
  return {
    db,
    name,
    infer: (...flags) => cli.run(["infer", "--database", name, "--out", name, ...flags]),
    listFiles: () => readdirSync(join(cli.folder, name)).sort(),
    read: (file) => JSON.parse(readFileSync(join(cli.folder, name, file), "utf8")),
  };
}

test("a collection is read whole up to the size of the sample, and says which it was", async () => {
  const { namespace } = await server.collection(
    {},
    Array.from({ length: 20 }, (_, _id) => ({ _id })),
  );
  const [whole, part] = await Promise.all(
    ["20", "19"].map((size) => cli.run(["infer", "--collection", namespace, "--sample", size])),
  );
  expect(whole.stderr).toContain(`${namespace}: all 20 documents`);
  expect(part.stderr).toContain("a random sample of 19 of about 20 documents");
});

test("each collection with documents gets a file that apply takes, whatever its name", async () => {
  const names = ["a/b", "Users", "users", "2024_logs", "index", "é".repeat(101)];
  const documents = () => [{ n: 1, link: new DBRef("users", 1) }];
  const { db, name, infer, listFiles } = await createDatabase(
    Object.fromEntries(names.map((one) => [one, documents()])),
  );
  await db.createCollection("empty");
  await db.createCollection("seen", { viewOn: "users", pipeline: [] });
  if (server.major >= 5) await db.createCollection("series", { timeseries: { timeField: "at" } });

  const { status, stdout } = await infer();
  expect(status).toBe(0);
  expect(listFiles()).toHaveLength(names.length);
  expect(stdout).toContain("empty: no documents\n");
  expect(stdout).toContain(server.major >= 5 ? "seen: view\nseries: time series\n" : "seen: view\n");
  expect(stdout).toMatch(new RegExp(`mongo-why audit ${name} --schema ${name} --values show\n$`));

  const applied = await cli.run(["apply", name, "--schema", name]);
  expect(applied.status, applied.stderr).toBe(0);
  for (const one of names) await expect(db.collection(one).insertOne({ n: "x" })).rejects.toMatchObject({ code: 121 });
  const again = await infer();
  expect(again.stdout).not.toContain("written");
  expect(again.stderr).toContain("users already has a validator");
});

test("a file that differs stops all writing, and --force keeps its level and options", async () => {
  const { name, infer, listFiles, read } = await createDatabase({ a: [{ _id: 1 }], b: [{ _id: 1 }] });
  const settings = { validationLevel: "moderate", validationAction: "warn", collation: { locale: "en" } };
  const old = { validator: { $jsonSchema: { required: ["x"] } }, ...settings };
  mkdirSync(join(cli.folder, name));
  cli.file(join(name, "b.json"), old);
  expect(await infer()).toMatchObject({ status: 2, stderr: expect.stringContaining("b.json (validator); --force") });
  expect([listFiles(), read("b.json")]).toEqual([["b.json"], old]);

  expect((await infer("--force")).status).toBe(0);
  expect(read("b.json")).toEqual({ validator: read("a.json"), ...settings });
});

test("a file in another form is not overwritten", async () => {
  const { name, infer, listFiles } = await createDatabase({ a: [{ _id: 1 }] });
  mkdirSync(join(cli.folder, name));
  cli.file(join(name, "a.yaml"), "required: [x]");
  expect(await infer("--force")).toMatchObject({ status: 2, stderr: expect.stringContaining("only JSON") });
  expect(listFiles()).toEqual(["a.yaml"]);
});

test("a database with no documents is an error", async () => {
  const { infer } = await createDatabase({});
  expect(await infer()).toMatchObject({ status: 2, stderr: expect.stringContaining("no collection with documents") });
});

test("an ObjectId that was stored as a plain object stops neither infer nor the audit's values", async () => {
  const spread = (id) => new Map(Object.entries({ _bsontype: "ObjectID", id }));
  const documents = ["a", "b", "c", "d", spread("x")].map((owner) => ({ owner, shop: spread("y") }));
  const { name, infer } = await createDatabase({ a: documents });
  await infer("--outliers", "25");
  const { status, stdout } = await cli.run(["audit", name, "--schema", name, "--values", "show"]);
  expect([status, stdout]).toEqual([1, expect.stringContaining('found: {_bsontype: "ObjectID", id: "x"} (1)')]);
});

test("text that should have been encrypted becomes no enum", async () => {
  const documents = () => Array.from({ length: 40 }, (_, index) => ({ illness: index % 2 ? "mumps" : "gout" }));
  const { db, infer, read } = await createDatabase({ open: documents(), closed: documents() });
  await db.command({ collMod: "closed", validator: { $jsonSchema: { properties: { illness: { encrypt: {} } } } } });
  await infer("--outliers", "2");
  const enums = ["open.json", "closed.json"].map((file) => read(file).$jsonSchema.properties.illness.enum);
  expect(enums).toEqual([["gout", "mumps"], undefined]);
});
