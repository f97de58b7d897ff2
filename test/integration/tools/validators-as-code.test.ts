import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "@mongodb-js/shell-bson-parser";
import { BSON, Decimal128, Double, Long } from "mongodb";
import { afterEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { applyValidators, explainValidation } from "../../../src/index.js";
import { TYPED } from "../../../src/mongo/bson/typed.js";
import { commandLine } from "../../support/cli.js";
import { privateServer } from "../../support/database.js";
import { warningsDuring } from "../../support/warnings.js";

const server = await privateServer({ auth: true });
const cli = commandLine(server.uri);
const admin = server.client.db("admin");
const failOn = (command, data, mode = { times: 1 }) =>
  admin.command({ configureFailPoint: "failCommand", mode, data: { failCommands: [command], ...data } });
afterEach(() => admin.command({ configureFailPoint: "failCommand", mode: "off" }));

const needs = (...required) => ({ $jsonSchema: { required } });
let made = 0;

/** A new database, and a folder of the same name that holds these files. */
async function setUp(collections, files = {}) {
  const name = `code${++made}`;
  const db = server.client.db(name);
  for (const [collection, validator] of Object.entries(collections))
    await db.createCollection(collection, { validator });
  mkdirSync(join(cli.folder, name));
  for (const [file, content] of Object.entries(files)) cli.file(`${name}/${file}`, content);
  const rules = async () => {
    const { cursor } = await db.command({ listCollections: 1, filter: { name: { $ne: "mongo_why_history" } } }, TYPED);
    const entries = cursor.firstBatch.map(({ name, options }) => [
      name,
      BSON.EJSON.serialize(options.validator ?? {}, { relaxed: false }),
    ]);
    return Object.fromEntries(entries);
  };
  return { name, db, rules, apply: (...flags) => cli.run(["apply", name, "--schema", name, ...flags]) };
}

test("what pull writes, apply finds unchanged and puts back, under any name", async () => {
  const numbers = {
    $jsonSchema: {
      properties: { n: { enum: [1, new Double(2), Long.fromNumber(3), new Decimal128("4.0"), 2 ** 60] } },
    },
  };
  const names = ["a/../../up", "a#b%41", "Users", "users", "con", " hidden", 'q"; x\n', "é".repeat(110)];
  const { name, db, rules, apply } = await setUp({
    ...Object.fromEntries(names.map((one) => [one, numbers])),
    query: { sku: /^a/i },
    plain: {},
  });
  await explainValidation(db).createCollection("messages", {
    validator: { $jsonSchema: { required: ["a"], errorMessage: "give a" } },
  });
  await db.createCollection("view", { viewOn: "plain", pipeline: [] });
  expect((await cli.run(["pull", name, name])).status).toBe(0);
  expect(new Set(readdirSync(join(cli.folder, name)).map((file) => file.toLowerCase())).size).toBe(names.length + 2);
  expect(await apply("--check")).toMatchObject({ status: 0, stdout: expect.stringContaining("left alone: plain") });

  const before = await rules();
  for (const one of [...names, "messages", "query"]) await db.command({ collMod: one, validator: needs("other") });
  expect(await cli.run(["pull", name, name])).toMatchObject({ status: 2, stderr: expect.stringContaining("--force") });
  expect((await apply("--check")).status).toBe(1);
  const printed = (await apply("--print")).stdout.trimEnd().split("\n");
  expect(
    printed
      .map((line) => parse(/runCommand\((.*)\);$/.exec(line)[1].replaceAll("BSONRegExp", "RegExp")).collMod)
      .sort(),
  ).toEqual([...names, "messages", "query"].sort());
  expect((await apply()).status).toBe(0);
  expect(await rules()).toEqual(before);
});

test("one collection that is held back holds back all", async () => {
  const { db, rules, apply } = await setUp(
    { a: {}, b: {} },
    { "a.json": needs("x"), "b.yaml": "required: [x]", "c.json": needs("x") },
  );
  await db.collection("b").insertOne({});
  const { status, json } = await apply("--json");
  expect([status, json().map(({ outcome }) => outcome), await rules()]).toEqual([
    1,
    ["skipped", "refused", "skipped"],
    { a: {}, b: {} },
  ]);
});

test("a failure part-way says how far it got, and the same command finishes with the same backup", async () => {
  const { name, rules, apply } = await setUp(
    { a: needs("old"), b: needs("old"), c: {} },
    { "a.json": needs("x"), "b.json": needs("x"), "c.json": needs("x") },
  );
  const before = await rules();
  await failOn("collMod", { errorCode: 8 }, { skip: 1 });
  expect((await apply("--backup", "saved")).stderr).toContain(
    `Stopped at ${name}.b. Applied: ${name}.a. Not tried: ${name}.c. Once the cause is mended,`,
  );
  await failOn("collMod", {}, "off");
  expect((await apply("--backup", "saved")).stdout).toContain("breaking, and no stored document is affected");
  expect((await cli.run(["apply", name, "--schema", "saved"])).status).toBe(0);
  expect(await rules()).toEqual(before);
});

test.for([
  ["a lost connection", { closeConnection: true }],
  ["a write concern error", { writeConcernError: { code: 64, errmsg: "waiting for replication timed out" } }],
  ["Ctrl-C", { blockConnection: true, blockTimeMS: 1500 }],
])("after %s it may have been applied, and the same command succeeds", async ([kind, data]) => {
  const { name, db } = await setUp({ a: needs("old") }, { "a.json": needs("x") });
  const args = ["apply", `${name}.a`, "--schema", `${name}/a.json`, "--backup", `${name}.json`, "--history"];
  const { count } = await failOn("collMod", data);
  const child = cli.start(args);
  const [stderr, closed] = [child.stderr.toArray(), once(child, "close")];
  if (kind === "Ctrl-C") {
    await admin.command({ waitForFailPoint: "failCommand", timesEntered: count + 1, maxTimeMS: 30_000 });
    child.kill("SIGINT");
    await expect
      .poll(() => admin.command({ currentOp: 1, "command.collMod": "a" }).then(({ inprog }) => inprog), {
        timeout: 30_000,
      })
      .toEqual([]);
  }
  await closed;
  expect((await stderr).join("")).toContain("may have been applied");
  expect((await cli.run(args)).status).toBe(0);
  expect(readFileSync(join(cli.folder, `${name}.json`), "utf8")).toContain('"old"');
  expect(
    await db
      .collection("mongo_why_history")
      .find({}, { projection: { revision: 1, unconfirmed: 1, _id: 0 } })
      .toArray(),
  ).toEqual([{ revision: 1 }]);
});

test("rules that change during the audit are not overwritten", async () => {
  const { db, rules } = await setUp({ a: {} });
  const { collection } = db;
  vi.spyOn(db, "collection").mockImplementationOnce((name) => {
    const handle = collection.call(db, name);
    handle.countDocuments = () => db.command({ collMod: "a", validator: needs("theirs") }).then(() => 0);
    return handle;
  });
  await expect(applyValidators(db, { a: needs("ours") })).rejects.toMatchObject({
    code: "MONGO_WHY_RULES_CHANGED",
    message: expect.stringContaining("changed meanwhile"),
  });
  expect(await rules()).toEqual({ a: needs("theirs") });
});

test("a document that turns invalid just before collMod gives the status 1", async () => {
  const { db, apply } = await setUp({ a: {} }, { "a.json": needs("x") });
  const { count } = await failOn("collMod", { blockConnection: true, blockTimeMS: 1500 });
  const applying = apply();
  await admin.command({ waitForFailPoint: "failCommand", timesEntered: count + 1, maxTimeMS: 30_000 });
  await db.collection("a").insertOne({}, { bypassDocumentValidation: true });
  const stdout = expect.stringMatching(/Applied.*1 document turned invalid.*x is required/s);
  expect(await applying).toMatchObject({ status: 1, stdout });
});

test("--check needs only listCollections", async () => {
  const { name, apply } = await setUp({ a: needs("x") }, { "a.json": needs("y") });
  await admin.command({
    createRole: "lister",
    privileges: [{ resource: { db: name, collection: "" }, actions: ["listCollections"] }],
    roles: [],
  });
  await admin.command({ createUser: "ci", pwd: "secret", roles: ["lister"] });
  expect(await apply("--check", "--uri", server.uri.replace("root:root", "ci:secret"))).toMatchObject({
    status: 1,
    stderr: "",
  });
});

test("the library takes any schema, and warns where a migration would not look", async () => {
  const { db, rules } = await setUp({ orders: {} });
  await db.collection("orders").insertOne({});
  const schemas = { orders: z.object({ n: z.int() }), order: needs("x") };
  const outcomes = async (options) =>
    (await applyValidators(explainValidation(db), schemas, options)).map(({ outcome }) => outcome);
  expect(await warningsDuring(async () => expect(await outcomes()).toEqual(["refused", "skipped"]))).toEqual([
    expect.stringContaining("orders was not applied"),
    expect.stringContaining('did you mean "orders"?'),
  ]);
  expect([await outcomes({ action: "warn", dryRun: true }), await rules()]).toEqual([
    ["dry-run", "dry-run"],
    { orders: {} },
  ]);
  expect([await outcomes({ action: "warn" }), await outcomes()]).toEqual([
    ["applied", "applied"],
    ["unchanged", "unchanged"],
  ]);
  expect(await db.listCollections({ name: "mongo_why_history" }).toArray()).toEqual([]);
  await expect(outcomes({ dryrun: true })).rejects.toThrow('did you mean "dryRun"?');
});

test("a history of format 1 is listed, and gone back to", async () => {
  const { name, db, rules } = await setUp({ orders: needs("now") });
  await db
    .collection("mongo_why_history")
    .insertMany(
      BSON.EJSON.parse(readFileSync(new URL("../../fixtures/history-format-1.json", import.meta.url), "utf8")),
    );
  expect((await cli.run(["history", `${name}.orders`, "--json"])).json()).toMatchObject([
    { revision: 1, action: "warn", replaced: null },
    { revision: 2, replaced: { action: "warn" } },
  ]);
  expect((await cli.run(["apply", `${name}.orders`, "--revision", "1"])).status).toBe(0);
  expect(await rules()).toEqual({
    orders: { $jsonSchema: { properties: { price: { minimum: { $numberDouble: "5.0" } } } } },
  });
  expect((await cli.run(["apply", `${name}.orders`, "--revision", "3"])).stderr).toContain("has no revision 3");
});

test("pull leaves a file alone that was written by hand, and that the server follows", async () => {
  const schema = { type: "object", properties: { n: { type: "integer", errorMessage: "count it" } } };
  const { name, apply } = await setUp({ a: {} }, { "a.json": schema });
  expect((await apply()).stdout).toContain("+ custom messages in 1 place");
  expect(await cli.run(["pull", name, name])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("unchanged"),
  });
});
