import { once } from "node:events";
import { resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { commandLine } from "../../support/cli.js";

const cli = commandLine();
const SCHEMA = resolve("examples/product.schema.yaml");
const PRODUCTS = resolve("examples/products.jsonl");

test.for(["check", "audit", "apply", "convert", "lint", "infer", "explain"])(
  "%s --help has an example",
  async (name) => {
    expect(await cli.run([name, "--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`Example:\n  mongo-why ${name} `),
    });
  },
);

test("a command's help gives its special cases between the options and the example", async () => {
  const { stdout } = await cli.run(["undo", "--help"]);
  expect(stdout).toMatch(/Options:.*The status is 1 if a document was skipped.*Example:/s);
});

describe("check", () => {
  test("names the file and line of each example", async () => {
    const { status, stdout, stderr } = await cli.run(["check", PRODUCTS, "--schema", SCHEMA]);
    expect([status, stderr]).toEqual([1, ""]);
    expect(stdout).toContain("6 documents, 3 invalid (50%)\n  2  price must be a number above 0\n");
    expect(stdout).toContain(`at: ${PRODUCTS}:2, ${PRODUCTS}:5`);
  });

  test("reads standard input, adds the _id of an import, and takes 5.0 for a double", async () => {
    const schema = cli.file("rate.json", {
      required: ["_id"],
      properties: { _id: { bsonType: "objectId" }, rate: { bsonType: "int" } },
    });
    expect((await cli.run(["check", "--schema", schema, "--json"], '{"rate": 5}\n\n{"rate": 5.0}')).json()).toEqual({
      total: 2,
      invalid: 1,
      groups: [
        {
          keyword: "bsonType",
          path: "rate",
          count: 1,
          message: "must be an int",
          hint: "write it as a whole number",
          exampleIds: [],
          examples: [{ file: "standard input", line: 3 }],
        },
      ],
    });
  });

  test("gives hints that suit a file", async () => {
    const schema = cli.file("hints.json", {
      required: ["name"],
      properties: {
        at: { bsonType: ["date", "null"] },
        either: { bsonType: ["date", "objectId"] },
        price: { bsonType: "number" },
        rate: { bsonType: "double" },
        state: { enum: ["open"] },
      },
    });
    const document = { nane: "a", at: "2024-01-31", either: "2024-01-31", price: "5", rate: 5, state: "opem" };
    const { groups } = (await cli.run(["check", "--schema", schema, "--json"], JSON.stringify(document))).json();
    expect(groups.map(({ path, hint }) => [path, hint])).toEqual([
      ["at", 'write it as {"$date": "2024-01-31T12:00:00Z"}'],
      ["either", 'write it as {"$date": "2024-01-31T12:00:00Z"}'],
      ["name", 'the document has "nane"; did you mean "name"?'],
      ["price", "write it without quotes"],
      ["rate", "write it with a decimal point, as in 5.0"],
      ["state", 'did you mean "open"?'],
    ]);
  });

  test("does not put one document's value in a custom message for many", async () => {
    const schema = cli.file("custom.json", { properties: { qty: { minimum: 1, errorMessage: `is $\{0}, too few` } } });
    expect((await cli.run(["check", "--schema", schema], '{"qty": 0} {"qty": -7}')).stdout).toContain(
      "2  qty is …, too few (must be at least 1)\n",
    );
  });

  test("warns of a file with no documents, as a failed export leaves", async () => {
    const { status, stderr } = await cli.run(["check", cli.file("empty.json", ""), "--schema", SCHEMA]);
    expect([status, stderr]).toEqual([2, "warning: empty.json holds no documents\n"]);
  });

  test("says which rules it could not check", async () => {
    const { status, stderr } = await cli.run([
      "check",
      PRODUCTS,
      "--schema",
      cli.file("query.js", "{ validator: { stock: { $gte: 0 }, $jsonSchema: { required: ['name'] } }, }"),
    ]);
    expect([status, stderr]).toEqual([2, "warning: could not check $gte at stock without a server; add --uri\n"]);
  });
});

test("what infer prints, check and lint take", async () => {
  const schema = cli.file("inferred.json", (await cli.run(["infer", PRODUCTS])).stdout);
  expect(await cli.run(["check", PRODUCTS, "--schema", schema])).toMatchObject({
    status: 0,
    stdout: "6 documents, none invalid\n",
  });
  expect(await cli.run(["lint", schema])).toMatchObject({ status: 0, stdout: "No findings\n" });
});

test("convert follows files beside the schema, and keeps BSON values", async () => {
  cli.file("limit.yaml", "maximum: { $numberLong: '9007199254740993' }");
  const schema = cli.file("main.json", { type: "Count", allOf: [{ $ref: "limit.yaml" }] });
  const { json } = await cli.run([
    "convert",
    schema,
    "-d",
    cli.file("shared.json", { definitions: { Count: { type: "long" } } }),
  ]);
  expect(json()).toEqual({
    $jsonSchema: { bsonType: "long", allOf: [{ maximum: { $numberLong: "9007199254740993" } }] },
  });
});

test("convert keeps a whole double, and does not make a long of a large plain number", async () => {
  const values = [{ $numberDouble: "5.0" }, { $numberDouble: "-0.0" }, { $numberLong: "6" }, 7, 0.5, 3_000_000_000];
  const { json } = await cli.run(["convert", cli.file("numbers.json", { properties: { size: { enum: values } } })]);
  expect(json().$jsonSchema.properties.size.enum).toEqual(values);
});

test("lint ends with 1 on what the server refuses, unless it is converted first", async () => {
  expect(await cli.run(["lint", SCHEMA])).toMatchObject({ status: 1, stdout: expect.stringContaining("--converted") });
  expect((await cli.run(["lint", SCHEMA, "--converted"])).status).toBe(0);
});

test.for([
  [["chek"], "Did you mean check"],
  [["check", PRODUCTS], "name one validator"],
  [["check", "absent.json", "--schema", SCHEMA], "absent.json"],
  [["repair", "shop/orders"], "DB.COLLECTION"],
  [["audit", "shop.orders"], "MONGODB_URI"],
  [["audit", "shop.orders", "--sample", "few"], "whole number"],
  [["apply", "shop.orders"], "--schema"],
  [["audit", "shop.orders", "--html", "absent/page.html"], "cannot write absent/page.html: no such file"],
  [["apply", "shop.orders", "--schema", SCHEMA, "--dry-run", "--backup", "."], "cannot write .: it is a directory"],
  [
    ["apply", "shop.orders", "--schema", cli.file("level.json", { validator: {}, validationLevel: "Moderate" })],
    "validationLevel must be one of strict",
  ],
  [["repair", "me:s3cr@localhost/shop"], "DB.COLLECTION"],
  [["audit", "me:s3cr@localhost"], "MONGODB_URI"],
  [["convert", SCHEMA, "-t", "mongo99"], "mongo36"],
  [["audit", "shop.orders", "--uri", "mongodb://me:s3cr/et!@127.0.0.1:1"], "URI is not valid"],
  [["audit", "shop.orders", "--url=mongodb://me:s3cr@127.0.0.1:1"], "unknown option"],
  [["audit", "mongodb://me:s3cr@127.0.0.1:1"], "DB.COLLECTION"],
])("%j gets one line, with no password in it", async ([args, text]) => {
  const { status, stdout, stderr } = await cli.run(args);
  expect([status, stdout, stderr]).toEqual([2, "", expect.stringMatching(/^mongo-why: .*\n$/)]);
  expect(stderr).toContain(text);
  expect(stderr).not.toContain("s3cr");
});

test.for([
  ["Ctrl-C", (child) => child.stdin.write(" ".repeat(1_000_000), () => child.kill("SIGINT")), [null, "SIGINT"]],
  ["a closed pipe", (child) => child.stdout.destroy() && child.stdin.end("{}"), [1, null]],
])("%s ends it quietly", async ([, interrupt, ending]) => {
  const child = cli.start(["check", "--schema", SCHEMA]);
  interrupt(child);
  expect(await Promise.all([once(child, "close"), child.stderr.toArray()])).toEqual([ending, []]);
});
