import { Type } from "@sinclair/typebox";
import { type } from "arktype";
import { ObjectId } from "mongodb";
import TypeBox1 from "typebox";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { convertSchema, explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const a = { type: "integer" };
const closed = { properties: { a }, additionalProperties: false };
let created = 0;

async function verdicts($jsonSchema, documents) {
  const collection = await explainValidation(server.db).createCollection(`c${++created}`, {
    validator: { $jsonSchema },
  });
  const isAccepted = (document) =>
    collection.insertOne({ ...document }).then(
      () => true,
      (error) => (error.code === 121 ? false : Promise.reject(error)),
    );
  return Promise.all(documents.map(isAccepted));
}

test.for([
  ["additionalProperties", closed],
  ["a schema for other fields", { additionalProperties: a }],
  ["unevaluatedProperties", { allOf: [{ properties: { a } }], unevaluatedProperties: false }],
  ["a reference", { $ref: "#/$defs/closed", $defs: { closed } }],
  ["a union", { oneOf: [closed, { required: ["z"] }] }],
  ["a condition", { if: { required: ["a"] }, then: closed }],
  ["propertyNames", { propertyNames: { pattern: "^[a-z]$" } }],
  ["patternProperties", { patternProperties: { "^.*$": a } }],
  ["maxProperties", { properties: { a }, maxProperties: 1 }],
  ["a record of Zod's", z.record(z.string().regex(/^[a-z]$/), z.number())],
  ["a record of TypeBox's", Type.Record(Type.String(), Type.Number())],
  ["a record of TypeBox 1's", TypeBox1.Record(TypeBox1.String(), TypeBox1.Number())],
])("the driver's _id passes %s, and no other field does", async ([, schema]) => {
  expect(await verdicts(schema, [{ a: 1 }, { a: 1, other: "x" }])).toEqual([true, false]);
});

test.for([
  ["JSON Schema", { properties: { a, _id: { type: "string" } } }],
  ["Zod", z.object({ _id: z.string().optional() })],
  ["Zod, as an enum", z.object({ _id: z.enum(["x"]).optional() })],
  ["Valibot", v.object({ _id: v.optional(v.string()) })],
  ["ArkType", type({ "_id?": "string" })],
  ["TypeBox", Type.Object({ _id: Type.Optional(Type.String()) })],
])("an optional _id of %s may be left to the driver", async ([, schema]) => {
  expect(await verdicts(schema, [{}, { _id: "x" }, { _id: 5 }])).toEqual([true, true, false]);
});

test.for([
  ["is required", z.object({ _id: z.string() })],
  ["is required beside", { allOf: [{ required: ["_id"] }, { properties: { a, _id: { type: "string" } } }] }],
  ["has a BSON type", { properties: { a, _id: { bsonType: "string" } } }],
])("an _id that %s may not", async ([, schema]) => {
  expect(await verdicts(schema, [{}, { _id: "x" }])).toEqual([false, true]);
});

const $schema = "https://json-schema.org/draft/2020-12/schema";

test.for([
  ["enum", { enum: [{ a: 1 }, { _id: 7, a: 2 }] }, [{ a: 1 }, { _id: 7, a: 2 }], [{}, { a: 2 }, { _id: 7, a: 1 }], []],
  ["const", { const: { "a.b": 1 } }, [{ "a.b": 1 }], [{ a: { b: 1 } }, { "a.b": 1, c: 1 }], []],
  ["const under not", { not: { const: {} } }, [{ a: 1 }, { _id: 7 }], [{}], []],
  ["closed minProperties", { ...closed, minProperties: 1 }, [{ a: 1 }], [{}], []],
  ["minProperties with a required _id", { required: ["_id"], minProperties: 2 }, [{ a: 1 }], [{ _id: 7 }], []],
  ["open minProperties", { minProperties: 2 }, [{ _id: new ObjectId(), a: 1 }], [{}], ["#/minProperties"]],
  ["minProperties under not", { not: { minProperties: 2 } }, [{ a: 1 }], [{ _id: 7, a: 1 }], ["#/not/minProperties"]],
])("a document's %s is exact with the driver's _id, or warns", async ([, rules, taken, refused, warnings]) => {
  const conversion = await convertSchema({ $schema, ...rules });
  expect(conversion.warnings.map(({ schemaPath }) => schemaPath)).toEqual(warnings);
  expect(await verdicts(conversion.output.$jsonSchema, [...taken, ...refused])).toEqual([
    ...taken.map(() => true),
    ...refused.map(() => false),
  ]);
});

test("a schema that the server takes gets no _id", async () => {
  const schema = { properties: { a: { bsonType: "int" } }, additionalProperties: false };
  expect((await convertSchema(schema)).output.$jsonSchema).toEqual(schema);
});
