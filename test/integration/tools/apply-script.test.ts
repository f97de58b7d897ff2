import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const { uri, db } = await scratchDatabase();
const cli = commandLine(uri);
afterEach(() => db.dropDatabase());

const create = (name, field) =>
  `db.createCollection("${name}", { validator: { $jsonSchema: { required: ["${field}"] } } });\n`;
const apply = (schema, ...flags) => cli.run(["apply", db.databaseName, "--schema", schema, ...flags]);

async function requiredFields() {
  const infos = await db.listCollections({ name: { $ne: "mongo_why_history" } }).toArray();
  return Object.fromEntries(infos.map(({ name, options }) => [name, options.validator?.$jsonSchema?.required[0]]));
}

test("a script's validators are checked, printed, applied with a history, and put back", async () => {
  await db.createCollection("a", { validator: { $jsonSchema: { required: ["old"] } } });
  const script = cli.file("init.js", create("a", "x") + create("b", "y"));
  const { status, json } = await apply(script, "--check", "--json");
  expect([status, ...json().map(({ outcome }) => outcome)]).toEqual([1, "differs", "differs"]);
  expect((await apply(script, "--print")).stdout).toMatch(/^.*collMod: "a".*\n.*create: "b".*\n$/);

  expect((await apply(script, "--backup", "saved", "--history")).status).toBe(0);
  expect(await requiredFields()).toEqual({ a: "x", b: "y" });
  expect(await db.collection("mongo_why_history").distinct("collection")).toEqual(["a", "b"]);
  expect(readdirSync(join(cli.folder, "saved"))).toEqual(["a.json", "b.json"]);

  expect((await apply("saved")).status).toBe(0);
  expect(await requiredFields()).toEqual({ a: "old", b: undefined });
});

test("of a script for several databases, only this one's validators are applied", async () => {
  const text = `use ${db.databaseName}\n${create("a", "x")}use logs\n${create("a", "y")}${create("b", "y")}`;
  const { stderr } = await apply(cli.file("two.js", text));
  expect(stderr).toContain('left out: "logs.a", "logs.b"');
  expect(await requiredFields()).toEqual({ a: "x" });
});

test("where none of a script's databases is this one, one has to be chosen", async () => {
  const script = cli.file("others.js", `use shop\n${create("a", "x")}use logs\n${create("b", "y")}`);
  const { status, stderr } = await apply(script);
  expect([status, await requiredFields()]).toEqual([2, {}]);
  expect(stderr).toContain('choose among "shop", "logs"');
  expect((await apply(`${script}#logs`)).stderr).toContain("is written for the database logs");
  expect(await requiredFields()).toEqual({ b: "y" });
});

test.each([
  [
    "exports",
    'export const userSchema = { required: ["x"] }, postSchema = { required: ["y"] };',
    "names no collection",
  ],
  ["branches", `if (p) ${create("a", "x")}else ${create("a", "y")}${create("b", "y")}`, '"a:1", "a:2"'],
])("no collection is guessed for %s", async (_, text, message) => {
  const { status, stderr } = await apply(cli.file("unsure.js", text));
  expect([status, await requiredFields()]).toEqual([2, {}]);
  expect(stderr).toContain(message);
});

test.each([
  ["bracket", 'db.createCollection("b"), { validator: { x: 1 } };', "a bracket closes"],
  ["setting", 'db.runCommand({ collMod: "b", validationAction: "error" });', "sets options of b"],
  ["namesake", create("b", "y"), 'not for "b"'],
])("rules that are left out give the status 2: %s", async (folder, text, words) => {
  mkdirSync(join(cli.folder, folder));
  cli.file(`${folder}/a.js`, create("a", "x") + text);
  const incomplete = { status: 2, stderr: expect.stringMatching(`not all could be read: .*${words}`) };
  expect(await apply(folder)).toMatchObject(incomplete);
  expect(await requiredFields()).toEqual({ a: "x" });
  expect(await cli.run(["diff", folder, folder])).toMatchObject(incomplete);
});

test.each([[[]], [["--run"]]])("a collection keeps the options of a call that sets no validator %j", async (flags) => {
  const text = `if (!db.getCollectionNames().includes("a")) db.createCollection("a", { capped: true, size: 4096 });
    db.runCommand({ collMod: "a", validator: { $jsonSchema: { required: ["x"] } } });`;
  expect((await apply(cli.file("steps.js", text), ...flags)).status).toBe(0);
  expect(await db.collection("a").options()).toMatchObject({ capped: true, validator: {} });
});
