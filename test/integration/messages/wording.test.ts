import { Decimal128, ObjectId } from "mongodb";
import { describe, expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { FORMATS } from "../../../src/schema/formats.js";
import { scratchDatabase } from "../../support/database.js";
import { brief, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

async function refuse(validator, write, stored = [], options = {}) {
  const collection = explainValidation(await server.collection({ validator, ...options }, stored));
  const error = await refusal(typeof write === "function" ? write(collection) : collection.insertOne(write));
  const [{ issues, note }] = error.explanation.failures;
  expect(note ?? "").not.toContain("errInfo alone");
  return { error, issues };
}
const field = (schema) => ({ $jsonSchema: { properties: { field: schema } } });

describe("messages", () => {
  test.for([
    [{ bsonType: ["int", "null"] }, 1.5, "must be an int or null, found the double 1.5"],
    [{ type: "object" }, [1], "must be an object, found an array of 1 item"],
    [{ enum: [1, 2] }, "1", 'must be one of 1, 2, found the string "1"'],
    [{ maximum: 5, exclusiveMaximum: true }, 5, "must be less than 5, found 5"],
    [{ minimum: 0.1 }, new Decimal128("0.1"), "must be at least the double 0.1, found the decimal 0.1"],
    [{ multipleOf: 1 }, 0.5, "must be a whole number, found 0.5"],
    [{ maxLength: 1 }, "😀😀", "must have at most 1 character, found 2"],
    [{ pattern: "^a" }, "b\n", 'must match /^a/, found "b\\n"'],
    [{ uniqueItems: true }, [1, 2, new Decimal128("1.0")], "must not repeat an item, found 1 at 0 and 2"],
    [{ items: [{}], additionalItems: false }, [1, 2], "must have at most 1 item, found 2"],
    [{ minProperties: 1 }, {}, "must have at least 1 field, found 0"],
    [{ dependencies: { from: ["to"] } }, { from: 1 }, "is required when from is present: any value will do"],
    [{ not: { enum: ["admin"] } }, "admin", 'must not be "admin"'],
    [{ anyOf: [{ type: "string" }, { type: "null" }] }, 4, "must be a string or null, found the int 4"],
    [
      { oneOf: [{ minimum: 1 }, { maximum: 9 }] },
      4,
      "must match exactly one alternative, and matches both a number of at least 1 and a number of at most 9",
    ],
    [{ anyOf: [{ required: ["a"] }, { required: ["b", "c"] }] }, {}, 'must have "a" or "b" with "c"'],
    [{ oneOf: [{ required: ["a"] }, { required: ["b"] }] }, { a: 1, b: 1 }, 'must have only one of "a" or "b"'],
    [{ not: { anyOf: [{ required: ["a"] }, { required: ["b"] }] } }, { b: 1 }, 'must not have "a" or "b"'],
    [{ not: { pattern: "^a" } }, "ab", 'must not match /^a/, found "ab"'],
    [{ not: { bsonType: "array", items: { not: { enum: ["a"] } } } }, [], 'must contain "a"'],
    [
      { anyOf: [{ enum: [""] }, { pattern: FORMATS.get("email").pattern }] },
      "a",
      'must be "" or an email address, found the string "a"',
    ],
  ])("under %j, the value %j is told: %s", async ([schema, value, message]) => {
    const { issues } = await refuse(field(schema), { field: value });
    expect(issues.map((issue) => issue.message)).toEqual([message]);
  });

  test("titles and descriptions are shown, for a missing field its own", async () => {
    const properties = {
      sku: { title: "Stock unit", description: "As on the shelf" },
      tags: { description: "Short words", items: { type: "string" } },
    };
    const { error, issues } = await refuse(
      { $jsonSchema: { title: "Item", required: ["sku"], properties } },
      { tags: [1] },
    );
    expect(issues.map(({ title, description }) => [title, description])).toEqual([
      ["Stock unit", "As on the shelf"],
      ["Item", "Short words"],
    ]);
    for (const text of ["Item", "Stock unit", "As on the shelf", "Short words"]) expect(error.message).toContain(text);
  });
});

describe("unions", () => {
  const variant = (kind, needs) => ({
    bsonType: "object",
    required: ["kind", needs],
    properties: { kind: { enum: [kind] } },
  });
  const payment = { oneOf: [variant("card", "last4"), variant("bank", "holder"), { bsonType: "null" }] };

  test.for([
    ["a tag selects a branch", payment, { kind: "bank" }, ["required field.holder"]],
    ["a tag matches no branch", payment, { kind: "cash" }, ["enum field.kind"]],
    ["the tag is missing", payment, {}, ["oneOf field"]],
    [
      "the type selects a branch",
      { anyOf: [{ type: "string", minLength: 3 }, { type: "array" }] },
      "a",
      ["minLength field"],
    ],
    ["a tie", { anyOf: [{ required: ["email"] }, { required: ["phone"] }] }, {}, ["anyOf field"]],
    [
      "a list that the branches share is no tag",
      { anyOf: ["a", "b"].map((name) => ({ required: [name], properties: { size: { enum: [1] } } })) },
      { size: 2 },
      ["anyOf field"],
    ],
    ["a union inside a union", { anyOf: [{ bsonType: "array" }, payment] }, { kind: "card" }, ["required field.last4"]],
  ])("%s", async ([, schema, value, expected]) => {
    expect(brief((await refuse(field(schema), { field: value })).issues)).toEqual(expected);
  });

  test("a tie carries and shows its branches", async () => {
    const { error, issues } = await refuse(
      {
        $jsonSchema: {
          anyOf: [{ required: ["email"] }, { required: ["phone"], properties: { phone: { type: "string" } } }],
        },
      },
      {},
    );
    expect(issues[0].branches.map(brief)).toEqual([["required email"], ["required phone"]]);
    expect(error.message).toContain("as one with phone: phone is required: a string");
  });
});

describe("tags that are further away", () => {
  const kind = (name) => ({ required: [name], properties: { kind: { enum: [name] } } });
  const nested = { anyOf: [{ oneOf: [kind("card"), kind("bank")] }, kind("cash")] };
  const inMeta = (name) => ({ required: [name], properties: { meta: { properties: { kind: { enum: [name] } } } } });

  test.for([
    [nested, { kind: "bank" }, "required field.bank"],
    [nested, { kind: "cash" }, "required field.cash"],
    [nested, { kind: "gift" }, "enum field.kind"],
    [nested, {}, "anyOf field"],
    [{ oneOf: [inMeta("card"), inMeta("bank")] }, { meta: { kind: "bank" } }, "required field.bank"],
  ])("under %j, the value %j has the one issue %s", async ([schema, value, expected]) => {
    const { issues } = await refuse(field(schema), { field: value });
    expect(issues.map(({ keyword, path }) => `${keyword} ${path}`)).toEqual([expected]);
  });
});

describe("query operators", () => {
  test.for([
    [{ $mod: [2, 0] }, { field: 3 }, "must be a multiple of 2, found 3"],
    [{ $ne: null }, {}, "is required, and must not be null"],
  ])("under %j, the document %j is told: %s", async ([rule, document, message]) => {
    expect((await refuse({ field: rule }, document)).issues.map((issue) => issue.message)).toEqual([message]);
  });

  test("are split into clauses, beside $jsonSchema", async () => {
    const validator = {
      $jsonSchema: { required: ["name"] },
      age: { $gte: 18, $lt: 120 },
      email: { $regex: "@", $options: "i" },
      $and: [{ kind: "member" }, { $expr: { $lt: ["$from", "$to"] } }],
      $or: [{ vip: true }, { "card.valid": true }],
    };
    const { issues } = await refuse(validator, { age: 3, email: "none", from: 2, to: 1, vip: false });
    expect(issues.map(({ keyword, path, message }) => [keyword, path, message])).toEqual([
      ["required", "name", "is required: any value will do"],
      ["$gte", "age", "must be at least 18, found 3"],
      ["$regex", "email", 'must match /@/i, found "none"'],
      ["$eq", "kind", 'must be "member", but is missing'],
      ["$expr", "", "from (2) must be less than to (1)"],
      ["$or", "", "either vip must be true, found false; or else card.valid must be true, but is missing"],
    ]);
  });

  test("follow the collection's collation", async () => {
    const { issues } = await refuse({ kind: "member", age: { $gt: 0 } }, { kind: "MEMBER", age: 0 }, [], {
      collation: { locale: "en", strength: 1 },
    });
    expect(brief(issues)).toEqual(["$gt age"]);
  });
});

describe("hints", () => {
  const closed = { $jsonSchema: { additionalProperties: false, properties: { _id: {}, colour: {} } } };
  const strings = field({ items: { bsonType: "string" } });
  const needsName = { $jsonSchema: { required: ["name"] } };
  const set = (update, options) => (collection) => collection.updateOne({ _id: 1 }, update, options);

  test.for([
    ["new Double(5)", field({ bsonType: "double" }), { field: 5 }],
    ["Long.fromNumber(5)", field({ bsonType: "long" }), { field: 5 }],
    ['new Decimal128("5")', { field: { $type: "decimal" } }, { field: 5 }],
    ["new ObjectId(...)", field({ bsonType: "objectId" }), { field: new ObjectId().toHexString() }],
    ["new Date(...)", field({ bsonType: "date" }), { field: "2026-03-01" }],
    ["Number(...)", field({ bsonType: "number" }), { field: "12" }],
    ["ignoreUndefined", field({ bsonType: "string" }), { field: undefined }],
    ["ignoreUndefined", field({ bsonType: "string" }), set({ $set: { field: undefined } }), [{ _id: 1 }]],
    ['did you mean "colour"?', closed, { color: 1 }],
    ['the document has "nmae"', needsName, { nmae: 1 }],
    ['did you mean "shipped"?', field({ enum: ["placed", "shipped"] }), { field: "shiped" }],
    ["list it in properties", { $jsonSchema: { additionalProperties: false } }, {}],
    ['did you mean "sent"?', field({ anyOf: [{ enum: ["draft"] }, { enum: ["sent"] }] }), { field: "Sent" }],
    ["Number(...)", { field: { $gte: 18 } }, { field: "20" }],
    ["new Date(...)", { field: { $gte: new Date(0) } }, { field: "2026-03-01" }],
    ["new ObjectId(...)", field({ enum: [new ObjectId("a".repeat(24))] }), { field: "a".repeat(24) }],
    ["must match /^a/", field({ patternProperties: { "^a": {} }, additionalProperties: false }), { field: { b: 1 } }],
    [
      'did you mean "day"?',
      field({ patternProperties: { "^day\\z": {} }, additionalProperties: false }),
      { field: { Day: 1 } },
    ],
    ["discriminator", closed, { __t: "Admin" }],
    ["timestamps", closed, { createdAt: new Date() }],
    ["await it", field({ bsonType: "string" }), { field: Promise.resolve("a") }],
    ["await it", field({ required: ["a"] }), set({ $set: { field: Promise.resolve({}) } }), [{ _id: 1 }]],
    ["Array.from", field({ bsonType: "array" }), { field: new Set([1]) }],
    ["EJSON.parse", field({ bsonType: "objectId" }), { field: { $oid: "a".repeat(24) } }],
    ["pass its _id", field({ bsonType: "objectId" }), { field: { _id: new ObjectId(), name: "Ann" } }],
    ["only 32 bits", field({ bsonType: "int" }), set({ $inc: { field: 1 } }), [{ _id: 1, field: 2 ** 31 - 1 }]],
    ["$round", field({ bsonType: "int" }), set({ $mul: { field: 1.5 } }), [{ _id: 1, field: 3 }]],
    ['"field.a"', field({ required: ["b"] }), set({ $set: { field: { a: 1 } } }), [{ _id: 1, field: { b: 1 } }]],
    ["versionKey", closed, { __v: 0 }],
    ["$each", strings, set({ $push: { field: ["a"] } }), [{ _id: 1 }]],
  ])("the hint says %s", async ([hint, validator, write, stored]) => {
    const { error, issues } = await refuse(validator, write, stored);
    expect(issues.map((issue) => issue.hint)).toEqual([expect.stringContaining(hint)]);
    expect(error.message).toContain(hint);
  });

  test.for([
    ["$setOnInsert", set({ $set: { seen: 1 } }, { upsert: true })],
    ["already had this fault", set({ $set: { seen: 1 } }), [{ _id: 1 }]],
  ])("the hint says %s, which speaks of the past, only for a confirmed failure", async ([hint, write, stored]) => {
    const { issues } = await refuse(needsName, write, stored);
    expect(issues.map((issue) => issue.hint)).toEqual([server.hasErrInfo ? expect.stringContaining(hint) : undefined]);
  });

  test.for([
    ["a fraction in an int field", field({ bsonType: "int" }), { field: "1.5" }],
    ["30 February", field({ bsonType: "date" }), { field: "2026-02-30" }],
    ["a number that would still be too small", { field: { $gte: 18 } }, { field: "5" }],
    ...[
      ["unpaid", "paid"],
      ["inactive", "active"],
      ["maxPrice", "minPrice"],
      ["updatedAt", "createdAt"],
      ["address2", "address1"],
      ["export", "import"],
      ["employee", "employer"],
      ["female", "male"],
    ].map(([given, allowed]) => [`${given} beside ${allowed}`, field({ enum: [allowed] }), { field: given }]),
    ["a null that was meant, as an item", field({ items: { bsonType: "string" } }), { field: [null] }],
    ["a tie between names", field({ enum: ["cart", "card"] }), { field: "carp" }],
    ["a fault that the update made anew", field({ maximum: 5 }), set({ $inc: { field: 1 } }), [{ _id: 1, field: 9 }]],
  ])("none for %s", async ([, validator, write, stored]) => {
    expect((await refuse(validator, write, stored)).issues.map((issue) => issue.hint)).toEqual([undefined]);
  });
});

test("two rules that say the same are two issues, and one line", async () => {
  const { error, issues } = await refuse(field({ items: [{}], additionalItems: false, maxItems: 1 }), {
    field: [1, 2],
  });
  expect(brief(issues)).toEqual(["additionalItems field", "maxItems field"]);
  expect(error.message.split("\n").slice(2)).toEqual(["    field  must have at most 1 item, found 2"]);
});
