import Ajv from "ajv-draft-04";
import { Binary, BSON, Code, Decimal128, Double, Long, MaxKey, MinKey, ObjectId, Timestamp } from "mongodb";
import { expect, test } from "vitest";
import { toDraft4 } from "../../../src/schema/targets/draft4.js";

const $schema = "http://json-schema.org/draft-04/schema#";
const id = new ObjectId("a".repeat(24));
const decimal = (digits) => Decimal128.fromString(digits);

/** Ajv's verdicts on a value's relaxed and canonical forms. */
function judge(root, definitions = {}) {
  const validate = new Ajv({ strict: false }).compile(toDraft4(root, definitions).output);
  return (value) => [true, false].map((relaxed) => validate(JSON.parse(BSON.EJSON.stringify(value, { relaxed }))));
}

const SAMPLES = {
  objectId: [id],
  date: [new Date(0), new Date(1e12 + 1), new Date(-1), new Date("+020000-01-01")],
  binData: [new Binary(Buffer.from("ab"), 128), new BSON.UUID()],
  decimal: ["1.50", "-1E+400", "NaN", "-Infinity"].map(decimal),
  double: [1.5, 1e-300, 1e300, Number.NaN, -Infinity],
  regex: [/a/i],
  timestamp: [new Timestamp({ t: 2 ** 32 - 1, i: 1 })],
  minKey: [new MinKey()],
  maxKey: [new MaxKey()],
  javascript: [new Code("1")],
  javascriptWithScope: [new Code("1", { a: 1 })],
  string: ["a"],
  bool: [true],
  null: [null],
  array: [[]],
};

test.each(Object.keys(SAMPLES))("%s takes its own values and no others", (bsonType) => {
  const verdicts = judge({ bsonType });
  for (const [type, values] of Object.entries(SAMPLES))
    for (const value of values) expect(verdicts(value), type).toEqual([type === bsonType, type === bsonType]);
});

test.each([
  ["int", { bsonType: "int" }, [5], [1.5, 2 ** 31]],
  ["long", { bsonType: "long" }, [Long.MAX_VALUE, 5n], [1.5]],
  ["whole doubles", { bsonType: "double" }, [new Double(5), -0, 2 ** 40], ["5"]],
  ["enum", { enum: [1, id, new Date(0)] }, [1, new Double(1), 1n, decimal("1.0"), id, new Date(0)], [2, new Date(1)]],
  ["numbers inside enum members", { enum: [{ a: [1] }] }, [{ a: [new Double(1)] }], [{ a: [2] }, { a: [] }]],
  ["object keywords beside wrappers", { bsonType: ["object", "objectId"], required: ["a"] }, [id, { a: 1 }], [{}]],
  ["overlapping forms", { oneOf: [{ bsonType: "int" }, { bsonType: "double" }] }, [5, new Double(5)], ["a"]],
  ["a negated type", { not: { bsonType: "object" } }, [id, 1], [{}]],
  ["a negated bound", { not: { minimum: 5 } }, [4, decimal("4")], ["a"]],
  [
    "dotted names",
    { required: ["a.b"], properties: { "a.b": { bsonType: "bool" } } },
    [{ a: { b: true } }, { a: [{ b: true }] }],
    [{ "a.b": true }, { a: { b: 1 } }],
  ],
  ["PCRE's own syntax", { pattern: "(?i)^[[:alpha:]]+$" }, ["aB", "a\n"], ["a1"]],
])("handles %s", (_name, schema, good, bad) => {
  const verdicts = judge(schema);
  for (const value of good) expect(verdicts(value)).toEqual([true, true]);
  for (const value of bad) expect(verdicts(value)).toEqual([false, false]);
});

test("bounds and wholeness apply to plain numbers", () => {
  const verdicts = judge({ bsonType: "number", multipleOf: 1, minimum: Long.fromNumber(0), exclusiveMinimum: true });
  expect([1, 0, 1.5].map((value) => verdicts(value)[0])).toEqual([true, false, false]);
});

test("a simple schema stays simple", () => {
  const name = { bsonType: ["string", "null"], pattern: "^[\\x{e9}a-z][\\s\\S]*\\z" };
  expect(toDraft4({ bsonType: "object", required: ["name"], properties: { name } }, {})).toEqual({
    output: {
      $schema,
      type: "object",
      required: ["name"],
      properties: { name: { type: ["string", "null"], pattern: "^[\\u{e9}a-z][\\s\\S]*$" } },
    },
    warnings: [],
  });
});

test("keeps references, and users' names", () => {
  const definitions = { date: { bsonType: "string" } };
  const day = { $ref: "#/definitions/date" };
  const root = { bsonType: "object", properties: { day, at: { bsonType: "date" }, next: { $ref: "#" } } };
  expect(Object.keys(toDraft4(root, definitions).output.definitions)).toEqual(["date", "date2"]);
  expect(judge(root, definitions)({ next: { day: "Monday", at: new Date(0) } })).toEqual([true, true]);
  expect(judge(root, definitions)({ next: { at: "Monday" } })).toEqual([false, false]);
  expect(["a", 1].flatMap(judge({ not: day }, definitions))).toEqual([false, false, true, true]);
});

test("drops, with a warning, what would refuse good data", () => {
  const { output, warnings } = toDraft4({ pattern: "(a(?1)?b)", multipleOf: 0.01 }, {});
  expect(output).toEqual({ $schema });
  expect(warnings.map(({ schemaPath }) => schemaPath)).toEqual(["#/multipleOf", "#/pattern"]);
});
