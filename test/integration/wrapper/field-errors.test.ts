import { Binary, Decimal128, ObjectId } from "mongodb";
import { describe, expect, test } from "vitest";
import { convertSchema, explainValidation, fieldErrors } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

async function collectionOf(schema, stored = [], options = {}) {
  const { output: validator } = await convertSchema(schema);
  return explainValidation(await server.collection({ validator }, stored), options);
}
const errorsOf = async (write, options) => fieldErrors(await refusal(write), options);
const lines = (errors) =>
  errors?.map(
    ({ index, path, keyword, message }) => `${index === undefined ? "" : `${index} `}${path} ${keyword}: ${message}`,
  );

describe("a rule in words for a form", () => {
  test.for([
    [{ minimum: 18 }, 7, "minimum: must be at least 18"],
    [{ exclusiveMaximum: 5 }, 7, "maximum: must be less than 5"],
    [{ minimum: Decimal128.fromString("0.01") }, 0, "minimum: must be at least 0.01"],
    [{ multipleOf: 1 }, 1.5, "multipleOf: must be a whole number"],
    [{ pattern: "^[a-z]+$" }, "X", "pattern: is not in the right form"],
    [{ format: "email" }, "X", "pattern: must be an email address"],
    [{ minLength: 1 }, "", "minLength: must not be empty"],
    [{ maxLength: 2 }, "abc", "maxLength: must have at most 2 characters"],
    [{ minItems: 2 }, [1], "minItems: must have at least 2 items"],
    [{ uniqueItems: true }, [1, 1], "uniqueItems: must not have the same item twice"],
    [{ enum: ["s", "m", null] }, "xl", 'enum: must be one of "s", "m"'],
    [{ enum: [new ObjectId()] }, "xl", "enum: is not one of the allowed values"],
    [{ bsonType: "string" }, 7, "bsonType: must be text"],
    [{ bsonType: "string" }, undefined, "bsonType: must be text"],
    [{ bsonType: ["int", "long", "null"] }, 1.5, "bsonType: must be a whole number"],
    [{ bsonType: "int" }, 3e10, "bsonType: is not in the right form"],
    [{ bsonType: "double" }, 5, "bsonType: is not in the right form"],
    [{ bsonType: "decimal" }, "5", "bsonType: must be a number"],
    [{ bsonType: "objectId" }, "5", "bsonType: is not in the right form"],
    [{ anyOf: [{ type: "null" }, { type: "string" }] }, 7, "anyOf: must be text"],
    [{ anyOf: [{ type: "string" }, { type: "boolean" }] }, 7, "anyOf: must be text or true or false"],
    [{ anyOf: [{ minimum: 9 }, { maximum: 1 }] }, 7, "anyOf: is not valid"],
    [{ not: { minimum: 1 } }, 5, "not: is not valid"],
  ])("under %j, the value %j gets the entries %j", async ([rule, a, expected]) => {
    const collection = await collectionOf({ properties: { a: rule } });
    expect(lines(await errorsOf(collection.insertOne({ a })))).toEqual([`a ${expected}`]);
  });

  test.for([
    [{ a: { $gt: new Date("2026-01-01") } }, "a $gt: must be after 2026-01-01"],
    [{ a: { $in: [1, 2] } }, "a $in: must be one of 1, 2"],
    [{ a: /^x/ }, "a $regex: is not in the right form"],
    [{ a: { $type: "bool" } }, "a $type: must be true or false"],
    [{ b: { $exists: true } }, "b $exists: is required"],
    [{ $expr: { $eq: ["$a", "$internal"] } }, " $expr: is not valid"],
  ])("the query %j gets the entries %j", async ([validator, expected]) => {
    const collection = explainValidation(await server.collection({ validator }));
    expect(lines(await errorsOf(collection.insertOne({ a: "y" })))).toEqual([expected]);
  });
});

describe("the author's own words", () => {
  test.for([
    ["You must be an adult", "You must be an adult"],
    ["must be at least 18, got ${0}", "must be at least 18"],
    ["Age must be 18 or more (you entered ${0}).", "Age must be 18 or more."],
    ["Must be 18 but was ${0}.", "Must be 18."],
    ["Too young: ${0}", "Too young"],
    ["${0} is too young", "This value is too young"],
    ["age '${0}' is too low", "age is too low"],
    ["We cannot take ${0} as an age", "We cannot take this value as an age"],
    ["must be above ${1/limit}", "must be above limit"],
    ["${0#} is too low", '"age" is too low'],
    ["The number ${0} is too low", "The number is too low"],
    ["Invalid age `${0}`!", "Invalid age!"],
    ["Group #${0} is closed", "Group is closed"],
    ["We do not admit ${0}", "We do not admit this value"],
    ["Got ${0}, expected an adult", "must be at least 18"],
    ["No group for age ${0}", "must be at least 18"],
    ["age=${0} is invalid", "age is invalid"],
    ["Sorry ${/name}, you must be 18", "Sorry, you must be 18"],
    ["Der Wert ${0} ist zu klein", "Der Wert ist zu klein"],
    ["値${0}は小さすぎます", "値は小さすぎます"],
    ["${/name} is only ${0} years old", "must be at least 18"],
    ["Your age is ${0}, which is too low", "must be at least 18"],
    ["${0}", "must be at least 18"],
  ])("the template %j is given without its value, as %j", async ([errorMessage, message]) => {
    for (const values of ["show", "hide"]) {
      const collection = await collectionOf({ properties: { age: { minimum: 18, errorMessage } } }, [], { values });
      expect(await errorsOf(collection.insertOne({ age: 7, limit: 99 }))).toEqual([
        { path: "age", keyword: "minimum", message, code: "minimum", params: { limit: 18, exclusive: false } },
      ]);
    }
  });

  test("a description is given only where it is asked for, and after a custom message", async () => {
    const properties = {
      name: { description: "Tell us your name" },
      age: { minimum: 18, description: "in years", errorMessage: "Adults only" },
      size: { maximum: 3 },
    };
    const error = await refusal(
      (await collectionOf({ required: ["name"], properties })).insertOne({ age: 1, size: 4 }),
    );
    const messages = (options) => fieldErrors(error, options).map(({ message }) => message);
    expect(messages()).toEqual(["is required", "Adults only", "must be at most 3"]);
    expect(messages({ descriptions: true })).toEqual(["Tell us your name", "Adults only", "must be at most 3"]);
  });
});

describe("a fault of the stored document", () => {
  const schema = {
    required: ["name"],
    not: { required: ["legacy"] },
    dependencies: { car: ["licence"], van: ["licence"] },
    properties: {
      pay: {
        oneOf: [
          { required: ["by", "last4"], properties: { by: { const: "card" } } },
          { required: ["by", "iban"], properties: { by: { const: "bank" } } },
        ],
      },
      age: { minimum: 18 },
      score: { maximum: 100 },
      tags: { items: { type: "string" } },
      lines: { items: { properties: { qty: { minimum: 1 } } } },
      set: { uniqueItems: true },
      at: { anyOf: [{ required: ["x", "y"] }, { required: ["city"] }] },
    },
  };

  test.for([
    ["is not the caller's", { score: 500 }, { $set: { age: 30 } }, ["score"], undefined],
    ["does not hide a new one", { score: 500 }, { $set: { age: 3 } }, ["score"], ["age"]],
    ["is the caller's once it is sent again", { score: 500 }, { $set: { score: 500, age: 30 } }, [], ["score"]],
    ["is the caller's once it is changed", { score: 500 }, { $inc: { score: 1 } }, [], ["score"]],
    [
      "may be in a later item, which errInfo leaves out",
      { tags: [1, 2] },
      { $push: { tags: 3 } },
      ["tags.0", "tags.1"],
      ["tags.2"],
    ],
    ["stays old when its item moves up", { tags: ["a", 2] }, { $pull: { tags: "a" } }, ["tags.0"], undefined],
    [
      "stays old when its item moves down, beside an equal one that is new",
      { lines: [{ qty: 0 }] },
      { $push: { lines: { $each: [{ qty: 0 }], $position: 0 } } },
      ["lines.1.qty"],
      ["lines.0.qty"],
    ],
    [
      "stays old through $sort and $slice",
      { lines: [{ qty: 9 }, { qty: 0 }] },
      { $push: { lines: { $each: [{ qty: 4 }], $sort: { qty: 1 }, $slice: 2 } } },
      ["lines.0.qty"],
      undefined,
    ],
    ["may be a repeat that is not the new item", { set: [1, 1] }, { $addToSet: { set: 2 } }, ["set"], undefined],
    ["is the caller's where the new item repeats", { set: [1, 1, 2] }, { $push: { set: 2 } }, [], ["set"]],
    ["may be in a union that reads other fields", { at: {} }, { $set: { "at.note": "n" } }, ["at"], undefined],
    ["is the caller's where the union reads the field", { at: {} }, { $set: { "at.x": 1 } }, [], ["at"]],
    ["may be in a not of the whole document", { legacy: 1 }, { $set: { age: 30 } }, [""], undefined],
    [
      "is not an equal text that is pushed in its place",
      { tags: [true, "a"] },
      { $push: { tags: { $each: [true], $slice: -2 } } },
      [],
      ["tags.1"],
    ],
    ["is not that of another branch", { pay: { by: "card" } }, { $set: { "pay.by": "bank" } }, [], ["pay.iban"]],
    ["stays old in its own branch", { pay: { by: "card" } }, { $set: { "pay.note": "n" } }, ["pay.last4"], undefined],
    ["is not one that another field now asks for", { car: 1 }, { $rename: { car: "van" } }, [], ["licence"]],
    ["is not one that the update makes", {}, { $unset: { name: "" } }, [], ["name"]],
  ])("%s", async ([, stored, update, old, blamed]) => {
    const error = await refusal((await collectionOf(schema, [{ name: "ann", ...stored }])).updateOne({}, update));
    const { issues } = error.explanation.failures[0];
    expect(
      issues.filter((issue) => "preexisting" in issue).map(({ path, preexisting }) => [path, preexisting]),
    ).toEqual(old.map((path) => [path, true]));
    expect(fieldErrors(error)?.map(({ path }) => path)).toEqual(blamed);
  });

  test.for([
    ["mends", { $set: { "tags.0": "a", "tags.1": "b" } }, ["tags.2", "tags.3"]],
    ["removes", { $pull: { tags: { $lt: 4 } } }, ["tags.0", "tags.1"]],
  ])("stays old beyond maxIssues, where the update %s those before it", async ([, update, paths]) => {
    const collection = await collectionOf(schema, [{ name: "ann", tags: [1, 2, 3, 4, 5, 6] }], { maxIssues: 2 });
    const error = await refusal(collection.updateOne({}, update));
    expect(error.explanation.failures[0].issues).toMatchObject(paths.map((path) => ({ path, preexisting: true })));
    expect(fieldErrors(error)).toBeUndefined();
  });

  test("stays old however many faults came before it", async () => {
    const tags = Array.from({ length: 1500 }, (_, at) => at);
    const collection = await collectionOf(schema, [{ name: "ann", tags }], { maxIssues: 2, timeoutMS: 0 });
    const error = await refusal(collection.updateOne({}, { $pull: { tags: { $lt: 1400 } } }));
    expect(error.explanation.failures[0].issues).toMatchObject([{ preexisting: true }, { preexisting: true }]);
  });

  test("nor is anyone blamed for a validator that no document can pass", async () => {
    const collection = await collectionOf({ $jsonSchema: { additionalProperties: false, properties: { a: {} } } });
    expect(await errorsOf(collection.insertOne({ a: 1 }))).toBeUndefined();
  });
});

describe("a key that is data, where values are hidden", () => {
  const schema = { properties: { stock: { additionalProperties: { minimum: 0 } } } };
  const pathsOf = (error) => fieldErrors(error).map(({ path }) => path);

  test("is given back to its sender, and stays out of the explanation's copies", async () => {
    const collection = await collectionOf(schema, [{ stock: { "SKU-1234": 1 } }], { values: "hide" });
    const error = await refusal(collection.insertOne({ stock: { "SKU-1234": -1, "SKU-5678": -1 } }));
    expect(pathsOf(error)).toEqual(["stock.SKU-1234", "stock.SKU-5678"]);
    expect(JSON.stringify(error.explanation) + error.message).not.toContain("SKU");
    expect(pathsOf(await refusal(collection.updateOne({}, { $inc: { "stock.SKU-1234": -5 } })))).toEqual([
      "stock.SKU-1234",
    ]);
  });

  test("keeps the words of its union", async () => {
    const additionalProperties = { anyOf: [{ type: "string" }, { type: "boolean" }] };
    const collection = await collectionOf({ properties: { stock: { additionalProperties } } }, [], { values: "hide" });
    expect(lines(await errorsOf(collection.insertOne({ stock: { nails: 1 } })))).toEqual([
      "stock.nails anyOf: must be text or true or false",
    ]);
  });

  test("stays hidden where it was stored, or is redacted", async () => {
    const hiding = await collectionOf(schema, [{ old: { "SKU-1234": -1 } }], { values: "hide" });
    expect(pathsOf(await refusal(hiding.updateOne({}, { $rename: { old: "stock" } })))).toEqual(["stock.[hidden]"]);
    const target = await collectionOf(schema);
    const merging = hiding.aggregate([{ $project: { stock: "$old" } }, { $merge: target.collectionName }]);
    expect(pathsOf(await refusal(merging.toArray()))).toEqual(["stock.[hidden]"]);
    const redacting = await collectionOf(schema, [], { values: "hide", redact: ["stock"] });
    expect(pathsOf(await refusal(redacting.insertOne({ stock: { "SKU-1234": -1 } })))).toEqual(["stock.[hidden]"]);
  });
});

describe("a duplicate key", () => {
  const planted = 'x", role: "y';

  test.for([
    ["one field", { email: 1 }, {}, { email: "a@b" }],
    ["nested and descending fields", { a_1: 1, "b.c": -1 }, {}, { a_1: 1, b: { c: { p: 1, q: [1, "}"] } } }],
    ["a value that looks like a field", { a: 1, b: 1 }, {}, { a: planted, b: 1 }],
    ["the same under a name of its own", { a: 1, b: 1 }, { name: "my index" }, { a: planted, b: { p: 1, q: 2 } }],
    [
      "a collation and a missing field",
      { a: 1, t: 1 },
      { name: "k", collation: { locale: "en", strength: 2 } },
      { a: "Ann" },
    ],
    ["text", { title: "text" }, {}, { title: "hello" }],
    ["text between others", { org: 1, title: "text", "b.c": "text", z: -1 }, {}, { org: 1, title: "hello", z: 1 }],
    [
      "long and rare values",
      { "a b": 1, c: 1, d: 1, e: 1 },
      { name: "k" },
      { "a b": "y".repeat(300), c: new Binary(Buffer.of(1)), d: /a, q: /, e: new Date() },
    ],
  ])("names the fields of its index, with %s", async ([, key, options, document]) => {
    const collection = await server.collection({}, []);
    await collection.createIndex(key, { unique: true, ...options });
    await collection.insertOne({ ...document });
    const expected = Object.keys(key).map((path) => ({
      path,
      keyword: "unique",
      message: "is already taken",
      code: "unique",
      params: {},
    }));
    expect(await errorsOf(collection.insertOne({ ...document }))).toEqual(expected);
    expect(await errorsOf(collection.insertMany([{ ...document }]))).toEqual(
      expected.map((one) => ({ ...one, index: 0 })),
    );
  });
});

test("a duplicate in a text index with a name of its own is one of the whole document", async () => {
  const collection = await server.collection({}, [{ title: "hello" }]);
  await collection.createIndex({ title: "text" }, { unique: true, name: "words" });
  expect(lines(await errorsOf(collection.insertOne({ title: "hello" })))).toEqual([" unique: is already taken"]);
});

test.runIf(server.major >= 6)("a duplicate in a clustered collection is one of _id", async () => {
  const _id = "x index: b_1 dup key: { b: 1 }";
  const collection = await server.collection({ clusteredIndex: { key: { _id: 1 }, unique: true } }, [{ _id }]);
  expect(lines(await errorsOf(collection.insertMany([{ _id }])))).toEqual(["0 _id unique: is already taken"]);
});

test.for([
  [{ $jsonSchema: { properties: { token: { enum: ["swordfish"] } } } }],
  [{ $jsonSchema: { properties: { token: { anyOf: [{ enum: ["swordfish"] }, { enum: ["sesame"] }] } } } }],
  [{ token: { $in: ["swordfish"] } }],
  [{ token: "swordfish" }],
])("the allowed values of a secret field are not listed: %j", async ([validator]) => {
  const bare = await server.collection({ validator });
  for (const collection of server.hasErrInfo ? [explainValidation(bare), bare] : [explainValidation(bare)])
    expect(await errorsOf(collection.insertOne({ token: "x" }))).toMatchObject([
      { message: "is not one of the allowed values" },
    ]);
});

test("nor are those of a redacted field", async () => {
  const properties = { plan: { enum: ["gold"] }, size: { enum: ["s"] } };
  const collection = await collectionOf({ properties }, [], { values: "hide", redact: ["plan"] });
  expect(lines(await errorsOf(collection.insertOne({ plan: "x", size: "x" })))).toEqual([
    "plan enum: is not one of the allowed values",
    'size enum: must be "s"',
  ]);
});

describe("a batch", () => {
  const rows = () => [{ email: "new" }, {}, { email: "taken" }, { email: "young", age: 7 }];
  const expected = [
    "1 email required: is required",
    "2 email unique: is already taken",
    "3 age minimum: must be at least 18",
  ];
  async function users(options) {
    const collection = await collectionOf(
      { required: ["email"], properties: { age: { minimum: 18 } } },
      [{ email: "taken" }],
      options,
    );
    await collection.createIndex({ email: 1 }, { unique: true });
    return collection;
  }

  test("gives both kinds in its order, also when scrubbed", async () => {
    const collection = await users({ scrub: true, message: false });
    expect(lines(await errorsOf(collection.insertMany(rows(), { ordered: false })))).toEqual(expected);
  });

  test.runIf(server.hasErrInfo)("goes by errInfo beyond maxFailures, and without the wrapper", async () => {
    const [limited, other] = [await users({ maxFailures: 1 }), await users()];
    for (const collection of [limited, server.db.collection(other.collectionName)])
      expect(lines(await errorsOf(collection.insertMany(rows(), { ordered: false })))).toEqual(expected);
  });

  const young = { insertOne: { document: { email: "young", age: 7 } } };
  const updating = (update) => ({ updateOne: { filter: { _id: 1 }, update } });

  test.for([
    ["a row fails for another reason", [young, updating({ $inc: { email: 1 } })], {}],
    ["a row is refused only for an old fault", [young, updating({ $set: { nick: "n" } })], {}],
    [
      "a malformed command cuts it off",
      [young, { updateOne: { filter: {}, update: { $set: { a: 1 } }, collation: 5 } }],
      {},
    ],
    ["its write concern is not met", [young, { insertOne: { document: { email: "e" } } }], { writeConcern: { w: 9 } }],
  ])("has no answer where %s", async ([, operations, options]) => {
    const wrapped = await users();
    const bare = server.db.collection(wrapped.collectionName);
    await bare.insertOne({ _id: 1, email: "old", age: 1 }, { bypassDocumentValidation: true });
    for (const collection of [wrapped, bare])
      expect(await errorsOf(collection.bulkWrite(operations, { ordered: false, ...options }))).toBeUndefined();
  });

  test.runIf(server.major >= 8)("of the client gives the same", async () => {
    const { namespace } = await users();
    const models = rows().map((document) => ({ namespace, name: "insertOne", document }));
    expect(lines(await errorsOf(explainValidation(server.client).bulkWrite(models, { ordered: false })))).toEqual(
      expected,
    );
  });
});

test("a refusal is found behind a cause, and anything else gives undefined", async () => {
  const collection = await collectionOf({ required: ["a"] }, [{ a: 1 }]);
  const cause = await refusal(collection.insertOne({}));
  expect(lines(fieldErrors(new Error("could not save", { cause })))).toEqual(["a required: is required"]);
  const cyclic = new Error("again");
  cyclic.cause = cyclic;
  const others = [
    await refusal(collection.updateOne({}, { $set: { _id: 1 } })),
    Object.assign(new Error("of another library"), { name: "ValidationError", errors: ["a is required"] }),
    { code: 11_000 },
    { code: 121 },
    { writeErrors: [null] },
    cyclic,
    "text",
    null,
    undefined,
  ];
  expect(others.map((other) => fieldErrors(other))).toEqual(others.map(() => undefined));
});
