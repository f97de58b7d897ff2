import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { BSON } from "mongodb";
import { describe, expect, test } from "vitest";
import { readFolder } from "../../../src/tools/files/validators/folder.js";
import { commandLine } from "../../support/cli.js";

const cli = commandLine();
symlinkSync(fileURLToPath(new URL("../../../node_modules", import.meta.url)), join(cli.folder, "node_modules"));

let count = 0;
function createFolder(files) {
  const folder = `folder${++count}`;
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cli.folder, folder, name)), { recursive: true });
    cli.file(join(folder, name), content);
  }
  return folder;
}

const rule = (field) => `{ $jsonSchema: { required: ["${field}"] } }`;

describe("a table of schemas", () => {
  const ZOD = 'import { z } from "zod";\nexport const User = z.object({ name: z.string() });\n';
  const TABLE = `{ users: User, priceRules: { validator: User, validationLevel: "moderate" }, properties: { required: ["a"] }, logs: { n: { $gt: 0 } } }`;
  const ALL = ["users", "priceRules", "properties", "logs"];
  const listLinted = async (path) => {
    const { stdout, stderr } = await cli.run(["lint", path, "--run"]);
    return stderr || stdout.match(/^\w+(?=: no findings)/gm);
  };

  test.each([
    ["named.ts", `${ZOD}export const validators = ${TABLE} as const;`],
    ["default.mjs", `${ZOD}export default ${TABLE};`],
    ["common.cjs", `const { z } = require("zod");\nconst User = z.object({});\nmodule.exports = ${TABLE};`],
  ])("%s is read by collection, and asks for --run", async (name, text) => {
    cli.file(name, text);
    expect(await listLinted(name)).toEqual(ALL);
    expect((await cli.run(["apply", "shop", "--schema", name])).stderr).toContain("--run");
  });

  test("JSON with bare schemas by collection is a table, and a misspelt $jsonSchema is not", async () => {
    const schema = { bsonType: "object", required: ["a"] };
    expect(await listLinted(cli.file("table.json", { users: schema, orders: schema }))).toEqual(["users", "orders"]);
    expect((await cli.run(["lint", cli.file("slip.json", { jsonSchema: schema })])).status).toBe(1);
  });

  test("the collection chooses within FILE#validators", async () => {
    const path = cli.file("chosen.ts", `${ZOD}export const validators = ${TABLE};`);
    const args = ["check", "--schema", `${path}#validators`, "--run", "--collection", "shop.users"];
    expect((await cli.run(args, "{}")).stdout).toContain("name is required");
  });

  test.each([
    ["fields.ts", `${ZOD}export const fields = { name: z.string(), boss: User };`],
    ["exports.cjs", 'const { z } = require("zod");\nexports.User = z.object({ name: z.string() });'],
    ["bare.mjs", 'export default { properties: { name: { bsonType: "string" } } };'],
  ])("%s is no table", async (name, text) => {
    const { stderr } = await cli.run(["apply", "shop", "--schema", cli.file(name, text), "--run"]);
    expect(stderr).toContain("names no collection for its validator");
  });
});

describe("a folder of migrations", () => {
  const migration = (up, down = "") => `module.exports = { async up(db) { ${up} }, async down(db) { ${down} } };`;
  const create = (name, field) => `await db.createCollection("${name}", { validator: ${rule(field)} });`;
  const modify = (name, options) => `await db.command({ collMod: "${name}", ${options} });`;
  const FIRST = { "2-first.js": migration(create("users", "a"), 'await db.collection("users").drop();') };
  const requiring = (field, more = {}) => ({ validator: { $jsonSchema: { required: [field] } }, ...more });

  async function replay(files) {
    const entries = await readFolder(join(cli.folder, createFolder(files)), {});
    const describeEntry = (entry) => {
      const { validator, level, action } = entry.read();
      return [entry.collection, { validator, level, action }];
    };
    return Object.fromEntries(entries.map(describeEntry));
  }

  test.each([
    ["a later validator", modify("users", `validator: ${rule("b")}`), { users: requiring("b") }],
    ["an index", 'await db.collection("users").createIndex({ a: 1 });', { users: requiring("a") }],
    ["a level", modify("users", 'validationLevel: "moderate"'), { users: requiring("a", { level: "moderate" }) }],
    ["an emptied validator", modify("users", "validator: {}"), { users: { validator: {} } }],
    ["a drop", 'await db.collection("users").drop();', {}],
    ["a drop by name", 'await db.dropCollection("users");', {}],
    ["a new start", `await db.users.drop(); ${create("users", "c")}`, { users: requiring("c") }],
    ["a scratch collection", `${create("tmp", "c")} await db.tmp.drop();`, { users: requiring("a") }],
    ["a new name", 'await db.collection("users").rename("people");', { people: requiring("a") }],
  ])("follows %s", async (_, up, expected) => {
    const down = modify("users", `validator: ${rule("old")}`);
    expect(await replay({ ...FIRST, "10-next.js": migration(up, down) })).toEqual(expected);
  });

  test("keeps an earlier action, and passes over what is no `up`", async () => {
    const files = {
      "20251231120000-a.js": `db.createCollection("users", { validator: imported, capped: false });`,
      "20251231130000-b.js": `db.runCommand({ collMod: "users", validationAction: "warn" });`,
      "20260101-c.ts": `export const up = async ({ context: db }) => { ${modify("users", `validator: ${rule("b")}`)} };
        async function revert({ context: db }) { await db.dropCollection("users"); }
        export { revert as down };`,
      "20260101-c.down.js": "db.users.drop();",
      "config.js": "module.exports = { url: 'x' };",
    };
    expect(await replay(files)).toEqual({ users: requiring("b", { action: "warn" }) });
  });

  test.each([
    modify("users", 'validator: require("../user.js")'),
    `await db.command({ collMod: process.env.NAME, validator: ${rule("b")} });`,
    'await db.command(require("../command.js"));',
    `await setValidator(db, "users", ${rule("b")});`,
    'const { sync } = require("../validators.js"); await sync(db);',
    "await db.dropCollection(process.env.NAME);",
  ])("gives no older validator after %s", async (up) => {
    await expect(replay({ ...FIRST, "3-next.js": migration(up) })).rejects.toThrow("3-next.js:1");
  });

  test("gives no older validator after a helper of another file may have set one", async () => {
    const files = {
      ...FIRST,
      "3-next.js": migration('const { tighten } = require("./lib/users"); await tighten(db);'),
      "lib/users.js": `exports.tighten = async (db) => { ${modify("users", `validator: ${rule("b")}`)} };`,
    };
    await expect(replay(files)).rejects.toThrow("3-next.js:1");
  });

  test("gives no older validator after a migration that is a folder, unless that sets none", async () => {
    const setting = migration(modify("users", `validator: ${rule("b")}`));
    await expect(replay({ ...FIRST, "3-next/index.js": setting })).rejects.toThrow("3-next: this may change");
    expect(await replay({ ...FIRST, "3-next/index.js": migration("") })).toEqual({ users: requiring("a") });
  });

  test("gives no older validator after a migration in Python that sets one", async () => {
    const files = { ...FIRST, "3-next.py": 'db.command("collMod", "users", validator=RULES)' };
    await expect(replay(files)).rejects.toThrow("3-next.py: this may change");
  });

  test("a schema with a number in its name is a collection's file", async () => {
    const files = { ...FIRST, "2024_events.json": requiring("up").validator };
    expect(await replay(files)).toEqual({ users: requiring("a"), "2024_events": requiring("up") });
  });

  test("migrations with no order are told how to get one", async () => {
    const files = { "create.js": migration(create("users", "a")), "update.js": migration(create("users", "b")) };
    await expect(replay(files)).rejects.toThrow("start each name with a date or a number");
  });

  test("two files for one collection are still an error", async () => {
    const files = { "users.json": { required: ["a"] }, "users.yaml": "required: [b]" };
    await expect(replay(files)).rejects.toThrow("keep one");
  });
});

describe("check --schema FOLDER", () => {
  const schemas = createFolder({ "users.json": { required: ["name"] }, "orders.json": { required: ["total"] } });
  const dump = createFolder({ "shop/users.bson": BSON.serialize({ _id: 1 }) });

  test.each([
    [[cli.file("users.jsonl", "{}")]],
    [[cli.file("export.jsonl", "{}"), "--collection", "users"]],
    [[cli.file("seed.js", "db.users.insertOne({});")]],
    [[dump]],
  ])("finds the collection of %j", async (args) => {
    const { stdout, status } = await cli.run(["check", ...args, "--schema", schemas]);
    expect(stdout).toContain("name is required");
    expect(status).toBe(1);
  });

  test("says how to name it", async () => {
    const { stderr, status } = await cli.run(["check", "--schema", schemas], "{}");
    expect(stderr).toContain("--collection NAME");
    expect(status).toBe(2);
  });
});
