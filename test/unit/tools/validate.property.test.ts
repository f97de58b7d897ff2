import fc from "fast-check";
import { BSON, Decimal128, Double, Int32, Long, ObjectId } from "mongodb";
import { expect, test } from "vitest";
import { createValidator } from "../../../src/index.js";
import { isPlain } from "../../../src/mongo/bson/plain.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

/** The same document to the driver, in a form that only its serializer can open. */
const behindToBson = (document) => ({ toBSON: () => document });

const withToBson = (value, sent) => Object.defineProperty(value, "toBSON", { value: () => sent });

const texts = fc.constantFrom("", "a", "a.b", "\0", "\ud83d", "\ud83e", "\ufffd", "😀", "\ufeffa");
const names = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom("a", "b", "_id", "0") },
  texts,
  fc.constantFrom("_bsontype", "toBSON", "__proto__", "constructor", "$ref", "$id", "$db"),
);
const scalars = fc.oneof(
  texts,
  fc.constantFrom(0, -0, 1, 1.5, 2 ** 31, 2 ** 53, Number.NaN, true, null, undefined, 1n),
  fc.constantFrom(new Date(0), new Date(Number.NaN), new ObjectId("0".repeat(24)), new Int32(1), new Double(1)),
  fc.constantFrom(new Decimal128("1"), Long.fromInt(1), withToBson(new Date(0), "a"), withToBson({}, 1)),
  fc.constant({ $ref: "a.b", $id: 1 }),
);
const { document: documents } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalars, fc.array(tie("value"), { maxLength: 3 }), tie("document")),
  document: fc.array(fc.tuple(names, tie("value")), { maxLength: 3 }).map(Object.fromEntries),
}));

const RULES = [
  {},
  { uniqueItems: true },
  { bsonType: ["object", "date", "array", "int"] },
  { not: { enum: ["\ufffd", 1] } },
  { maxProperties: 2 },
  { not: { required: ["\ufffd"] } },
];
const validators = RULES.map((rule) => createValidator({ additionalProperties: rule }));

test("a document has one verdict, whether or not it has to be serialized", { timeout: PROPERTY_TIMEOUT }, () => {
  const property = fc.property(documents, (document) => {
    for (const { validate } of validators)
      expect(validate({ a: document }).valid).toBe(validate({ a: behindToBson(document) }).valid);
  });
  fc.assert(property, propertyRuns(1500));
});

test("what is called plain comes back from the serializer as it went in", { timeout: PROPERTY_TIMEOUT }, () => {
  const canonical = (value) => BSON.EJSON.stringify(value, { relaxed: false });
  const property = fc.property(documents, (document) => {
    if (!isPlain(document) || canonical(document).includes("$ref")) return;
    const back = BSON.deserialize(BSON.serialize(document));
    expect(JSON.stringify(back)).toBe(JSON.stringify(document));
  });
  fc.assert(property, propertyRuns(1500));
});

test("a field that is not enumerable is not sent, and so is missing", () => {
  const { validate } = createValidator({ properties: { a: { required: ["b"] } } });
  expect(validate({ a: Object.defineProperty({}, "b", { value: 1 }) }).issues).toMatchObject([{ path: "a.b" }]);
});

test.for([
  ["two halves of surrogate pairs, which are sent as one character", { tags: ["\ud83d", "\ud83e"] }, "uniqueItems"],
  ["a NUL in a name", { "a\0b": 1 }, "bson"],
  ["a field named _bsontype", { a: { _bsontype: "x" } }, "bson"],
  ["a text of 18 MB", { a: "é".repeat(9 * 1024 * 1024) }, "bson"],
  ["one text many times over", { a: Array(20).fill("x".repeat(1024 * 1024)) }, "bson"],
])("validate refuses %s", ([, document, keyword]) => {
  const { issues } = createValidator({ properties: { tags: { uniqueItems: true } } }).validate(document);
  expect(issues.map((issue) => issue.keyword)).toEqual([keyword]);
});
