import { type } from "arktype";
import { Decimal128, ObjectId } from "mongodb";
import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";
import { auditCollection, convertSchema, createValidator, explainValidation } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { brief, issuesOf, refusal } from "../../support/refusals.js";
import { warningsDuring } from "../../support/warnings.js";

const server = await scratchDatabase();
const cli = commandLine();
const db = explainValidation(server.db);
let created = 0;
const create = ($jsonSchema, on = db) => on.createCollection(`s${++created}`, { validator: { $jsonSchema } });
const lost = async (schema, options = {}) =>
  (await convertSchema(schema, options)).warnings.map(({ schemaPath }) =>
    schemaPath.replaceAll("/properties", "").slice(2),
  );

/** The issues of each document, as the server and the wrapper see them. */
async function verdicts(schema, documents) {
  const collection = await create((await convertSchema(schema)).output.$jsonSchema);
  const verdictOf = (document) =>
    collection.insertOne(document).then(
      () => "",
      (error) => issuesOf(error).join(),
    );
  return Promise.all(documents.map(verdictOf));
}
const messages = (schema, document) =>
  createValidator(schema)
    .validate(document)
    .issues.map(({ path, message }) => `${path} ${message}`);

test.for([
  ["Zod", z.strictObject({ at: z.date(), by: z.instanceof(ObjectId), n: z.bigint().min(1n), qty: z.int().min(0) })],
  [
    "Zod Mini",
    mini.strictObject({
      at: mini.date(),
      by: mini.instanceof(ObjectId),
      n: mini.bigint().check(mini.gte(1n)),
      qty: mini.int().check(mini.gte(0)),
    }),
  ],
  [
    "Valibot",
    v.strictObject({
      at: v.date(),
      by: v.instance(ObjectId),
      n: v.pipe(v.bigint(), v.minValue(1n)),
      qty: v.pipe(v.number(), v.integer(), v.minValue(0)),
    }),
  ],
  [
    "ArkType",
    type({ "+": "reject", at: "Date", by: type.instanceOf(ObjectId), n: "bigint", qty: "number.integer >= 0" }),
  ],
  [
    "Mongoose",
    new mongoose9.Schema({ at: Date, by: "ObjectId", n: BigInt, qty: { type: Number, min: 0 } }, { strict: "throw" }),
  ],
])("a closed schema of %s goes wherever a schema is taken", async ([, schema]) => {
  const valid = () => ({ at: new Date(), by: new ObjectId(), n: 1n, qty: 1 });
  const collection = await create(schema);
  await collection.insertOne(valid());
  expect(issuesOf(await refusal(collection.updateOne({}, { $inc: { qty: -2 } })))).toEqual([["minimum qty"]]);
  const invalid = { ...valid(), at: "2026-01-01", other: 1 };
  expect(brief(createValidator(schema).validate(invalid).issues)).toEqual([
    "additionalProperties other",
    "bsonType at",
  ]);
  expect(await auditCollection(await server.collection({}, [valid(), invalid]), { validator: schema })).toMatchObject({
    total: 2,
    invalid: 1,
  });
  expect(await lost(schema)).toEqual([]);
});

describe("Zod", () => {
  test("what cannot be enforced is listed", async () => {
    const schema = z
      .object({
        a: z.string().refine(Boolean),
        b: z.string().transform(Number),
        c: z.date().min(new Date(0)),
        d: z.object({ e: z.url() }),
        f: z.string().min(3).trim(),
        g: z.set(z.string()),
        h: z.number().catch(0),
      })
      .refine(Boolean);
    expect((await lost(schema)).sort()).toEqual([
      "a/refine",
      "b/transform",
      "c/minimum",
      "d/e/url",
      "f/overwrite",
      "g/set",
      "h/catch",
      "refine",
    ]);
  });

  test("the validator describes the output", async () => {
    const schema = z.object({
      at: z.coerce.date(),
      id: z.codec(z.string(), z.instanceof(ObjectId), { decode: (text) => new ObjectId(text), encode: String }),
      mail: z.email().default(""),
      name: z.string().trim().min(1),
      note: z.string().optional(),
    });
    const parsed = schema.parse({ at: "2026-01-01", id: "a".repeat(24), name: " a ", note: undefined });
    expect(await verdicts(schema, [{ ...parsed }, { ...parsed, at: "2026-01-01" }, { ...parsed, name: "" }])).toEqual([
      "",
      "bsonType at",
      "minLength name",
    ]);
  });

  test("unions, tuples, recursion and names with dots", async () => {
    const Tree = z.object({
      get children() {
        return z.array(Tree);
      },
    });
    const schema = z.discriminatedUnion("kind", [
      z.strictObject({ kind: z.literal("tree"), tree: Tree }),
      z.strictObject({ kind: z.literal("point"), at: z.tuple([z.number(), z.number().optional()]) }),
    ]);
    const documents = [
      { kind: "tree", tree: { children: [{ children: [] }] } },
      { kind: "point", at: [1] },
      { kind: "point", at: [] },
      { kind: "tree", tree: { children: [1] } },
    ];
    expect(await verdicts(schema, documents)).toEqual(["", "", "minItems at", "bsonType tree.children.0"]);
    expect(await lost(Tree)).toEqual(["children/items/recursion"]);
    expect(createValidator(z.strictObject({ "a.b": z.number() })).validate({ "a.b": 1 }).valid).toBe(true);
  });

  test("messages, descriptions and formats", () => {
    const schema = z.object({ age: z.number().min(18, "is too young"), mail: z.email(), n: z.int() });
    expect(messages(schema, { age: 1, mail: "x" }).sort()).toEqual([
      "age is too young",
      'mail must be an email address, found "x"',
      "n is required: a whole number",
    ]);
  });

  test("a rule that is not enforced never makes xor refuse", async () => {
    const schema = z.object({
      a: z.xor([z.string().refine((text) => text === "a"), z.string().refine((text) => text === "b")]),
    });
    expect(await verdicts(schema, [{ a: "a" }])).toEqual([""]);
  });

  test("its own JSON Schema stays JSON Schema, and Zod 3 is named", async () => {
    const { output } = await convertSchema(z.toJSONSchema(z.object({ a: z.string() })));
    expect(output.$jsonSchema.additionalProperties).toBe(false);
    await expect(convertSchema(z3.object({}))).rejects.toThrow(/Zod 3/);
  });
});

test("Valibot and ArkType list what cannot be enforced", async () => {
  const inValibot = v.object({
    a: v.pipe(v.string(), v.check(Boolean)),
    b: v.pipe(v.string(), v.transform(Number)),
    c: v.pipe(v.string(), v.transform(Number), v.number()),
  });
  expect(await lost(inValibot)).toEqual(["a/check", "b/transform"]);
  expect(
    await verdicts(inValibot, [
      { a: "a", b: 1, c: 1 },
      { a: "a", b: 1, c: "1" },
    ]),
  ).toEqual(["", "bsonType c"]);
  const inArkType = type({ a: type("string").narrow(Boolean), b: type("string").pipe(Number), c: "string.date.parse" });
  expect(await lost(inArkType)).toEqual(["a/narrow", "b/pipe"]);
  expect(
    await verdicts(inArkType, [
      { a: "a", b: 1, c: new Date() },
      { a: "a", b: 1, c: "1" },
    ]),
  ).toEqual(["", "bsonType c"]);
});

test("ArkType's items after a rest, and its names with dots", async () => {
  const schema = type({ "a.b": "string", "row?": ["string", "...", "number[]", "boolean"] });
  const rows = [
    ["a", true],
    ["a", 1, 2, true],
    ["a", "b", true],
  ];
  expect(await verdicts(schema, [...rows.map((row) => ({ "a.b": "", row })), { "a.b": 1 }])).toEqual([
    "",
    "",
    "anyOf row.1",
    "bsonType a.b",
  ]);
  expect(await lost(schema)).toContain("row/arrayPostfix");
});

test("a recursive, closed ArkType admits _id", async () => {
  const { tree } = type.module({ tree: { "+": "reject", "children?": "tree[]" } });
  expect(await verdicts(tree, [{ children: [{}] }, { other: 1 }])).toEqual(["", "additionalProperties other"]);
});

test("any other Standard JSON Schema is taken by its output", async () => {
  const output = () => ({ type: "object", properties: { a: { type: "string" } }, additionalProperties: false });
  expect(await verdicts({ "~standard": { vendor: "other", jsonSchema: { output } } }, [{ a: "a" }, { a: 1 }])).toEqual([
    "",
    "bsonType a",
  ]);
});

describe.each([
  ["9", mongoose9],
  ["8", mongoose8],
])("Mongoose %s", (_version, { Mongoose, Schema }) => {
  const modelOf = (schema) => new Mongoose({ autoCreate: false, autoIndex: false }).model("Item", schema);

  test("custom messages", () => {
    const schema = new Schema({
      name: { type: String, required: [true, "needs a {PATH}"] },
      code: { type: String, minLength: [3, "is under {MINLENGTH}"], match: [/^\d+$/, "is no number"] },
      nick: { type: String, minLength: 3 },
      size: { type: String, enum: { values: ["s"], message: "{VALUE} is no size" } },
      qty: { type: Number, min: [0, "{VALUE} is under {MIN}"] },
    });
    expect(messages(schema, { code: "x", nick: "x", size: "l", qty: -1 }).sort()).toEqual([
      "code is no number",
      "code is under 3",
      "name needs a name",
      "nick must have at least 3 characters, found 1",
      "qty -1 is under 0",
      'size "l" is no size',
    ]);
    expect(messages(schema, { name: "a", nick: 1 })).toEqual([
      "nick must be a string of at least 3 characters or null, found the int 1",
    ]);
  });

  test("functions and date bounds are listed", async () => {
    const schema = new Schema({
      a: { type: String, validate: Boolean },
      b: { c: { type: String, required: Boolean } },
      d: { type: Date, min: new Date(0) },
    });
    expect(await lost(schema)).toEqual(["a/validate", "b/c/required", "d/minimum"]);
  });

  test("its version key, timestamps and own _id", async () => {
    const schema = new Schema({ _id: String, price: "Decimal128" }, { timestamps: true, strict: "throw" });
    const stored = { _id: "a", __v: 0, createdAt: new Date(), price: new Decimal128("1") };
    expect(await verdicts(schema, [stored, { _id: "b", __v: "0", updatedAt: 1 }, {}])).toEqual([
      "",
      "bsonType __v,bsonType updatedAt",
      "bsonType _id",
    ]);
  });

  test.for(["model", "child", "schema"])("discriminators, from the %s", async (given) => {
    const base = new Schema(
      { at: { type: Date, required: true }, size: Number },
      { discriminatorKey: "kind", strict: "throw" },
    );
    const click = new Schema({ url: { type: String, required: true }, size: String });
    const Base = modelOf(base.clone());
    const schemas = {
      model: Base,
      child: Base.discriminator("Click", click.clone(), "click"),
      schema: base.discriminator("Click", click, { value: "click" }),
    };
    const at = new Date();
    const documents = [
      { at, size: 1 },
      { at, kind: "click", url: "u", size: "l" },
      { at, kind: "click" },
      { at, size: "l" },
      { kind: "click", url: "u" },
      { at, url: "u" },
    ];
    expect(await verdicts(schemas[given], documents)).toEqual([
      "",
      "",
      "required url",
      "bsonType size",
      "required at",
      "additionalProperties url",
    ]);
  });

  test("discriminators inside, and a schema inside itself", async () => {
    const schema = new Schema({ events: [new Schema({}, { discriminatorKey: "kind" })] });
    schema.path("events").discriminator("paid", new Schema({ sum: { type: Number, min: 0 } }));
    schema.add({ parent: schema });
    const documents = [{ events: [{ kind: "paid", sum: 1 }, { sum: -1 }] }, { events: [{ kind: "paid", sum: -1 }] }];
    expect(await verdicts(schema, documents)).toEqual(["", "minimum events.0.sum"]);
  });
});

describe("plain JSON Schema", () => {
  const dated = { properties: { at: { type: "string", format: "date-time" } } };

  test("date-time warns until its type is chosen", async () => {
    expect(await lost(dated)).toEqual(["at/format"]);
    expect(await lost(dated, { formats: { "date-time": "date" } })).toEqual([]);
    const convert = (format) => cli.run(["convert", cli.file("dated.json", dated), "--format", format]);
    expect((await convert("date-time=date")).json().$jsonSchema.properties.at).toEqual({ bsonType: "date" });
    const asText = await convert("date-time=string");
    expect([asText.json(), asText.stderr]).toEqual([(await convertSchema(dated)).output, ""]);
    expect((await convert("date-time=datetime")).stderr).toContain('did you mean "date"?');
  });

  test("a validator that accepts nothing, or loses a rule, is not installed in silence", async () => {
    const closed = { additionalProperties: false, properties: { a: {} } };
    expect(await warningsDuring(() => create(closed))).toEqual([expect.stringMatching(/_id/)]);
    expect(await warningsDuring(() => create(z.object({ a: z.string().refine(Boolean) })))).toEqual([
      expect.stringMatching(/a\/refine/),
    ]);
    const logger = { error() {}, warn() {} };
    expect(await warningsDuring(() => create(closed, explainValidation(server.db, { logger })))).toEqual([]);
    expect((await convertSchema(closed)).warnings).toMatchObject([{ keyword: "closed-without-id" }]);
    expect((await cli.run(["convert", cli.file("closed.json", closed)])).stderr).toContain("_id");
  });

  test("what only an editor reads is an annotation", async () => {
    const schema = {
      not: { required: ["old"], deprecationMessage: "gone", defaultSnippets: [{ body: {} }] },
      enumDescriptions: [],
    };
    expect(await convertSchema(schema)).toEqual({
      output: { $jsonSchema: { not: { required: ["old"] } } },
      warnings: [],
    });
  });

  test("a schema's own definition can be replaced", async () => {
    const schema = {
      definitions: { ObjectId: { type: "object" } },
      properties: { a: { $ref: "#/definitions/ObjectId" }, b: { type: "ObjectId" } },
    };
    const properties = { a: { bsonType: "objectId" }, b: { bsonType: "objectId" } };
    expect(await convertSchema(schema, { replace: { ObjectId: { bsonType: "objectId" } } })).toEqual({
      output: { $jsonSchema: { properties } },
      warnings: [],
    });
    expect((await cli.run(["convert", cli.file("ids.json", schema), "--replace", "ObjectId=objectId"])).json()).toEqual(
      { $jsonSchema: { properties } },
    );
    expect((await convertSchema(schema, { replace: { ObjectID: "objectId" } })).warnings).toMatchObject([
      { keyword: "replace" },
    ]);
  });

  test.for([
    ["uuid", "binData"],
    ["float", "double"],
    ["map", "object"],
  ])("the type %s gets lint's suggestion", async ([name, meant]) => {
    await expect(convertSchema({ properties: { a: { type: name } } })).rejects.toThrow(`did you mean "${meant}"?`);
  });
});
