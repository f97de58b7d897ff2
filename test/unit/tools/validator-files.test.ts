import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { convertSchema, lintValidator } from "../../../src/index.js";
import { readValidatorFile } from "../../../src/tools/files/validators/index.js";
import { commandLine } from "../../support/cli.js";

const cli = commandLine();
symlinkSync(fileURLToPath(new URL("../../../node_modules", import.meta.url)), join(cli.folder, "node_modules"));
const read = (name, text, selector = "", choices = {}) =>
  readValidatorFile(join(cli.folder, cli.file(name, text)) + selector, choices);

const SCHEMA = String.raw`{ required: ['zip'], properties: { zip: { pattern: '^\\d+$' } } }`;
const RULE = `{ $jsonSchema: ${SCHEMA} }`;
const validator = { $jsonSchema: { required: ["zip"], properties: { zip: { pattern: "^\\d+$" } } } };

test.each([
  ["a fragment", "s.txt", `validator: ${RULE},\nvalidationLevel: 'strict',`],
  ["a fragment of the validator", "s.txt", `// cut\n$jsonSchema: ${SCHEMA}`],
  [
    "a mongosh script",
    "s.js",
    `use shop\nshow collections\ndb.createCollection("log")\ndb.createCollection("c", { validator: ${RULE} })\ndb.c.createIndex({ zip: 1 })`,
  ],
  [
    "a Docker init script",
    "s.js",
    `db = db.getSiblingDB(process.env.DB);\nrule = ${RULE};\ndb.createCollection("c", { validator: rule });`,
  ],
  [
    "a quoted heredoc",
    "s.sh",
    `#!/bin/bash\nset -e\nmongosh "$DB" <<'EOF'\ndb.createCollection("c", { validator: ${RULE} })\nEOF\necho done`,
  ],
  [
    "an open heredoc",
    "s.sh",
    `mongosh <<EOF\nuse $DB\ndb.createCollection("c", { validator: ${RULE.replace(/[$\\]/g, "\\$&")} })\nEOF`,
  ],
  [
    "a later collMod",
    "s.js",
    `db.createCollection("c", { validator: { a: 1 } });\ndb.runCommand({ collMod: "c", validator: ${RULE} });\ndb.runCommand({ collMod: "c", validationLevel: "moderate" });`,
  ],
  [
    "create or else collMod",
    "s.js",
    `const validator = ${RULE};\ntry { db.createCollection("c", { validator }) } catch { db.runCommand({ collMod: "c", validator }) }`,
  ],
  [
    "a migration",
    "s.js",
    `export const down = (db) => db.command({ collMod: "c", validator: {} });\nexport async function up(db) { const validator = ${RULE}; await db.command({ collMod: "c", validator }); }`,
  ],
  [
    "CommonJS",
    "s.cjs",
    `"use strict";\nconst NAMES = Object.freeze(["zip"]);\nconst base = { required: [] };\nmodule.exports = { $jsonSchema: { ...base, required: [...NAMES], properties: { [NAMES[0]]: { pattern: /^\\d+$/.source } } } };`,
  ],
  [
    "an ES module",
    "s.mjs",
    `export const NAME = "c";\nconst $jsonSchema = ${SCHEMA};\nexport default { $jsonSchema };`,
  ],
  [
    "TypeScript",
    "s.ts",
    `import type { Document } from "mongodb";\nenum Name { Zip = "zip" }\ninterface Row { zip: string }\nexport const rule: Document = ${RULE.replace("'zip'", "Name.Zip")} satisfies Document;`,
  ],
  [
    "mongodump's metadata",
    "c.metadata.json",
    JSON.stringify({ indexes: [], collectionName: "c", options: { validator } }),
  ],
  [
    "getCollectionInfos",
    "s.txt",
    `[{ name: 'a', type: 'collection', options: {} }, { name: 'c', type: 'collection', options: { validator: ${RULE} }, info: { uuid: UUID('3b241101-e2bb-4255-8caf-4136c566a962') } }]`,
  ],
])("reads %s", async (_, name, text) => {
  expect((await read(name, text)).validator).toEqual(validator);
  expect((await read(name, Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"))).validator).toEqual(
    validator,
  );
});

test("YAML in one line stays YAML", async () => {
  expect((await read("s.txt", "$jsonSchema: { bsonType: object }")).validator).toEqual({
    $jsonSchema: { bsonType: "object" },
  });
});

test("several are listed, and chosen by name or by the command's collection", async () => {
  const text = `const other = { required: ["b"] };\ndb.createCollection("a", { validator: { n: 1 } });\ndb.createCollection("b", { validator: ${RULE}, validationAction: "warn" });`;
  await expect(read("s.js", text)).rejects.toThrow(/several validators: "a", "b"; choose one with .*s\.js#NAME/);
  expect(await read("s.js", text, "#b")).toMatchObject({ validator, action: "warn" });
  expect((await read("s.js", text, "", { namespace: "shop.a" })).validator).toEqual({ n: 1 });
  expect((await read("s.js", text, "#other")).validator).toEqual({ required: ["b"] });
  await expect(read("s.js", text, "#othr")).rejects.toThrow('did you mean "other"?');
  expect((await read("a#b.json", { n: 1 })).validator).toEqual({ n: 1 });
});

test.each([
  ["a change", `const v = ${RULE};\nv.$jsonSchema.required.push("a");\nexport default v;`, /:2: v may be changed/],
  [
    "a change through another name",
    `const v = ${RULE};\nconst { properties } = v.$jsonSchema;\nproperties.a = {};\nexport default v;`,
    /:3: v may be/,
  ],
  [
    "a change in a function",
    `const v = ${RULE};\nfunction close(s) { s.additionalProperties = false; }\nclose(v.$jsonSchema);\nexport default v;`,
    /:2: v may be/,
  ],
  [
    "a second value",
    `let least = 1;\nif (strict) least = 2;\nexport default { minimum: least, required: [] };`,
    /:2: least may be/,
  ],
  [
    "an import",
    `import { ROLES } from "./roles.js";\nexport const s = { properties: { role: { enum: ROLES } } };`,
    /:2: ROLES is not/,
  ],
  ["a library's schema", `import { z } from "zod";\nexport const User = z.object({});`, /:2: /],
])("%s needs running", async (_, text, message) => {
  const { message: found } = await read("s.js", text).catch((error) => error);
  expect(found).toMatch(message);
  expect(found).toContain("--run");
});

test.each([
  [
    "branches that differ",
    "s.js",
    `if (a)\ndb.createCollection("c", { validator: { n: 1 } });\nelse db.createCollection("c", { validator: { n: 2 } });`,
    /"c:2", "c:3"/,
  ],
  [
    "a parameter of a constant's name",
    "s.js",
    `const v = ${RULE};\nconst set = (v) =>\ndb.createCollection("c", { validator: v });`,
    /:3: this validator comes from the parameter v/,
  ],
  [
    "one name in two databases",
    "s.js",
    `use a\ndb.createCollection("c", { validator: { n: 1 } })\nuse b\ndb.createCollection("c", { validator: { n: 2 } })`,
    /"a.c", "b.c"/,
  ],
  [
    "a variable of the shell",
    "s.sh",
    `mongosh <<EOF\ndb.createCollection("c", { validator: { $jsonSchema: {} } })\nEOF`,
    /:2: the shell would/,
  ],
  ["metadata with no validator", "s.json", '{"options":{},"indexes":[{"key":{"_id":1}}]}', /holds no validator/],
  [
    "constants that double",
    "s.js",
    `const a0 = [1];${Array.from({ length: 40 }, (_, n) => `const a${n + 1} = [a${n}, a${n}];`).join("")}\nexport default { enum: a40 };`,
    /expand too far/,
  ],
  ["a constant inside itself", "s.js", "const a = { not: a }; export default a;", /nested too deeply/],
  ["deep JSON", "s.json", `${'{"not":'.repeat(20_000)}{}${"}".repeat(20_000)}`, /nested too deeply; a server/],
  [
    "a deep script",
    "s.js",
    `export default ${"{not:".repeat(20_000)}{}${"}".repeat(20_000)}`,
    /nested too deeply; a server/,
  ],
  ["deep YAML", "s.yaml", `a: ${"[".repeat(20_000)}${"]".repeat(20_000)}`, /nested too deeply; a server/],
])("refuses %s", async (_, name, text, message) => {
  await expect(read(name, text)).rejects.toThrow(message);
});

test("what is no validator is a lint error, and a query is not", () => {
  const rules = (value) => lintValidator(value).map(({ rule }) => rule);
  for (const value of [{ databaseChangeLog: [{ changeSet: {} }] }, { name: { type: "string" } }, { _id: 1, sku: "a" }])
    expect(rules(value)).toEqual(["not-a-validator"]);
  expect(rules({ status: "open", "loc.type": "Point", tags: ["a"], size: { $eq: { w: { cm: 1 } } } })).toEqual([]);
});

test("one model of an OpenAPI file", async () => {
  const schemas = {
    Zip: validator.$jsonSchema.properties.zip,
    Place: { required: ["zip"], properties: { zip: { $ref: "#/components/schemas/Zip" } } },
  };
  cli.file("api.json", { openapi: "3.1.0", paths: {}, components: { schemas } });
  for (const selector of ["#/components/schemas/Place", "#Place"])
    expect((await cli.run(["convert", `api.json${selector}`])).json()).toEqual({
      $jsonSchema: { required: ["zip"], properties: { zip: { pattern: "^\\d+\\z" } } },
    });
  expect((await cli.run(["convert", "api.json"])).stderr).toContain('"Zip", "Place"');
});

test("the library and the command line read YAML alike", async () => {
  cli.file("shared.yaml", "base: &base { minimum: 1 }\nId:\n  <<: *base\n  maximum: 9007199254740993\n");
  const schema = { properties: { id: { $ref: "shared.yaml#/Id" } } };
  const { output } = await convertSchema(schema, { baseDir: cli.folder });
  const printed = (await cli.run(["convert", cli.file("ids.json", schema)])).json();
  expect(printed.$jsonSchema.properties.id).toEqual({ minimum: 1, maximum: { $numberLong: "9007199254740993" } });
  expect([output.$jsonSchema.properties.id.minimum, String(output.$jsonSchema.properties.id.maximum)]).toEqual([
    1,
    "9007199254740993",
  ]);
});

describe("--run", () => {
  const converted = async (name, text, selector = "") => {
    const { json, status, stderr } = await cli.run(["convert", cli.file(name, text) + selector, "--run"]);
    expect(status, stderr).toBe(0);
    return json().$jsonSchema;
  };

  test("takes a Zod schema from TypeScript, keeps its output apart, and exits", async () => {
    const text =
      'import { z } from "zod";\nconsole.log("loaded");\nsetInterval(() => {}, 1000);\nexport const User = z.object({ at: z.date() });\nexport type User = z.infer<typeof User>;';
    expect((await converted("user.ts", text)).properties).toEqual({ at: { bsonType: "date" } });
    expect((await cli.run(["lint", "user.ts", "--run"])).stdout).toBe("No findings\n");
  });

  test("takes a Mongoose model, by its export or its collection", async () => {
    const text =
      'import { model, Schema } from "mongoose";\nexport const schema = new Schema({ n: Number });\nexport const Item = model("Item", schema);\nexport const Tag = model("Tag", new Schema({}));';
    for (const selector of ["#Item", "#items"])
      expect((await converted("models.ts", text, selector)).properties).toHaveProperty("n");
    expect((await cli.run(["convert", "models.ts", "--run"])).stderr).toContain('"Item", "Tag"');
    const lone = 'const m = require("mongoose");\nmodule.exports = m.model("Lone", new m.Schema({ n: Number }));';
    expect((await converted("lone.cjs", lone, "#Lone")).properties).toHaveProperty("n");
  });

  test("works out a migration's validator, and does not call up", async () => {
    cli.file("names.cjs", 'exports.NAMES = "a b".split(" ");');
    const text =
      'const { NAMES } = require("../names.cjs");\nmodule.exports = { async up(db) { process.exit(7); const required = NAMES.slice(1); await db.command({ collMod: "c", validator: { $jsonSchema: { required } } }); } };';
    expect(await converted("migration.js", text)).toEqual({ required: ["b"] });
  });

  test("works out a local function that calls itself", async () => {
    const text =
      'export async function up(db) { const names = (n) => (n ? [...names(n - 1), "f" + n] : []); await db.createCollection("c", { validator: { $jsonSchema: { required: names(2) } } }); }';
    expect(await converted("recursive.mjs", text)).toEqual({ required: ["f1", "f2"] });
  });

  test("reads a call as it is written where its collection is not known", async () => {
    const text = `export const create = (db, name) => db.createCollection(name, { validator: { $jsonSchema: { required: ["a"] } } });`;
    expect(await converted("unnamed.mjs", text)).toEqual({ required: ["a"] });
  });

  test("gives a mongosh script a db that reaches no server", async () => {
    const text =
      'use shop\nfor (const name of ["a", "b"]) { db[name].drop(); db.createCollection(name, { validator: { $jsonSchema: { required: [name] } } }); }';
    expect(await converted("init.js", text, "#b")).toEqual({ required: ["b"] });
  });

  test("reports what the module throws in one line", async () => {
    const { status, stderr } = await cli.run([
      "lint",
      cli.file("bad.js", 'throw new Error("no config");\nexport default {};'),
      "--run",
    ]);
    expect([status, stderr]).toEqual([2, "mongo-why: bad.js: no config\n"]);
  });
});

test.for(["--pasword=hunter2", "-phunter2"])("the value of the unknown option %s is not echoed", async (option) => {
  const { status, stderr } = await cli.run(["audit", "a.b", option]);
  expect([status, stderr.includes("unknown option"), stderr.includes("hunter2")]).toEqual([2, true, false]);
});
