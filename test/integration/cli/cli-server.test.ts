import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parse } from "@mongodb-js/shell-bson-parser";
import { BSON } from "mongodb";
import { describe, expect, test } from "vitest";
import { TYPED } from "../../../src/mongo/bson/typed.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const SCHEMA = resolve("examples/product.schema.yaml");
const PRODUCTS = resolve("examples/products.jsonl");
const products = (options) =>
  server.collection(
    options,
    readFileSync(PRODUCTS, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
const optionsOf = async (name) =>
  (await server.db.command({ listCollections: 1, filter: { name } }, TYPED)).cursor.firstBatch[0]?.options;

test("audit ranks causes, with a filter that can be pasted into the shell", async () => {
  const collection = await products();
  const { stdout, status } = await cli.run([
    "audit",
    collection.namespace,
    "--schema",
    SCHEMA,
    "--by",
    "tags",
    "--filter",
    "{ _id: { $lt: 6 } }",
    "--html",
    "page.html",
  ]);
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /5 documents, 3 invalid \(60%\).*\n +2 {2}price must be a number above 0\n +hint: such a value can be converted to a number\n/,
  );
  expect(await collection.distinct("_id", parse(/find: (.*)/.exec(stdout)[1]))).toEqual([2, 5]);
  expect(stdout).toMatch(/\["tea"\] +1 of 2 invalid/);
  expect(readFileSync(join(cli.folder, "page.html"), "utf8")).toContain("must be a number");
});

test("infer, check and lint can use a collection", async () => {
  const { namespace } = await products({
    validator: { stock: { $gte: 10 }, $jsonSchema: { properties: { price: { bsonType: "double" } } } },
  });
  const [inferred, checked, linted] = await Promise.all(
    [["infer"], ["check", PRODUCTS], ["lint"]].map((args) => cli.run([...args, "--collection", namespace, "--json"])),
  );
  expect(inferred.json().$jsonSchema.required).toEqual(["_id", "name", "price", "stock"]);
  expect(checked.json().groups.map(({ keyword, exampleIds }) => [keyword, exampleIds])).toEqual([
    ["bsonType", [2, 3, 5]],
    ["$gte", [3, 6]],
  ]);
  expect([linted.status, linted.json().map(({ severity }) => severity)]).toEqual([0, ["warning"]]);
});

describe("apply", () => {
  test("changes nothing where strict would trap stored documents, until it is told how", async () => {
    const { namespace, collectionName } = await products({ validator: { $jsonSchema: { required: ["tags"] } } });
    const before = await optionsOf(collectionName);
    const apply = (...args) => cli.run(["apply", namespace, "--schema", SCHEMA, ...args]);

    const refused = await apply();
    expect(refused.status).toBe(1);
    for (const text of [
      /tightens +stock +\+ minimum 0/,
      /loosens +tags +- required/,
      /3 invalid/,
      /--level moderate, --action warn or --force/,
    ])
      expect(refused.stdout).toMatch(text);
    expect((await apply("--force", "--dry-run")).status).toBe(0);
    expect(await optionsOf(collectionName)).toEqual(before);

    expect((await apply("--action", "warn", "--json")).json()).toMatchObject({ outcome: "applied", invalid: 3 });
    expect((await apply("--json")).json().outcome).toBe("unchanged");
    expect((await apply("--action", "error")).status).toBe(1);
    expect((await apply("--action", "error", "--force")).status).toBe(0);
    expect(await optionsOf(collectionName)).toMatchObject({
      validationAction: "error",
      validator: { $jsonSchema: { required: ["name", "price", "stock"] } },
    });
  });

  test("a backup in format 1 is applied whole, is what --backup writes, and is never overwritten", async () => {
    const fixture = resolve("test/fixtures/backup-format-1.json");
    const namespace = `${server.db.databaseName}.restored`;
    const text = readFileSync(fixture, "utf8");
    expect((await cli.run(["apply", namespace, "--schema", fixture])).status).toBe(0);
    expect(BSON.EJSON.serialize(await optionsOf("restored"), { relaxed: false })).toEqual(JSON.parse(text));

    expect((await cli.run(["apply", namespace, "--schema", SCHEMA, "--backup", "old.json"])).status).toBe(0);
    expect(JSON.parse(readFileSync(join(cli.folder, "old.json"), "utf8"))).toEqual(JSON.parse(text));
    const again = await cli.run(["apply", namespace, "--schema", fixture, "--backup", "old.json"]);
    expect([again.status, again.stderr]).toEqual([2, expect.stringContaining("old.json already exists")]);
    expect((await cli.run(["apply", namespace, "--schema", fixture, "--backup", "old.json", "--dry-run"])).status).toBe(
      2,
    );
    expect((await optionsOf("restored")).validator.sku).toBeUndefined();
  });

  test("a view is refused, in a dry run too, and lint says that it has no validator", async () => {
    const { namespace } = await server.db.createCollection("view", { viewOn: "absent", pipeline: [] });
    expect(await cli.run(["apply", namespace, "--schema", SCHEMA, "--dry-run"])).toMatchObject({
      status: 2,
      stderr: `mongo-why: ${namespace} is a view, which cannot have a validator\n`,
    });
    expect((await cli.run(["lint", "--collection", namespace])).stderr).toContain("has no validator");
  });

  test("options that cannot create a collection stop a dry run too", async () => {
    const schema = cli.file("options.json", { validator: { kind: "a" }, capped: true });
    const { status, stderr } = await cli.run([
      "apply",
      `${server.db.databaseName}.options`,
      "--schema",
      schema,
      "--dry-run",
    ]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("capped needs a size")]);
  });

  test("a validator that no document can pass is held back", async () => {
    const { stdout, stderr, status } = await cli.run([
      "apply",
      `${server.db.databaseName}.closed`,
      "--schema",
      cli.file("closed.json", { additionalProperties: false }),
    ]);
    expect([status, stdout, stderr, await optionsOf("closed")]).toEqual([
      1,
      expect.stringContaining("lint errors"),
      expect.stringContaining("_id"),
      undefined,
    ]);
  });
});

test("mistakes that only the server can show get one line", async () => {
  const { namespace } = await products();
  const mistakes = [
    [["audit", `${namespace}x`], "does not exist"],
    [["audit", namespace], "has no validator"],
    [
      ["audit", namespace, "--schema", SCHEMA, "--filter", "{ a: { $nope: 1 } }"],
      "the server refused: unknown operator",
    ],
  ];
  for (const [args, text] of mistakes)
    expect(await cli.run(args)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringMatching(new RegExp(`^mongo-why: .*${text}.*\n$`)),
    });
});
