import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { entriesOf, readValidatorFile } from "../../../src/tools/files/validators/index.js";
import { commandLine } from "../../support/cli.js";

const cli = commandLine();
const getPath = (text, name = "s.js") => join(cli.folder, cli.file(name, text));
const rule = (field) => `{ $jsonSchema: { required: ["${field}"] } }`;
const create = (name, field, handle = "db") =>
  `${handle}.createCollection("${name}", { validator: ${rule(field)} });\n`;
const [A, B] = [rule("x"), rule("y")];

/** Each validator as `DB.COLLECTION:field`. */
async function found(text, name = "s.js", choices = {}) {
  const files = (await entriesOf(getPath(text, name), choices)).map((entry) => entry.read());
  return files.map(
    ({ database, collection, validator }) =>
      `${database ? `${database}.` : ""}${collection}:${(validator.$jsonSchema ?? validator).required}`,
  );
}

const ENSURE = `async function ensure(db, name, validator) {
  const names = await db.listCollections({ name }).toArray();
  if (names.length === 0) return db.createCollection(name, { validator });
  await db.command({ collMod: name, validator });
}\n`;
const TABLE = `const table = { a: ${A}, b: ${B} };\n`;

test.each([
  ["a helper", `${ENSURE}export async function up(db) { await ensure(db, "a", ${A}); await ensure(db, "b", ${B}); }`],
  [
    "a helper of a helper",
    `${ENSURE}const need = (name, field = "y") => ensure(db, name, { $jsonSchema: { required: [field] } });\nneed("a", "x"); need("b");`,
  ],
  [
    "a method",
    `class Setup { set({ name, validator, level }) { this.db.command({ collMod: name, validator, validationLevel: level ?? "strict" }); }\nall() { this.set({ name: "a", validator: ${A} }); this.set({ name: "b", validator: ${B}, level: "off" }); } }`,
  ],
  [
    "entries",
    `${TABLE}for (const [name, validator] of Object.entries(table)) db.createCollection(name, { validator });`,
  ],
  ["keys", `${TABLE}for (const name in table) db.createCollection(name, { validator: table[name] });`],
  [
    "a list, of which another part needs running",
    `const list = [{ name: "a", rules: ${A}, index: make() }, { name: "log" }, { name: "b", rules: ${B} }];\nlist.forEach((one) => { const { name, rules } = one; db.createCollection(name, rules ? { validator: rules } : {}); });`,
  ],
  [
    "a loop that skips an item",
    `const table = { a: ${A}, c: ${A}, b: ${B} };\nfor (const name of Object.keys(table)) { if (name === "c") continue; if (db.getCollectionNames().includes(name)) continue; db.createCollection(name, { validator: table[name] }); }`,
  ],
  [
    "a constant as the command's key",
    `const verb = "collMod";\nconst either = exists ? "collMod" : "create";\ndb.command({ [verb]: "a", validator: ${A} });\ndb.command({ [either]: "b", validator: ${B} });`,
  ],
  [
    "a command that is one of two",
    `${create("a", "x")}const options = { validator: ${B} };\nconst command = exists ? { collMod: "b", ...options } : { create: "b", ...options };\ndb.runCommand(command);`,
  ],
  [
    "a helper that down calls too",
    `${ENSURE}export const down = (db) => ensure(db, "a", {});\nexport const up = (db) => [ensure(db, "a", ${A}), ensure(db, "b", ${B})];`,
  ],
  [
    "options that are left out",
    `const set = (name, validator, more) => db.createCollection(name, { validator, ...more });\nset("a", ${A}); set("b", ${B}, { validationLevel: "off" });\ndb.createCollection("log", () => {});`,
  ],
  ["an exported table", `export const validators = { a: ${A}, b: ${B} };`],
  ["a table in JSON", `{ "a": ${A}, "b": ${B} }`],
])("follows %s to each collection", async (_, text) => {
  expect(await found(text)).toEqual(["a:x", "b:y"]);
});

test("the later of two calls of a helper counts, whatever the order of the functions", async () => {
  const text = `const second = () => db.runCommand({ collMod: "a", validator: ${B} });\nfunction set(validator) { db.runCommand({ collMod: "b", validator }); }\nset(${A}); set(${B});`;
  expect(await found(text)).toEqual(["a:y", "b:y"]);
});

test.each([
  [
    "a helper that changes its parameter",
    `function set(name, v) { v.$jsonSchema.title = name; db.createCollection(name, { validator: v }); }\nset("a", ${A});`,
    /:1: v may be changed/,
  ],
  [
    "a table that is changed",
    `${TABLE}delete table.b;\nfor (const name in table) db.createCollection(name, { validator: table[name] });`,
    /table may be changed/,
  ],
  [
    "a condition on the item",
    `${TABLE}for (const name in table)\nif (name.startsWith("a")) db.createCollection(name, { validator: table[name] });`,
    /:3: this condition decides/,
  ],
  ...[
    'if (name === "a") break;',
    "if (SKIP.includes(name) || exists(name)) continue;",
    'if (p) { if (name < "b") continue; }',
  ].map((exit) => [
    `a loop with ${exit}`,
    `${TABLE}for (const name in table) { ${exit} db.createCollection(name, { validator: table[name] }); }`,
    /:2: this condition decides/,
  ]),
  [
    "a validator that is added to the options",
    `const options = {};\noptions.validator = ${A};\ndb.createCollection("a", options);`,
    /:2: options may be changed/,
  ],
  [
    "a command that is changed",
    `const command = { collMod: "a", validator: ${A} };\ncommand.validationAction = "warn";\ndb.command(command);`,
    /:2: command may be changed/,
  ],
  [
    "an import in both branches",
    `import { v } from "./v.js";\ntry { db.createCollection("a", { validator: v }) } catch { db.command({ collMod: "a", validator: v }) }`,
    /:2: v is not a constant/,
  ],
])("%s needs running", async (_, text, message) => {
  await expect(found(text)).rejects.toThrow(message);
});

test("a loop over a large table takes no time to speak of", async () => {
  const properties = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`f${n}`, { bsonType: "string" }]));
  const table = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`c${n}`, { $jsonSchema: { properties } }]));
  const text = `const t = ${JSON.stringify(table)};\nfor (const name in t) if (t[name]) db.createCollection(name, { validator: t[name] });`;
  expect(await found(text)).toHaveLength(200);
});

test("functions that call each other, or each the last twice, come to an end", async () => {
  const circle = `function f(v) { db.createCollection("a", { validator: ${A} }); g(v); }\nfunction g(v) { f(v); }`;
  expect(await found(circle)).toEqual(["a:x"]);
  const doubling = Array.from({ length: 40 }, (_, n) => `function f${n + 1}() { f${n}(); f${n}(); }`).join("\n");
  await expect(found(`function f0() { ${create("a", "x")} }\n${doubling}`)).rejects.toThrow("too often to follow");
});

test.each([
  ["use", `use one\n${create("a", "x")}use("two");\n${create("b", "y")}`],
  ["an assignment", `db = db.getSiblingDB("one");\n${create("a", "x")}db = conn.getDB("two");\n${create("b", "y")}`],
  [
    "two handles",
    `const NAME = "one";\nconst p = db.getSiblingDB(NAME), q = client.db("two");\n${create("a", "x", "p")}${create("b", "y", "q")}`,
  ],
  [
    "a visit to admin",
    `use one\ndb.getSiblingDB("admin").auth("u", "p");\n${create("a", "x")}${create("b", "y", 'db.getSiblingDB("two")')}`,
  ],
  ["a helper's parameter", `${ENSURE}ensure(client.db("one"), "a", ${A});\nensure(client.db("two"), "b", ${B});`],
  [
    "a helper that uses the shell's db",
    `function set(name, validator) { db.createCollection(name, { validator }); }\nuse one\nset("a", ${A});\nuse two\nset("b", ${B});`,
  ],
  [
    "a loop",
    `for (const [base, name, validator] of [["one", "a", ${A}], ["two", "b", ${B}]]) { const d = db.getSiblingDB(base); d.createCollection(name, { validator }); }`,
  ],
])("follows the database through %s", async (_, text) => {
  expect(await found(text)).toEqual(["one.a:x", "two.b:y"]);
});

test.each([
  [
    "the environment",
    "s.js",
    `db = db.getSiblingDB(process.env.A);\n${create("a", "x")}db = db.getSiblingDB(process.env.B);\n${create("a", "y")}`,
  ],
  [
    "two starts of mongosh",
    "s.sh",
    `mongosh one <<'E'\n${create("a", "x")}E\nmongosh two <<'E'\n${create("a", "y")}E\n`,
  ],
])("keeps apart databases that are named by %s", async (_, name, text) => {
  expect(await found(text, name)).toEqual(["a:x", "a:y"]);
});

test.each([
  ["branches", `if (p) ${create("a", "x")}else ${create("a", "y")}`],
  ["branches in one line", `if (p) ${create("a", "x")}else ${create("a", "y")}`.replaceAll("\n", " ")],
  [
    "names that need running",
    `db.createCollection(env("A"), { validator: ${A} });\ndb.createCollection(env("B"), { validator: ${B} });`,
  ],
  ["long names", create("a".repeat(120), "x") + create(`${"a".repeat(120)}b`, "y")],
  ["another file's helper", `import { ensure } from "./db.js";\nensure("a", ${A});\nensure("b", { validator: ${B} });`],
])("every name that is offered for %s can be chosen", async (_, text) => {
  const path = getPath(text);
  const { message } = await readValidatorFile(path).catch((error) => error);
  const names = [...message.matchAll(/"([^"]+)"/g)].map(([, name]) => name);
  const chosen = await Promise.all(names.map((name) => readValidatorFile(`${path}#${name}`)));
  expect(chosen.map(({ validator }) => validator.$jsonSchema.required)).toEqual([["x"], ["y"]]);
});

test("one validator that a loop gives to several collections needs no choice", async () => {
  const path = getPath(`for (const name of ["a", "b"]) db.createCollection(name, { validator: ${A} });`);
  expect((await readValidatorFile(path)).validator).toEqual({ $jsonSchema: { required: ["x"] } });
});

test.each([
  ["options after the bracket", `db.createCollection("b"), { validator: ${B} };`, /:2: a bracket closes/],
  ["options that another call gets", `print(db.createCollection("b"), { validator: ${B} });`, /:2: a bracket closes/],
  ["a helper for other files", `export ${ENSURE}`, /:4: this validator comes from the parameter validator/],
  ["a level alone", 'db.runCommand({ collMod: "b", validationLevel: "off" });', /options of b and no validator/],
])("says that it leaves out %s", async (_, text, message) => {
  const warnings = [];
  const entries = await entriesOf(getPath(create("a", "x") + text), { warn: (line) => warnings.push(line) });
  expect(entries.map(({ name }) => name)).toEqual(["a"]);
  expect(warnings[0]).toMatch(message);
});

describe("another language", () => {
  const python = 'from pymongo import MongoClient\n\nRULE = {"$jsonSchema": {"additionalProperties": False}}\n';
  test.each([
    ["rules.py", python, "Python"],
    ["rules", python, "Python"],
    ["bare.py", 'rule = {"$jsonSchema": {"additionalProperties": False}}\n', "Python"],
    ["Setup.java", "package a.b;\n\npublic class Setup { }\n", "Java"],
    ["README.md", "# Rules\n\nNote: see below\n", "Markdown"],
    ["two.md", "```js\na\n```\nand\n```js\nb\n```\n", "Markdown"],
    ["changes.txt", '<?xml version="1.0"?>\n<changes/>\n', "XML"],
    ["schema.prisma", "model User {\n  id String @id\n}\n", "a Prisma schema"],
  ])("%s is named, with a way forward", async (name, text, language) => {
    const { message } = await readValidatorFile(getPath(text, name)).catch((error) => error);
    expect(message).toMatch(new RegExp(`${name}: this is ${language}, which is not read; (save|copy|propose)`));
  });

  test("a shell script with no heredoc is not taken for JavaScript", async () => {
    await expect(found(`mongosh --eval '${create("a", "x")}'`, "eval.sh")).rejects.toThrow("only a heredoc");
  });

  test.each([
    ["plain.py", 'rule = {"$jsonSchema": {"required": ["x"]}}\n'],
    ["block.md", `\`\`\`js\n${A}\n\`\`\`\n`],
  ])("%s is read, as it holds nothing of its own language", async (name, text) => {
    expect(await found(text, name)).toEqual(["undefined:x"]);
  });
});

describe("the command line", () => {
  const CLOSED = 'db.createCollection("c", { validator: { $jsonSchema: { additionalProperties: false } } });\n';

  test("lint takes every validator, and names each finding's", async () => {
    const { status, json } = await cli.run(["lint", cli.file("all.js", create("a", "x") + CLOSED), "--json"]);
    expect(status).toBe(1);
    expect(json()).toMatchObject([{ name: "c", file: "all.js", severity: "error" }]);
  });

  test("lint goes on past a validator that it cannot read, and gives no total", async () => {
    const text = `db.createCollection("a", { validator: make() });\n${CLOSED}`;
    const { status, stdout, stderr } = await cli.run(["lint", cli.file("part.js", text)]);
    expect(status).toBe(2);
    expect(stdout).toMatch(/^a: not checked\nc\nerror .*\n.*_id.*\n$/);
    expect(stderr).toContain("part.js:1: make()");
  });

  test("diff pairs two scripts, or a script and a folder, by collection", async () => {
    cli.file("old.js", create("a", "x") + create("b", "y"));
    cli.file("new.js", create("b", "z") + create("a", "x"));
    mkdirSync(join(cli.folder, "pulled"));
    cli.file("pulled/a.json", { required: ["x"] });
    cli.file("pulled/b.json", { required: ["y"] });
    for (const old of ["old.js", "pulled"]) {
      const { status, json } = await cli.run(["diff", old, "new.js", "--json"]);
      expect(status).toBe(1);
      expect(json().collections).toMatchObject([
        { name: "a", verdict: "safe" },
        { name: "b", verdict: "breaking" },
      ]);
    }
    const { json } = await cli.run(["diff", "pulled/a.json", "new.js", "--json"]);
    expect(json()).toEqual({ verdict: "safe", changes: [] });
  });

  test("an error in a folder names its file", async () => {
    mkdirSync(join(cli.folder, "broken"));
    cli.file("broken/sheds.json", { properties: { a: { $ref: "#/nowhere" } } });
    const { status, stderr } = await cli.run(["diff", "broken", "broken"]);
    expect(status).toBe(2);
    expect(stderr).toContain(`${join("broken", "sheds.json")}: MongoDB cannot enforce`);
  });

  test("--run works out what goes through a module's helper, and calls none of its functions", async () => {
    cli.file("rules.mjs", "export const needs = (...required) => ({ $jsonSchema: { required } });");
    const text = `import { needs } from "./rules.mjs";\n${ENSURE}export async function up(db) { process.exit(7); const last = "y"; for (const [name, field] of Object.entries({ a: "x", b: last })) await ensure(db, name, needs(field)); }`;
    cli.file("plain.js", create("a", "x") + create("b", "y"));
    const { stdout, stderr } = await cli.run(["diff", "plain.js", cli.file("helper.mjs", text), "--run"]);
    expect(stdout, stderr).toBe("a: no change\nb: no change\n");
  });
});
