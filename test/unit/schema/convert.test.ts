import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ObjectId } from "mongodb";
import { afterAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { convertSchema, createValidator, SchemaError } from "../../../src/index.js";
import { refusal } from "../../support/refusals.js";
import { lossesAmong } from "../../support/warnings.js";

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
])("translates %j with no loss", async ([schema, expected]) => {
  const { output, warnings } = await convertSchema(schema);
  expect([output, lossesAmong(warnings)]).toEqual([{ $jsonSchema: expected }, []]);
});

test("formats overrides a format, and its type takes the place of string", async () => {
  const schema = { properties: { at: { type: ["string", "null"], format: "date-time" }, sku: { format: "sku" } } };
  expect(await converted(schema, { formats: { "date-time": { bsonType: "date" }, sku: /^[A-Z]+$/ } })).toEqual({
    properties: { at: { bsonType: ["date", "null"] }, sku: { pattern: "^[A-Z]+\\z" } },
  });
});

test("a recursive type is cut to its bare type, with a warning", async () => {
  const node = { type: "object", required: ["name"], properties: { children: { items: { $ref: "#/$defs/node" } } } };
  const { output, warnings } = await convertSchema({ $defs: { node }, $ref: "#/$defs/node" });
  expect(output.$jsonSchema.properties.children.items).toEqual({ bsonType: "object" });
  expect(places(warnings)).toEqual(["#/$defs/node/properties/children/items/$ref"]);
});

test.for([
  [{ type: "integer", format: "int64" }, { int64: { bsonType: "long" } }, { bsonType: "long" }],
  [
    { $defs: { Day: { bsonType: "date" } }, type: "string", format: "date" },
    { date: { type: "Day" } },
    { bsonType: "date" },
  ],
  [
    { format: "int32" },
    { int32: { format: "int32", minimum: 0 } },
    { minimum: 0, allOf: [{ minimum: -(2 ** 31), maximum: 2 ** 31 - 1 }] },
  ],
  [
    { format: "ends_with", allOf: [{ pattern: "^a" }, { pattern: "z$" }] },
    {},
    { allOf: [{ pattern: "^a" }, { pattern: "z\\z" }] },
  ],
  [{ type: "RegExp", source: "^a", flags: "iu" }, {}, { bsonType: "string", pattern: "(?i)^a" }],
  [
    { allOf: [{}], nullable: true, description: "D" },
    {},
    { description: "D", anyOf: [{ allOf: [{}] }, { bsonType: "null" }] },
  ],
])("%j with the formats %j", async ([schema, formats, expected]) => {
  expect(await converted(schema, { formats })).toEqual(expected);
});

describe("a loss never makes a valid document fail", () => {
  const colour = { type: "string", format: "colour" };
  const twice = { contains: { const: 1 }, minContains: 2 };
  const self = { $ref: "#/properties/field" };
  const tree = (next) => ({ type: "object", required: ["size"], properties: { next } });

  test.for([
    [{ not: colour }, "plain"],
    [{ oneOf: [colour, { maxLength: 5 }] }, "plain"],
    [{ if: twice, else: { minItems: 1 }, ...Object.fromEntries([["then", false]]) }, [1]],
    [{ contains: colour, minContains: 0, maxContains: 0 }, ["plain"]],
    [{ contains: { format: "colour" }, maxContains: 1 }, ["red", "plain"]],
    [{ properties: { "": {} }, additionalProperties: false }, { "": 1 }],
    [
      { properties: { first: colour, second: { not: { $ref: "#/properties/field/properties/first" } } } },
      { second: "plain" },
    ],
    [{ $ref: "#/$defs/absent", unevaluatedProperties: false }, { name: 1 }],
    [tree({ not: self }), { size: 1, next: {} }],
    [tree({ oneOf: [self, { required: ["id"] }] }), { size: 1, next: { id: 1 } }],
  ])("the lossy translation of %j takes a valid value", async ([field, value]) => {
    const { output } = await convertSchema({ properties: { field } }, { lossy: true });
    expect(createValidator(output).validate({ field: value }).issues).toEqual([]);
  });

  test("under $nor", async () => {
    const { output, warnings } = await convertSchema(
      { $nor: [{ $jsonSchema: { properties: { colour } } }] },
      { lossy: true },
    );
    expect(output).toEqual({ $nor: [{ $jsonSchema: { not: {} } }] });
    expect(places(warnings)).toContain("#/$nor/0/$jsonSchema");
  });

  test("a oneOf whose branches cannot overlap stays", async () => {
    const { properties } = await converted({ properties: { field: tree({ oneOf: [self, { type: "null" }] }) } });
    expect(properties.field.properties.next).toEqual({ oneOf: [{ bsonType: "object" }, { bsonType: "null" }] });
  });
});

test("the output shares nothing with the input", async () => {
  const validator = { $jsonSchema: { enum: [{ size: 1 }] }, kind: { $in: ["a"] } };
  const before = structuredClone(validator);
  const { output } = await convertSchema(validator);
  output.$jsonSchema.enum[0].size = 2;
  output.kind.$in.push("b");
  expect(validator).toEqual(before);
});

test.for([
  [{ properties: { a: z.object({}) } }, "a Zod schema is taken whole"],
  [{ validator: { $jsonSchema: {} } }, "pass the validator itself"],
])("what is mistaken for a schema gets a suggestion (%#)", async ([given, suggestion]) => {
  await expect(convertSchema(given)).rejects.toThrow(suggestion);
});

test("a message inside propertyNames is kept", () => {
  const { issues } = createValidator({
    propertyNames: { pattern: "^[_a-z]+$", errorMessage: "use lower case" },
  }).validate({ Big: 1 });
  expect(issues.map(({ message }) => message)).toEqual(["use lower case"]);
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
