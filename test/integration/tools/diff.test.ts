import { Schema } from "mongoose";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { convertSchema, diffValidators } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

const int = (rules) => ({ bsonType: "int", ...rules });
const text = (rules) => ({ bsonType: "string", ...rules });
const closed = (properties, required = []) => ({
  bsonType: "object",
  additionalProperties: false,
  properties,
  required,
});
const variant = (kind, properties) => ({
  bsonType: "object",
  required: ["kind"],
  properties: { kind: { enum: [kind] }, ...properties },
});

/** The example is put to the server. */
async function verdictOf(before, after) {
  const { verdict, example } = await diffValidators(before, after);
  if (verdict !== "breaking") return verdict;
  const under = async (schema) => server.collection({ validator: (await convertSchema(schema)).output });
  await (await under(before)).insertOne({ ...example });
  expect((await refusal((await under(after)).insertOne({ ...example }))).code).toBe(121);
  return verdict;
}

/** Each pair is a field's wider and narrower schema. */
const NARROWINGS = [
  ["a type", { bsonType: "number" }, int()],
  ["null", { bsonType: ["string", "null"] }, text()],
  ["whole numbers", { type: "number" }, { type: "integer" }],
  ["an int", { type: "integer" }, int()],
  ["a bound", int({ minimum: 0 }), int({ minimum: 1 })],
  ["an exclusive bound", { type: "number", maximum: 0.3 }, { type: "number", exclusiveMaximum: 0.3 }],
  ["a step", { type: "number", multipleOf: 0.01 }, { type: "number", multipleOf: 0.05 }],
  ["an enum", { enum: ["a", "b", "c"] }, { enum: ["a", "b"] }],
  ["a range to a list", int({ minimum: 1, maximum: 4 }), int({ enum: [1, 2, 3] })],
  [
    "a length beside a pattern",
    text({ pattern: "^[A-Z]{2}-\\d+$", maxLength: 12 }),
    text({ pattern: "^[A-Z]{2}-\\d+$", maxLength: 8 }),
  ],
  [
    "a length beside a format",
    { type: "string", format: "email" },
    { type: "string", format: "email", maxLength: 254 },
  ],
  ["a new pattern", text(), text({ pattern: "^a" })],
  ["a required field", { bsonType: "object" }, { bsonType: "object", required: ["a"] }],
  ["a typed field of an open object", { bsonType: "object" }, { bsonType: "object", properties: { a: int() } }],
  ["a field of a closed object", closed({ a: int(), b: int() }), closed({ a: int() })],
  ["closing", { bsonType: "object", properties: { a: int() } }, closed({ a: int() })],
  [
    "a map",
    { bsonType: "object", additionalProperties: int() },
    { bsonType: "object", additionalProperties: int({ minimum: 0 }) },
  ],
  [
    "items",
    { bsonType: "array", minItems: 2, uniqueItems: true, items: int() },
    { bsonType: "array", minItems: 2, uniqueItems: true, items: int({ maximum: 9 }) },
  ],
  ["a count", { bsonType: "array", maxItems: 5 }, { bsonType: "array", maxItems: 4 }],
  ["repeats", { bsonType: "array", items: int() }, { bsonType: "array", items: int(), uniqueItems: true }],
  ["a branch", { oneOf: [variant("a"), variant("b"), variant("c")] }, { oneOf: [variant("a"), variant("b")] }],
  [
    "a rule in a branch",
    { oneOf: [variant("a"), variant("b", { n: int() })] },
    { oneOf: [variant("a"), variant("b", { n: int({ minimum: 0 }) })] },
  ],
];

describe.each([
  ["alone", {}],
  [
    "beside query rules",
    {
      status: { $in: ["x", "y"] },
      age: { $gte: 18 },
      "owner.mail": /@example\.org$/,
      $or: [{ phone: { $type: "string" } }, { fax: { $exists: true } }],
    },
  ],
  [
    "beside an $expr",
    { $expr: { $and: [{ $lt: ["$start", "$end"] }, { $eq: ["$total", { $multiply: ["$qty", "$price"] }] }] } },
  ],
])("%s", (_, rules) => {
  const sku = { type: "string", pattern: "^(?=.*\\d)[a-z0-9]{8}$" };
  const whole = (f) => ({
    ...rules,
    $jsonSchema: { required: ["sku"], properties: { sku, f, start: { bsonType: "date" } } },
  });

  test.each(NARROWINGS)("narrowing %s is breaking, and the way back is safe", async (_name, wide, narrow) => {
    expect([await verdictOf(whole(wide), whole(narrow)), await verdictOf(whole(narrow), whole(wide))]).toEqual([
      "breaking",
      "safe",
    ]);
  });
});

test.each([
  [{ age: { $gte: 18 } }, { age: { $gte: 21 } }],
  [{ status: { $in: ["a", "b"] } }, { status: { $in: ["a"] } }],
  [{ a: { $exists: true } }, { a: { $exists: true }, $expr: { $gt: ["$a", 5] } }],
  [z.object({ n: z.number().optional() }), z.object({ n: z.number() })],
  [new Schema({ name: { type: String, minLength: 2 } }), new Schema({ name: { type: String, minLength: 3 } })],
])("queries and libraries, case %#", async (wide, narrow) => {
  expect([await verdictOf(wide, narrow), await verdictOf(narrow, wide)]).toEqual(["breaking", "safe"]);
});

test("a rule that follows from the others is safe", async () => {
  const field = (f) => ({ properties: { f } });
  expect(
    await verdictOf(field(text({ pattern: "^[A-Z]{3}$" })), field(text({ pattern: "^[A-Z]{3}$", maxLength: 4 }))),
  ).toBe("safe");
  expect(await verdictOf(field(int({ exclusiveMinimum: 0 })), field(int({ minimum: 1 })))).toBe("safe");
});

test("what cannot be decided names its rule, and a breaking change is explained", async () => {
  const code = (pattern) => ({ properties: { a: { properties: { code: { pattern } } } } });
  expect(await diffValidators(code("^a+$"), code("^a*$"))).toMatchObject({
    verdict: "unknown",
    undecided: { path: "a.code", keyword: "pattern" },
  });
  const { example, issues, changes } = await diffValidators({ required: ["a"] }, { required: ["a", "b"] });
  expect([Object.keys(example), issues, changes]).toMatchObject([
    ["a"],
    [{ path: "b", message: "is required: any value will do" }],
    [{ effect: "tightens" }],
  ]);
  await expect(diffValidators({ a: { $gtt: 1 }, b: { $gt: 1 } }, {})).rejects.toThrow("$gtt");
});
