import { UUID } from "mongodb";
import { describe, expect, test } from "vitest";
import { auditCollection, explainValidation, formatExplanation, lintValidator } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";
import { STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
let made = 0;

async function refuse(validator, write, stored = [], options = {}) {
  const collection = await explainValidation(server.db, options).createCollection(`own${++made}`, { validator });
  if (stored.length > 0) await collection.insertMany(stored, { bypassDocumentValidation: true });
  const error = await refusal(typeof write === "function" ? write(collection) : collection.insertOne(write));
  const [{ issues }] = error.explanation.failures;
  return { collection, error, issues, messages: issues.map(({ message }) => message) };
}
const schema = ($jsonSchema) => ({ $jsonSchema });
const field = (rules, rest) => schema({ properties: { f: rules }, ...rest });

describe("what is wanted", () => {
  test.for([
    [{ enum: ["a", "b"] }, 'one of "a", "b"'],
    [{ bsonType: "double", enum: [1, 2] }, "a double, one of 1, 2"],
    [{ bsonType: ["int", "long", "null"], minimum: 1, maximum: 9 }, "an int or a long from 1 to 9 or null"],
    [{ type: "integer", exclusiveMinimum: 0 }, "a whole number above 0"],
    [{ minLength: 2, maxLength: 2, pattern: "^A" }, "a string of 2 characters that matches /^A/"],
    [{ minItems: 1, items: { bsonType: "date" } }, "an array of at least 1 item, each a date"],
    [{ required: ["a", "b"], properties: { a: { bsonType: "bool" } } }, "an object with a (a bool) and b"],
    [{ anyOf: [{ type: "string" }, { maximum: 3 }] }, "a string or a number of at most 3"],
    [{ allOf: [{ minimum: 1 }, { bsonType: "int", minimum: 5 }] }, "an int of at least 5"],
  ])("a missing field with the rules %j is said to want %s", async ([rules, expected]) => {
    const { issues } = await refuse(field(rules, { required: ["f"] }), {});
    expect(issues).toMatchObject([{ expected, message: `is required: ${expected}` }]);
  });

  test.for([
    {
      allOf: [{ properties: { o: { required: ["f"] } } }],
      properties: { o: { properties: { f: { bsonType: "date" } } } },
    },
    { properties: { o: { required: ["f"], patternProperties: { "^f": { bsonType: "date" } } } } },
    {
      properties: {
        o: { dependencies: { g: ["f"] }, properties: { g: {} }, additionalProperties: { bsonType: "date" } },
      },
    },
  ])("from wherever the schema says so: %j", async (rules) => {
    expect((await refuse(schema(rules), { o: { g: 1 } })).issues).toMatchObject([{ path: "o.f", expected: "a date" }]);
  });

  test("in a line, however much the schema says", async () => {
    const names = Array.from({ length: 300 }, (_, index) => `someLongFieldName${index}`);
    const properties = Object.fromEntries(names.map((name) => [name, { enum: names }]));
    const { messages } = await refuse(
      field({ bsonType: "object", required: names, properties }, { additionalProperties: false }),
      { f: 1 },
    );
    expect(Math.max(...messages.map(({ length }) => length))).toBeLessThan(220);
  });

  test("an extra field comes with the allowed ones, and a name with a space in quotes", async () => {
    const { error } = await refuse(schema({ additionalProperties: false, properties: { _id: {}, a: {}, "b c": {} } }), {
      "a\u200b": 1,
    });
    expect(error.message).toContain('"a\\u200b"  is not allowed; allowed are a, "b c"');
  });

  test("a UUID is called one, and a title that repeats the name is dropped", async () => {
    const id = new UUID();
    const { issues } = await refuse(schema({ properties: { first_name: { title: "First Name", bsonType: "int" } } }), {
      first_name: id,
    });
    expect([issues[0].message, issues[0].title]).toEqual([`must be an int, found the UUID ${id}`, undefined]);
  });
});

describe("why the rule applies", () => {
  const variant = (kind, needs, title) => ({
    ...(title && { title }),
    required: ["kind", needs],
    properties: { kind: { enum: [kind] } },
  });
  const tagged = schema({ oneOf: [variant("pass", "plan"), variant("dock", "slots")] });
  const shipped = { required: ["status"], properties: { status: { enum: ["shipped"] } } };

  test.for([
    [tagged, { kind: "pass" }, 'is required when kind is "pass": any value will do'],
    [tagged, {}, 'must have kind: one of "pass", "dock"'],
    [
      schema({ if: shipped, else: { required: ["due"] } }),
      { status: "new" },
      'is required when status is not "shipped": any value will do',
    ],
    [
      schema({ anyOf: [{ not: shipped }, { required: ["code"] }] }),
      { status: "shipped" },
      'breaks the rule for when status is "shipped": code is required: any value will do',
    ],
    [schema({ not: shipped }), { status: "shipped" }, 'breaks a rule: status must not be "shipped"'],
    [field({ not: { minimum: 1, maximum: 5 } }), { f: 3 }, "must not be a number from 1 to 5, found 3"],
    [
      field({ oneOf: [variant("card", "last4", "Card"), variant("bank", "account", "Bank")] }),
      { f: null },
      'must be an object with kind (one of "card", "bank"), as Card or Bank, found null',
    ],
  ])("under %j, the document %j is told: %s", async ([validator, document, message]) => {
    expect((await refuse(validator, document)).messages).toEqual([message]);
  });

  test("a hidden tag is named, and its value is not", async () => {
    expect((await refuse(tagged, { kind: "pass" }, [], { redact: ["kind"] })).messages).toEqual([
      "is required for this kind: any value will do",
    ]);
  });

  test("the nearest alternative comes first, and the branches stay in the schema's order", async () => {
    const anyOf = [
      { title: "Link", required: ["url", "seen"] },
      { title: "Book", required: ["author", "page"] },
    ];
    const { error, issues } = await refuse(schema({ anyOf }), { author: "Lee" });
    expect(error.message).toMatch(/as Book: page is required: any value will do\n +as Link: url/);
    expect(issues[0].branches.map(({ length }) => length)).toEqual([2, 1]);
  });
});

describe.runIf(server.hasErrInfo)("what the update did", () => {
  const stored = [{ _id: 1, n: 417, o: { a: 1, b: 2 } }];
  const validator = schema({
    required: ["n"],
    properties: { n: { bsonType: "int", minimum: 400 }, o: { required: ["b"] } },
  });
  const update = (change, options) => (collection) => collection.updateOne({ _id: options ? 2 : 1 }, change, options);

  test.for([
    [{ $inc: { n: -25 } }, "must be at least 400, found 392 (was 417, $inc -25)", 417],
    [{ $set: { n: 1 } }, "must be at least 400, found 1", 417],
    [{ $set: { n: "x" } }, 'must be an int of at least 400, found the string "x" (was the int 417, $set)', 417],
    [{ $unset: { n: 1 } }, "is required: an int of at least 400; $unset removed it", 417],
    [{ $set: { o: { a: 2 } } }, "is required: any value will do; $set replaced all of o", 2],
  ])("the update %j is told: %s", async ([change, message, previous]) => {
    expect((await refuse(validator, update(change), stored)).issues).toMatchObject([{ message, previous }]);
  });

  test("with values hidden, only the operator is told", async () => {
    const { issues } = await refuse(validator, update({ $inc: { n: -25 } }), stored, { values: "hide" });
    expect([issues[0].message, "previous" in issues[0]]).toEqual([
      "must be at least 400, found an int (hidden) (after $inc)",
      false,
    ]);
  });

  test("an upsert is named, and $setOnInsert is not advised inside the value of $set", async () => {
    const { issues } = await refuse(validator, update({ $set: { n: 400, o: {} } }, { upsert: true }));
    expect(issues).toMatchObject([
      { message: expect.stringContaining("upsert"), hint: expect.stringMatching(/in the value of \$set$/) },
    ]);
  });
});

test.for([
  [
    (stock) => stock.updateMany({}, { $inc: { qty: -2 } }),
    /updateMany keeps what it changed.*applies \$inc to those twice/,
  ],
  [
    (stock) => stock.insertMany([{ name: "a" }, { name: "b" }, {}, {}]),
    /2 writes before it were carried out, and 1 after it was not tried$/,
  ],
  [
    (stock) => stock.insertMany([{ name: "a" }, {}, { _id: 1, name: "b" }], { ordered: false }),
    /the other 1 write of 3 was carried out$/,
  ],
  [
    (stock) =>
      server.client.withSession((session) =>
        session.withTransaction(() => stock.insertMany([{ name: "a" }, {}], { session })),
      ),
    /none of its writes is kept$/,
  ],
])("says what was written all the same, in case %#", async ([write, said]) => {
  const { error } = await refuse(STOCK, write, stocked(5, 2));
  expect(error.message).toMatch(said);
  expect(error.message.endsWith(formatExplanation(error.explanation))).toBe(true);
});

describe("queries in words", () => {
  const sum = { $eq: ["$gross", { $sum: "$parcels.kg" }] };
  const document = { gross: 700, parcels: [{ kg: 206 }, { kg: 409 }], n: 0, kind: "b" };

  test.for([
    [
      { $expr: { $and: [{ $gte: ["$n", 0] }, sum] } },
      "gross (700) must equal the sum of parcels.kg (615)",
      ["gross", "parcels.kg"],
    ],
    [
      { $expr: { $and: [{ $gt: ["$n", 0] }, { $lt: [{ $divide: ["$gross", "$n"] }, 5] }] } },
      "n (0) must be greater than 0",
      ["n"],
    ],
    [
      { $expr: { $cond: [{ $eq: ["$kind", "b"] }, { $lte: [{ $add: ["$gross", 1] }, "$most"] }, true] } },
      'gross + 1 (= 701) must be at most most (missing) when kind is "b"',
      ["kind", "gross", "most"],
    ],
    [
      {
        $or: [
          { kind: "a", gross: { $lt: 1 } },
          { kind: "b", n: { $gt: 0 } },
        ],
      },
      'n must be greater than 0 when kind is "b", found 0',
      ["n"],
    ],
    [{ $or: [{ kind: "a", n: 0 }, { kind: "c" }] }, 'kind must be one of "a", "c", found "b"', ["kind"]],
    [{ $nor: [{ n: { $lt: 1 } }] }, "n must be at least 1, found 0", ["n"]],
    [
      { parcels: { $elemMatch: { kg: { $gt: 500 } } } },
      "must contain an item in which kg is greater than 500, found [{kg: 206}, {kg: 409}]",
    ],
  ])("under %j, the message is: %s", async ([validator, message, fields]) => {
    const { issues } = await refuse(validator, { ...document });
    expect([issues[0].message, issues[0].fields]).toEqual([message, fields]);
  });

  test("an $expr takes one probe and its dry run, shows its $comment, and hides what is computed from a hidden value", async () => {
    const collection = await server.collection({
      validator: { $expr: sum, $comment: "weighed twice", n: { $gte: 0 } },
    });
    let issues = [];
    const commands = await server.commandsDuring(async () => {
      const error = await refusal(
        explainValidation(collection, { redact: ["parcels.*.kg"] }).insertOne({ ...document }),
      );
      issues = error.explanation.failures[0].issues;
    });
    expect(commands.map(({ commandName }) => commandName)).toEqual([
      "insert",
      "listCollections",
      "explain",
      "aggregate",
    ]);
    expect(issues).toMatchObject([
      { message: "gross (700) must equal the sum of parcels.kg (hidden)", description: "weighed twice" },
    ]);
  });

  test("an audit gives the rule, with no one document's values", async () => {
    const { collection } = await refuse({ $expr: sum }, { ...document }, [document]);
    expect((await auditCollection(collection)).groups).toMatchObject([
      { message: "gross must equal the sum of parcels.kg" },
    ]);
  });
});

test.for([
  ["keyword-outside-schema", { bsonType: "object", required: ["a"] }, { a: 1 }],
  ["option-in-validator", { $jsonSchema: {}, validationLevel: "moderate" }, {}],
  ["enum-on-array", field({ bsonType: "array", enum: ["a"] }), { f: ["a"] }],
  ["item-type-on-array", field({ bsonType: "string", minItems: 1 }), { f: ["a"] }],
  [
    "required-spelled-otherwise",
    schema({ required: ["shelfCode"], properties: { shelf_code: {} } }),
    { shelf_code: 1 },
  ],
  [
    "closed-all-of",
    schema({ allOf: [{ properties: { _id: {} }, additionalProperties: false }, { properties: { f: {} } }] }),
    { f: 1 },
  ],
  ["timestamp-for-date", field({ bsonType: "timestamp" }), { f: new Date() }],
  ["text-for-date", field({ type: "string", format: "date-time" }), { f: new Date() }],
  ["refuses-generated-id", schema({ properties: { _id: { bsonType: "string" } } }), {}],
])("where the validator is at fault, the hint is lint's %s", async ([rule, validator, document]) => {
  const { collection, issues } = await refuse(validator, document);
  const findings = (await cli.run(["lint", "--collection", collection.namespace, "--json"])).json();
  expect(findings).toContainEqual(expect.objectContaining({ rule, message: issues[0].hint }));
});

test("lint leaves a query alone whose fields have the names of keywords", () => {
  expect(
    lintValidator({ $and: [{ required: true, type: "object", title: "x", properties: { $exists: true } }] }),
  ).toEqual([]);
});

test.runIf(server.hasErrInfo)("a pasted error gets JavaScript's hints only where it is JavaScript's", async () => {
  const { error } = await refuse(field({ bsonType: "date" }), { f: "2026-03-01" });
  const explain = async (lead) =>
    (await cli.run(["explain"], `${lead} ${JSON.stringify({ code: 121, errInfo: error.errInfo })}`)).stdout;
  expect(await explain("MongoServerError:")).toContain("new Date(...)");
  expect(await explain("pymongo.errors.WriteError:")).toContain("hint: send it as a date");
});
