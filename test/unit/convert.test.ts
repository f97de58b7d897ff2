import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ObjectId } from "mongodb";
import { afterAll, describe, expect, test } from "vitest";
import { convertSchema, SchemaError } from "../../src/index.js";
import { refusal } from "../support/refusals.js";

const converted = async (schema, options) => (await convertSchema(schema, options)).output.$jsonSchema;
const places = (problems) => problems.map(({ schemaPath }) => schemaPath);
const DRAFT_7 = "http://json-schema.org/draft-07/schema#";

test.for([
  [
    { $schema: DRAFT_7, default: 1, examples: [], "x-ui": {}, title: "T", type: "boolean" },
    { title: "T", bsonType: "bool" },
  ],
  [{ type: ["integer", "null"] }, { bsonType: ["number", "null"], multipleOf: 1 }],
  [{ type: "objectId", nullable: true }, { bsonType: ["objectId", "null"] }],
  [{ type: "number", bsonType: "int" }, { bsonType: "int" }],
  [{ const: null }, { enum: [null] }],
  [{ enum: [1, 1, "1"], required: [] }, { enum: [1, "1"] }],
  [
    { minimum: 1, exclusiveMinimum: 3 },
    { minimum: 3, exclusiveMinimum: true },
  ],
  [
    { prefixItems: [true], items: false },
    { items: [{}], additionalItems: false },
  ],
  [{ dependentRequired: { a: ["b"], c: [] } }, { dependencies: { a: ["b"] } }],
  [
    { pattern: "^\\u00e9\\u{1F600}\\ud83d\\ude00[^]\\p{Letter}\\\\u0041" },
    { pattern: "^\\x{e9}\\x{1F600}\\x{1f600}[\\s\\S]\\p{L}\\\\u0041" },
  ],
  [{ pattern: /^a/i }, { pattern: "(?i)^a" }],
  [
    { properties: { format: {}, const: false, if: { default: 1 } } },
    { properties: { format: {}, const: { not: {} }, if: {} } },
  ],
  [
    { $defs: { n: { minimum: 1 } }, $ref: "#/$defs/n", maximum: 2 },
    { minimum: 1, maximum: 2 },
  ],
  [
    { $defs: { n: { minimum: 1 } }, $ref: "#/$defs/n", minimum: 2 },
    { minimum: 2, allOf: [{ minimum: 1 }] },
  ],
  [
    { definitions: { Name: { type: "string" } }, type: ["Name", "null"] },
    { anyOf: [{ bsonType: "string" }, { bsonType: "null" }] },
  ],
])("%j", async ([schema, expected]) => {
  expect(await convertSchema(schema)).toEqual({ output: { $jsonSchema: expected }, warnings: [] });
});

test("formats overrides a format, and its type takes the place of string", async () => {
  const schema = { properties: { at: { type: ["string", "null"], format: "date-time" }, sku: { format: "sku" } } };
  expect(await converted(schema, { formats: { "date-time": { bsonType: "date" }, sku: /^[A-Z]+$/ } })).toEqual({
    properties: { at: { bsonType: ["date", "null"] }, sku: { pattern: "^[A-Z]+$" } },
  });
});

test("a recursive type is cut to its bare type, with a warning", async () => {
  const node = { type: "object", required: ["name"], properties: { children: { items: { $ref: "#/$defs/node" } } } };
  const { output, warnings } = await convertSchema({ $defs: { node }, $ref: "#/$defs/node" });
  expect(output.$jsonSchema.properties.children.items).toEqual({ bsonType: "object" });
  expect(places(warnings)).toEqual(["#/$defs/node/properties/children/items/$ref"]);
});

test("draft 7 ignores what stands beside $ref, and a warning says so", async () => {
  const { output, warnings } = await convertSchema({
    $schema: DRAFT_7,
    definitions: { any: {} },
    items: { $ref: "#/definitions/any", minimum: 1 },
  });
  expect([output.$jsonSchema, places(warnings)]).toEqual([{ items: {} }, ["#/items/minimum"]]);
});

describe("what cannot be enforced", () => {
  const schema = {
    requried: ["a"],
    properties: {
      a: { type: "strng", minLength: "3" },
      b: { contains: { const: 1 }, minContains: 2 },
      c: { format: "colour" },
      d: { $ref: "#/$defs/none" },
      "": {},
    },
  };
  const expected = [
    "#/requried",
    "#/properties",
    ...["a/type", "a/minLength", "b/minContains", "c/format", "d/$ref"].map((place) => `#/properties/${place}`),
  ];

  test("is listed in one error, each place with a suggestion", async () => {
    const error = await refusal(convertSchema(schema));
    expect(error).toBeInstanceOf(SchemaError);
    expect(places(error.problems)).toEqual(expected);
    for (const { schemaPath, suggestion } of error.problems)
      expect(error.message).toMatch(new RegExp(`${schemaPath.replace("$", "\\$")}: .*${suggestion.slice(0, 10)}`));
    expect(error.message).toContain('did you mean "required"?');
  });

  test("is dropped with warnings where lossy is set", async () => {
    expect(places((await convertSchema(schema, { lossy: true })).warnings)).toEqual(expected);
  });

  test("an unknown target, and something that is no schema", async () => {
    await expect(convertSchema({}, { target: "mongo99" })).rejects.toThrow(/target must be one of/);
    await expect(convertSchema("{}")).rejects.toThrow(/is not a schema/);
  });
});

describe("definitions and files", () => {
  const root = mkdtempSync(join(tmpdir(), "mongo-why-"));
  const baseDir = join(root, "schemas");
  const id = new ObjectId();
  mkdirSync(join(baseDir, "parts"), { recursive: true });
  writeFileSync(join(root, "outside.json"), "{}");
  writeFileSync(
    join(baseDir, "parts/address.yaml"),
    "properties:\n  zip: { $ref: '../shared.json#/definitions/Zip' }\n",
  );
  writeFileSync(
    join(baseDir, "shared.json"),
    JSON.stringify({ definitions: { Zip: { type: "string" }, Owner: { const: { $oid: String(id) } } } }),
  );
  symlinkSync(join(root, "outside.json"), join(baseDir, "link.json"));
  afterAll(() => rmSync(root, { recursive: true }));

  test("file references resolve under baseDir, each relative to its own file", async () => {
    const schema = { $id: "https://example.org/person", $ref: "parts/address.yaml" };
    expect(await converted(schema, { baseDir })).toEqual({ properties: { zip: { bsonType: "string" } } });
    await expect(convertSchema(schema)).rejects.toThrow(/baseDir/);
  });

  test.for(["../outside.json", "link.json", join(root, "outside.json")])("and nowhere else: %s", async ($ref) => {
    await expect(convertSchema({ $ref }, { baseDir })).rejects.toThrow(/outside baseDir/);
  });

  test("shared definitions come from files or objects", async () => {
    const schema = { properties: { owner: { type: "Owner" }, age: { $ref: "#/definitions/Age" } } };
    const definitions = [join(baseDir, "shared.json"), { Age: { minimum: 0 } }];
    expect(await converted(schema, { definitions })).toEqual({
      properties: { owner: { enum: [id] }, age: { minimum: 0 } },
    });
  });

  test("alt_definitions gives a type one meaning for each target", async () => {
    const schema = {
      definitions: { Unused: { type: "null" } },
      alt_definitions: { json: { Id: { type: "string" } }, mongodb: { Id: { type: "objectId" } } },
      required: ["id"],
      properties: { id: { type: "Id" } },
    };
    const outputFor = async (target) => (await convertSchema(schema, { target })).output;
    expect((await outputFor("mongo36")).$jsonSchema.properties).toEqual({ id: { bsonType: "objectId" } });
    expect(await outputFor("mongo32")).toMatchObject({ id: { $type: "objectId" } });
    const draft4 = await outputFor("draft4");
    expect([draft4.properties, draft4.definitions]).toEqual([
      { id: { $ref: "#/definitions/Id" } },
      { Id: { type: "string" } },
    ]);
  });
});
