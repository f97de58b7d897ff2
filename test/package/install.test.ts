import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";
import { beforeAll, describe, expect, inject, test } from "vitest";
import { scratchDatabase } from "../support/database.js";
import { installConsumer, succeeds } from "./consumer.js";

const { tarball, gitUrl } = inject("package");
const { db } = await scratchDatabase();
await db.createCollection("orders", { validator: { $jsonSchema: { required: ["price"] } } });
await db.collection("orders").insertOne({ pryce: 1 }, { bypassDocumentValidation: true });

describe.each([
  ["the tarball", "7.10.1", tarball],
  ["the tarball", "6.22.0", tarball],
  ["the tarball", "6.0.0", tarball],
  ["a git URL", "7.10.1", gitUrl],
])("from %s, with driver %s", (_source, driver, specifier) => {
  let consumer: Awaited<ReturnType<typeof installConsumer>>;
  beforeAll(async () => {
    consumer = await installConsumer("plain", [specifier, `mongodb@${driver}`], db.databaseName);
  });

  test.each(["import.mjs", "require.cjs"])("%s explains refused writes", async (program) => {
    expect(JSON.parse(await succeeds(consumer.node(program)))).toEqual({
      driver,
      insert: ["required price"],
      batch: ["minimum price", "bsonType price"],
      update: ["minimum price"],
      query: ["$gte age"],
      audit: ["required price"],
      schemer: ["required"],
      matchers: ["toMatchValidator", "toFailValidation"],
    });
  });

  test("the command audits a collection, and reads YAML", async () => {
    const audit = await consumer.bin("mongo-why", "audit", `${db.databaseName}.orders`, "--json");
    expect(audit.status, audit.output).toBe(1);
    expect(JSON.parse(audit.stdout)).toMatchObject({ invalid: 1, groups: [{ keyword: "required", path: "price" }] });
    const converted = await succeeds(consumer.bin("mongo-why", "convert", "order.schema.yaml"));
    expect(JSON.parse(converted).$jsonSchema.properties.price.minimum).toBe(0);
  });

  test("the parts that load late work, and start nothing", async () => {
    const { status, output } = await consumer.node("late-parts.cjs", "--an-option-of-the-host");
    expect(status, output).toBe(0);
    expect(JSON.parse(output)).toEqual({
      messages: ["is no order"],
      chunksNotTried: [],
      commandLine: [],
      addsListeners: false,
    });
  });

  test("the command reads the formats whose readers load late", async () => {
    const files = {
      "init.js": 'db.createCollection("orders", { validator: { $jsonSchema: { required: ["price"] } } });',
      "model.ts": 'export const Order: object = { required: ["pri" + "ce".trim()] };',
      "orders.csv": "name\ntea\n",
      "orders.txt": "{ name: 'tea', at: ISODate('2026-01-01') }",
      "error.txt": JSON.stringify(
        await db
          .collection("orders")
          .insertOne({})
          .catch((error) => error),
      ),
    };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(consumer.folder, name), content);
    for (const args of [
      ["check", "orders.csv", "--schema", "init.js"],
      ["check", "orders.txt", "--schema", "model.ts#Order", "--run"],
      ["explain", "error.txt"],
    ])
      expect((await consumer.bin("mongo-why", ...args)).stdout, args.join(" ")).toMatch(/price +is required/);
  });

  test("importing loads no other package, and not the command line", async () => {
    const loaded = JSON.parse(await succeeds(consumer.node("loaded.cjs")));
    expect(loaded).toContain("mongo-why/dist/index.js");
    expect(loaded.filter((file) => !file.startsWith("mongo-why/dist/") || /cli|syntax/.test(file))).toEqual([]);
  });
});

test("a Mongoose 8 model and a Zod schema become validators, beside driver 7", async () => {
  const consumer = await installConsumer("plain", [tarball, "mongodb@7.10.1", "mongoose@8", "zod@4"], db.databaseName);
  const lines = (await succeeds(consumer.node("adopt.mjs"))).trim().split("\n");
  const line = expect.stringContaining("stock must be at least 0, found -1 (was 2, $inc -3)");
  expect(lines).toEqual([line, line]);
});

/** The code of an application's bundle, and what it prints. */
async function bundled(source) {
  const consumer = await installConsumer("plain", [tarball, "mongodb@7.10.1"], db.databaseName);
  const input = join(consumer.folder, "app.mjs");
  writeFileSync(input, source.join("\n"));
  const { output } = await build({
    input,
    platform: "node",
    external: ["mongodb"],
    output: { file: join(consumer.folder, "bundle.mjs"), codeSplitting: false },
  });
  return { code: output[0].code, modules: output[0].moduleIds, printed: await succeeds(consumer.node("bundle.mjs")) };
}

test("a bundle leaves out what is not imported, and still explains", async () => {
  const source = [
    'import { explainValidation } from "mongo-why";',
    'import { MongoClient } from "mongodb";',
    "const client = explainValidation(new MongoClient(process.env.MONGODB_URI));",
    'await client.db(process.env.DATABASE).collection("orders").insertOne({ pryce: 1 }).catch((error) => console.log(error.message));',
    "await client.close();",
  ];
  const { code, printed } = await bundled(source);
  expect(code).not.toContain("mongo-why/journal");
  expect(printed).toContain('did you mean "price"?');
});

test("a bundle of fieldErrors alone is small, and holds no other library", async () => {
  const source = [
    'import { fieldErrors } from "mongo-why";',
    "console.log(fieldErrors({ code: 11000, keyPattern: { email: 1 } })[0].message);",
  ];
  const { code, modules, printed } = await bundled(source);
  expect(printed).toContain("is already taken");
  expect(modules.filter((id) => /node_modules.(?!mongo-why.)/.test(id))).toEqual([]);
  expect(code).not.toContain("load-ajv");
  expect(code.length).toBeLessThan(250_000);
});

test("a bundle brings the library that resolves references, and one YAML parser", async () => {
  const source = [
    'import { convertSchema, createValidator } from "mongo-why";',
    'await convertSchema({ $ref: "order.schema.yaml" }, { baseDir: ".", lossy: true });',
    'const { validate } = createValidator({ $ref: "#/$defs/named", $defs: { named: { required: ["name"] } } });',
    "console.log(validate({}).issues[0].path);",
  ];
  const { code, modules, printed } = await bundled(source);
  const yamlEntries = modules.filter((id) => /node_modules.(?:js-)?yaml.(?!lib)/.test(id));
  expect(yamlEntries).toEqual([expect.stringMatching(/js-yaml.index\.js$/)]);
  expect(code).toContain("MissingPointerError");
  expect(printed).toContain("name");
});

test("custom messages work beside an application's own ajv-errors, on another release of Ajv", async () => {
  const packages = [tarball, "mongodb@7.10.1", "ajv@8.17.1", "ajv-errors@3.0.0"];
  const consumer = await installConsumer("plain", packages, db.databaseName);
  const source = [
    'const { createValidator } = require("mongo-why");',
    'const { validate } = createValidator({ required: ["name"], errorMessage: { required: { name: "has no name" } } });',
    'console.log(require("ajv/package.json").version, validate({}).issues[0].message);',
  ];
  writeFileSync(join(consumer.folder, "messages.cjs"), source.join("\n"));
  expect(await succeeds(consumer.node("messages.cjs"))).toContain("8.17.1 has no name");
});
