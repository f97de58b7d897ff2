import { Type } from "@sinclair/typebox";
import Ajv2020 from "ajv/dist/2020.js";
import fc from "fast-check";
import TypeBox1 from "typebox";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { convertSchema, explainValidation, SchemaError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { lossesAmong } from "../../support/warnings.js";

const server = await scratchDatabase();
let created = 0;
const create = ($jsonSchema, options = {}) =>
  explainValidation(server.db, options).createCollection(`own${++created}`, { validator: { $jsonSchema } });

/** The server's verdict on each value, under the converted schema. */
async function verdicts(schema, values) {
  const { output, warnings } = await convertSchema(schema);
  expect(lossesAmong(warnings)).toEqual([]);
  const documents = { $literal: values.map((value, _id) => ({ _id, value })) };
  const source = [
    { $facet: { x: [{ $count: "n" }] } },
    { $project: { documents } },
    { $unwind: "$documents" },
    { $replaceWith: "$documents" },
  ];
  const match = { $match: { $jsonSchema: { properties: { value: output.$jsonSchema } } } };
  const accepted = await server.db
    .collection("none")
    .aggregate([...source, match])
    .toArray();
  return values.map((_, index) => accepted.some(({ _id }) => _id === index));
}

test("the server agrees with Ajv on random 2020-12 schemas", { timeout: PROPERTY_TIMEOUT }, async () => {
  const name = fc.constantFrom("a", "b", "cc", "é");
  const scalar = fc.constantFrom(null, true, 0, 1, 2.5, 2 ** 40, "", "a", "cc", "a\n", "\r", "\u00a0", "😀");
  const value = fc.oneof(
    scalar,
    fc.array(scalar, { maxLength: 3 }),
    fc.dictionary(name, scalar, { noNullPrototype: true }),
  );
  const { schema } = fc.letrec((tie) => {
    const child = fc.oneof(
      { maxDepth: 2, depthIdentifier: "schema" },
      fc.constantFrom(true, false, { type: "integer" }, { const: "a" }),
      tie("schema"),
    );
    const names = fc.uniqueArray(name, { maxLength: 2 });
    const byName = fc.dictionary(name, child, { maxKeys: 2, noNullPrototype: true });
    const list = fc.array(child, { minLength: 1, maxLength: 2 });
    const keywords = {
      type: fc.constantFrom("integer", "string", "object", ["integer", "null"], ["array", "boolean"]),
      const: scalar,
      pattern: fc.constantFrom("^[a-z]+$", "^.$", "\\s"),
      minLength: fc.nat(2),
      maxLength: fc.nat(2),
      patternProperties: fc.dictionary(fc.constantFrom("^.$", "c$"), child, { noNullPrototype: true }),
      minimum: fc.nat(2),
      exclusiveMinimum: fc.nat(2),
      exclusiveMaximum: fc.nat(3),
      required: names,
      properties: byName,
      dependentSchemas: byName,
      dependentRequired: fc.dictionary(name, names, { maxKeys: 2, noNullPrototype: true }),
      propertyNames: fc.constantFrom(
        false,
        { maxLength: 1 },
        { pattern: "^.$" },
        { enum: ["a", "é"] },
        { not: { const: "b" } },
      ),
      ...Object.fromEntries(["prefixItems", "allOf", "anyOf", "oneOf"].map((keyword) => [keyword, list])),
      ...Object.fromEntries(["items", "additionalProperties", "not"].map((keyword) => [keyword, child])),
    };
    const entry = fc.oneof(
      ...Object.entries(keywords).map(([keyword, operand]) => operand.map((chosen) => ({ [keyword]: chosen }))),
      fc.record({ if: child, then: child, else: child }, { requiredKeys: ["if"] }),
    );
    return { schema: fc.array(entry, { minLength: 1, maxLength: 3 }).map((entries) => Object.assign({}, ...entries)) };
  });
  const ajv = new Ajv2020({ strict: false, allErrors: true });
  const agrees = async (candidate, values) => {
    expect(await verdicts({ $schema: "https://json-schema.org/draft/2020-12/schema", ...candidate }, values)).toEqual(
      values.map((one) => ajv.validate(candidate, one)),
    );
  };
  await fc.assert(
    fc.asyncProperty(schema, fc.array(value, { minLength: 12, maxLength: 12 }), agrees),
    propertyRuns(200),
  );
});

test.for([
  ["contains", { contains: { minimum: 5 } }, [[1, 5], "text"], [[], [1]]],
  ["unevaluatedItems", { allOf: [{ prefixItems: [true] }], unevaluatedItems: false }, [[1]], [[1, 2]]],
  [
    "unevaluatedProperties",
    {
      properties: { kind: true },
      oneOf: [
        { required: ["a"], properties: { a: true } },
        { required: ["b"], properties: { b: true, c: true } },
      ],
      unevaluatedProperties: false,
    },
    [
      { kind: 1, a: 1 },
      { b: 1, c: 1 },
    ],
    [
      { a: 1, c: 1 },
      { a: 1, other: 1 },
    ],
  ],
  ["an anchor", { $ref: "#small", $defs: { small: { $anchor: "small", maximum: 1 } } }, [1], [2]],
  [
    "nullable beside $ref",
    { $ref: "#/$defs/text", nullable: true, $defs: { text: { type: "string" } } },
    ["a", null],
    [1],
  ],
  ["a Unicode property", { pattern: "^\\p{Extended_Pictographic}$" }, ["😀"], ["a"]],
  [
    "date-time",
    { format: "date-time" },
    ["2024-02-29T23:59:60.5+01:00", 5],
    ["2023-02-29T00:00:00Z", "2024-01-01T00:00:00", "2024-01-01T00:00:00Z\n"],
  ],
  ["date", { format: "date" }, ["2000-02-29"], ["1900-02-29", "2024-04-31"]],
  ["time", { format: "time" }, ["09:30:00Z"], ["24:00:00Z"]],
  ["duration", { format: "duration" }, ["P1DT12H", "PT0.5S", "P2W"], ["P", "P1DT", "1D"]],
  ["email", { format: "email" }, ["a.b+c@mail.example.org"], ["a@b", "a..b@example.org", "a b@example.org"]],
  ["hostname", { format: "hostname" }, ["a-b.example.org"], ["-a.org", "a_b"]],
  ["ipv4", { format: "ipv4" }, ["10.0.0.255"], ["10.0.0.256", "01.0.0.1"]],
  [
    "ipv6",
    { format: "ipv6" },
    ["::", "::1", "fe80::1:2", "1:2:3:4:5:6:7:8", "::ffff:10.0.0.1", "1::"],
    ["1::2::3", "1:2:3:4:5:6:7", "12345::"],
  ],
  ["uri", { format: "uri" }, ["https://example.org/a?b#c", "urn:a:b"], ["/relative", "https://a b"]],
  ["uuid", { format: "uuid" }, ["123E4567-e89b-12d3-a456-426614174000"], ["123e4567"]],
])("%s keeps its meaning", async ([, schema, valid, invalid]) => {
  expect(await verdicts(schema, [...valid, ...invalid])).toEqual([
    ...valid.map(() => true),
    ...invalid.map(() => false),
  ]);
});

describe("generated schemas", () => {
  const good = {
    email: "desk@example.org",
    at: Date.now(),
    pet: { kind: "cat", lives: 9 },
    point: [1, 2],
    scores: { a: 1 },
    nick: null,
  };
  const bad = { email: "desk", at: 1.5, pet: { kind: "cat", lives: 0 }, point: [1, 2, 3], scores: { a: "1" }, nick: 5 };
  const withZod = z.looseObject({
    email: z.email(),
    at: z.int(),
    pet: z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("cat"), lives: z.int().positive() }),
      z.object({ kind: z.literal("dog") }),
    ]),
    point: z.tuple([z.number(), z.number()]),
    scores: z.record(z.string(), z.number()),
    nick: z.string().nullable(),
    others: z
      .object({
        id: z.uuid(),
        on: z.iso.datetime(),
        site: z.url(),
        key: z.nanoid(),
        face: z.emoji(),
        tag: z.string().default("a"),
      })
      .optional(),
  });
  const withTypeBox = (T) =>
    T.Object({
      email: T.String({ format: "email" }),
      at: T.Integer(),
      pet: T.Union([
        T.Object({ kind: T.Literal("cat"), lives: T.Integer({ exclusiveMinimum: 0 }) }),
        T.Object({ kind: T.Literal("dog") }),
      ]),
      point: T.Tuple([T.Number(), T.Number()]),
      scores: T.Record(T.String(), T.Number()),
      nick: T.Union([T.String(), T.Null()]),
    });

  test.for([
    ["Zod", z.toJSONSchema(withZod)],
    ["Zod for draft 7", z.toJSONSchema(withZod, { target: "draft-7", reused: "ref" })],
    ["TypeBox 0.34", withTypeBox(Type)],
    ["TypeBox 1", withTypeBox(TypeBox1)],
  ])("one from %s takes a good document, and names each bad field in plain words", async ([, schema]) => {
    const collection = await create(schema);
    await collection.insertOne({ ...good });
    const error = await refusal(collection.insertOne({ ...bad }));
    const paths = new Set(error.explanation.failures[0].issues.map(({ path }) => path));
    expect([...paths].sort()).toEqual(["at", "email", "nick", "pet.lives", "point", "scores.a"]);
    expect(error.message).toContain("must be an email address");
    expect(error.message).toContain("must be a whole number, found 1.5");
    expect(error.message).not.toContain("must match /");
  });
});

describe("the wrapper", () => {
  test("reports the branch of a condition that applies", async () => {
    const collection = await create({
      if: { required: ["fragile"] },
      then: { required: ["padding"] },
      else: { required: ["stack"] },
    });
    const error = await refusal(collection.insertMany([{ fragile: true }, {}], { ordered: false }));
    expect(issuesOf(error)).toEqual([["required padding"], ["required stack"]]);
  });

  test("sends nothing where a schema cannot be enforced, or has an empty property name", async () => {
    const commands = await server.commandsDuring(async () => {
      for (const schema of [{ minimun: 1 }, { properties: { "": { bsonType: "int" } } }])
        expect(await refusal(create(schema))).toBeInstanceOf(SchemaError);
    });
    expect(commands).toEqual([]);
  });

  test("logs lint findings and warnings, and takes the options of convertSchema", async () => {
    const logger = { warn: vi.fn(), error: vi.fn() };
    await create({ required: ["a"], additionalProperties: false, minimun: 1 }, { logger, schema: { lossy: true } });
    expect(logger.warn.mock.calls).toMatchObject([
      [{ schemaWarning: { rule: "conversion", schemaPath: "#/minimun" } }, /was dropped/],
    ]);
    expect(logger.error.mock.calls).toEqual([
      [{ schemaWarning: expect.objectContaining({ severity: "error" }) }, expect.stringContaining('"a" is required')],
    ]);
  });
});
