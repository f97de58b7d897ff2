import { mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { Type } from "@sinclair/typebox";
import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import { Type as Type1 } from "typebox";
import { describe, expect, test } from "vitest";
import { convertSchema, createValidator } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
symlinkSync(resolve("node_modules"), join(cli.folder, "node_modules"), "junction");

const warnedAt = async (schema, options = {}) =>
  (await convertSchema(schema, options)).warnings.map(({ schemaPath }) => schemaPath.replaceAll("/properties", ""));

describe.for([
  ["9", mongoose9],
  ["8", mongoose8],
])("Mongoose %s", ([version, { Mongoose, Schema }]) => {
  test("its own hooks are not warned of, and those of a schema, a plugin and a subdocument are", async () => {
    const modelWith = (plugin) => {
      const part = new Schema({ n: Number }, { timestamps: true }).plugin(plugin);
      return new Mongoose().model("M", new Schema({ part, parts: [part] }, { timestamps: true }).plugin(plugin));
    };
    expect(await warnedAt(modelWith((schema) => schema.pre("validate", () => {}).post("save", () => {})))).toEqual([]);
    const places = ["#/part/save", "#/parts/items/save", "#/save"];
    expect(await warnedAt(modelWith((schema) => schema.pre("save", () => {})))).toEqual(places);
    expect(await warnedAt(modelWith((schema) => schema.post("validate", () => {})))).toEqual(places);
  });

  test("a discriminator's hook is warned of, as is saving with no validation", async () => {
    const Base = new Mongoose().model("Base", new Schema({}));
    Base.discriminator(
      "Child",
      new Schema({}).pre("save", () => {}),
    );
    expect(await warnedAt(Base)).toEqual(["#/save"]);
    expect(await warnedAt(new Schema({}, { validateBeforeSave: false }))).toEqual(["#/validateBeforeSave"]);
  });

  test("a sign-up passes once the paths that its hook changes are omitted", async () => {
    const schema = new Schema({
      password: { type: String, required: true, maxlength: 20 },
      again: { type: String, required: true, validate: Boolean },
    }).pre("save", function () {
      this.password = "#".repeat(60);
      this.again = undefined;
    });
    const mongoose = await new Mongoose().connect(server.uri, { dbName: server.db.databaseName });
    const User = mongoose.model(`User${version}`, schema);
    await User.init();
    const signUpUnder = async (omit) => {
      await server.db.command({
        collMod: User.collection.name,
        validator: (await convertSchema(User, { omit })).output,
      });
      return User.create({ password: "open", again: "open" }).catch((error) => error);
    };
    const [refused, stored] = [await signUpUnder([]), await signUpUnder(["password", "again"])];
    await mongoose.disconnect();
    expect(refused.code).toBe(121);
    expect(stored.password).toHaveLength(60);
    const { warnings } = await convertSchema(User, { omit: ["password", "again"] });
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining("it assigns password, again")]);
  });

  test("only a message that is the author's function is warned of", async () => {
    const schema = new Schema({
      plain: { type: String, maxlength: 1, minlength: 1 },
      worded: { type: String, maxlength: [1, "at most {MAXLENGTH} for {PATH}"] },
      computed: { type: String, maxlength: [1, ({ value }) => `${value} is long`] },
    });
    expect(await warnedAt(schema)).toEqual(["#/computed/maxlength"]);
    expect(createValidator(schema).validate({ worded: "ab" }).issues[0].message).toBe("at most 1 for worded");
  });

  test.for([
    [{ type: String, maxlength: "5" }, ["12345", "123456"]],
    [{ type: String, maxlength: 2.5, minlength: "1.5" }, ["a", "ab", "abc"]],
    [{ type: String, maxlength: Infinity, minlength: -1 }, ["", "abc"]],
    [{ type: String, maxlength: Number.MAX_VALUE }, ["abc"]],
    [{ type: Number, min: "1", max: "3" }, [0, 1, 3, 4]],
    [{ type: Number, min: -Infinity, max: Infinity }, [0]],
  ])("%o means what it does to Mongoose", async ([a, values]) => {
    const Model = new Mongoose().model("M", new Schema({ a }));
    const { output, warnings } = await convertSchema(Model);
    expect(warnings).toEqual([]);
    const collection = await server.collection({ validator: output });
    const passes = (attempt) => attempt.then(() => true).catch(() => false);
    for (const value of values)
      expect(await passes(collection.insertOne({ a: value }))).toBe(await passes(new Model({ a: value }).validate()));
  });

  test.for([
    ["match", { type: String, match: [null, "no"] }],
    ["match", { type: String, match: "^a" }],
    ["maxlength", { type: String, maxlength: "many" }],
    ["maxlength", { type: String, maxlength: -1 }],
    ["minlength", { type: String, minlength: Infinity }],
    ["min", { type: Number, min: Number.NaN }],
  ])("a %s that makes no rule is left out with a warning", async ([name, a]) => {
    expect(await warnedAt(new Schema({ a }))).toEqual([`#/a/${name}`]);
  });
});

test.for([
  [/^(a|b)*$/, "ab"],
  [/^(?:[a-z]{4})*$/, "abcd"],
  [/^(\w+ ?)*$/, "some words "],
  [/^(.|\n)+$/, "any text"],
])("%s is warned of, as the server refuses long text that matches it", async ([match, piece]) => {
  const schema = new mongoose9.Schema({ a: { type: String, match } });
  expect(await warnedAt(schema)).toEqual(["#/a/pattern"]);
  expect(await warnedAt(schema, { omit: ["a"] })).toEqual([]);
  const collection = await server.collection({ validator: (await convertSchema(schema)).output });
  await collection.insertOne({ a: piece.repeat(1000 / piece.length) });
  const long = await collection.insertOne({ a: piece.repeat(5000) }).then(
    () => "accepted",
    ({ code }) => code,
  );
  // conda-forge's 7.0.34 has no such limit.
  expect(server.major === 7 ? ["accepted", 121] : [121]).toContain(long);
});

test.for([
  { pattern: "^[ab]*$" },
  { pattern: "^(a|b)*$", maxLength: 1000 },
  { pattern: "^[a-z]+(-[a-z]+)*$" },
  { pattern: String.raw`^\w+([.-]?\w+)*@\w+(\.\w{2,3})+$` },
  { format: "hostname" },
])("%o gets no warning of long text", async (a) => {
  expect(await warnedAt({ properties: { a } })).toEqual([]);
});

test.for([
  ["0.34", Type],
  ["1", Type1],
])("a closed root of TypeBox %s admits an _id, and nothing else", async ([, T]) => {
  const closed = T.Object({ a: T.String() }, { additionalProperties: false });
  const joined = T.Intersect([T.Object({ a: T.String() }), T.Object({})], { unevaluatedProperties: false });
  for (const schema of [closed, T.Union([closed, T.Null()]), joined]) {
    const collection = await server.collection({ validator: (await convertSchema(schema)).output });
    await collection.insertOne({ a: "x" });
    await expect(collection.insertOne({ a: "x", b: 1 })).rejects.toMatchObject({ code: 121 });
  }
});

describe("--run", () => {
  const model = (name) => `mongoose.model("${name}", new mongoose.Schema({ n: Number }))`;
  const commonJs = (name, other) =>
    `const mongoose = require("mongoose"); require("./${other}"); module.exports = ${model(name)};`;
  const esModule = (name, other) =>
    `import mongoose from "mongoose"; import "./${other}"; export default ${model(name)};`;

  test.for([
    ["js", commonJs],
    ["mjs", esModule],
    ["ts", esModule],
  ])("reads a folder of .%s models that import each other", async ([extension, source]) => {
    mkdirSync(join(cli.folder, extension));
    cli.file(`${extension}/a.${extension}`, source("Crate", `b.${extension}`));
    cli.file(`${extension}/b.${extension}`, source("Pallet", `a.${extension}`));
    const { stdout, stderr } = await cli.run([
      "apply",
      server.db.databaseName,
      "--schema",
      extension,
      "--run",
      "--dry-run",
    ]);
    expect(stderr).toBe("");
    expect(stdout).toMatch(/crates[\s\S]*pallets/);
  });

  test("reads a discriminator that another model has imported", async () => {
    mkdirSync(join(cli.folder, "family"));
    const child = `${model("Event")}.discriminator("Tap", new mongoose.Schema({ force: Number }))`;
    cli.file("family/a.js", commonJs("Crate", "b.js"));
    cli.file("family/b.js", `const mongoose = require("mongoose"); module.exports = ${child};`);
    const { stdout } = await cli.run(["apply", server.db.databaseName, "--schema", "family", "--run", "--dry-run"]);
    expect(stdout).toMatch(/crates[\s\S]*events[\s\S]*force/);
  });

  test("takes a folder's index in the place of the files that it exports", async () => {
    mkdirSync(join(cli.folder, "indexed"));
    cli.file("indexed/a.js", commonJs("Crate", "b.js"));
    cli.file("indexed/b.js", commonJs("Pallet", "a.js"));
    cli.file("indexed/index.js", 'module.exports = { Crate: require("./a"), Pallet: require("./b") };');
    const run = await cli.run(["apply", server.db.databaseName, "--schema", "indexed", "--run", "--dry-run"]);
    expect(run).toMatchObject({ status: 0, stdout: expect.stringMatching(/crates[\s\S]*pallets/) });
  });

  function applyFolder(name, files, ...flags) {
    mkdirSync(join(cli.folder, name));
    for (const [file, source] of Object.entries(files))
      cli.file(`${name}/${file}`, `const mongoose = require("mongoose"); ${source}`);
    return cli.run(["apply", server.db.databaseName, "--schema", name, "--run", ...flags]);
  }
  const listCollectionNames = (stdout) => [...stdout.matchAll(/^\w+\.(\S+) \(new\)/gm)].map(([, name]) => name);

  test("leaves out and names what lies beside the models", async () => {
    const files = {
      "address.js": "module.exports = new mongoose.Schema({ city: String });",
      "api.js": "module.exports = { page: { properties: {} }, problem: { properties: {} } };",
      "constants.js": 'exports.ROLES = ["admin"];',
      "bins.js": "module.exports = new mongoose.Schema({ size: Number });",
      "crate.js": 'module.exports = mongoose.model("Crate", new mongoose.Schema({ to: [require("./address")] }));',
      "index.js": "module.exports = () => {};",
      "plain.js": 'module.exports = { required: ["a"] };',
    };
    const { stdout, stderr } = await applyFolder("mixed", files, "--dry-run");
    expect(listCollectionNames(stdout)).toEqual(["bins", "crates", "plain"]);
    expect(stderr.match(/\w+(?=\.js exports no model)/g)).toEqual(["index", "address", "api", "constants"]);
  });

  test("a schema's collection is that of its option, or of a model that is not exported", async () => {
    const files = {
      "a.schema.js": 'module.exports = new mongoose.Schema({ n: Number }, { collection: "people" });',
      "b.js": 'const schema = new mongoose.Schema({ n: Number }); mongoose.model("Pallet", schema);',
    };
    expect(listCollectionNames((await applyFolder("bare", files, "--dry-run")).stdout)).toEqual(["people", "pallets"]);
  });

  test("a file's name stands in for it, unless it only says that this is a schema", async () => {
    const source = "module.exports = new mongoose.Schema({ n: Number });";
    expect(listCollectionNames((await applyFolder("named", { "bins.js": source }, "--dry-run")).stdout)).toEqual([
      "bins",
    ]);
    expect(await applyFolder("unnamed", { "bin.schema.js": source })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("bin.schema.js: names no collection"),
    });
    for (const command of [["lint"], ["diff", "unnamed"]])
      expect(await cli.run([...command, "unnamed", "--run"])).toMatchObject({ status: 0, stderr: "" });
  });

  test.for([
    ["now", "process.exit(0);"],
    ["later", `setImmediate(() => process.exit(0)); module.exports = ${model("Crate")};`],
  ])("a module that exits %s does not set the status", async ([name, source]) => {
    expect(await applyFolder(name, { "crate.js": source }, "--check")).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/crate\.js: .*process\.exit/),
    });
  });

  const nest = (fields) => `import { Prop, Schema, SchemaFactory } from "@nestjs/mongoose";
    import { Role } from "./role";
    enum Level { Low, High }
    @Schema() export class User { ${fields} }
    export const UserSchema = SchemaFactory.createForClass(User);`;
  cli.file("role.ts", 'export enum Role { Admin = "admin" }');

  test("reads a decorated class as tsc would", async () => {
    const fields = "@Prop({ required: true }) name!: string; @Prop({ enum: Role }) role!: Role; @Prop() level?: Level;";
    const { json } = await cli.run(["convert", cli.file("user.ts", nest(fields)), "--run"]);
    expect(json().$jsonSchema.properties).toMatchObject({
      name: { bsonType: "string" },
      role: { bsonType: ["string", "null"], enum: ["admin", null] },
      level: { bsonType: ["number", "null"] },
    });
  });

  test("says to compile a class that needs the type checker", async () => {
    const file = cli.file("alias.ts", `type Name = string; ${nest("@Prop() name!: Name;")}`);
    expect((await cli.run(["convert", file, "--run"])).stderr).toMatch(/alias\.ts: .*compile first/);
  });

  test.for([
    ["whole.cjs", 'const { z } = require("zod"); module.exports = z.object({ a: z.string() });'],
    ["whole.ts", 'import { z } from "zod"; export default z.object({ a: z.string() });'],
  ])("takes the schema that is all that %s exports, despite its method named default", async ([name, source]) => {
    expect((await cli.run(["convert", cli.file(name, source), "--run"])).json().$jsonSchema.required).toEqual(["a"]);
  });

  test("takes a model before a schema that it cannot read, and else names that one's library", async () => {
    const zod3 = 'exports.body = require("zod/v3").z.object({});';
    const both = cli.file("both.js", `${zod3} const mongoose = require("mongoose"); exports.M = ${model("M")};`);
    expect((await cli.run(["convert", both, "--run"])).json().$jsonSchema.properties).toHaveProperty("n");
    expect((await cli.run(["convert", cli.file("zod3.js", zod3), "--run"])).stderr).toMatch(/Zod 3.*zod\/v4/);
  });
});
