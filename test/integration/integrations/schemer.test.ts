import addBsonType from "ajv-bsontype";
import Ajv6 from "ajv6";
import { Collection, MongoBulkWriteError, MongoServerError, ObjectId } from "mongodb";
import { afterEach, describe, expect, it, vi } from "vitest";
import { explainValidation } from "../../../src/index.js";
import * as schemer from "../../../src/integrations/schemer/index.js";
import { scratchDatabase } from "../../support/database.js";

const { explainSchemaErrors, validationErrors } = schemer;
const server = await scratchDatabase();
const freshDb = () => server.client.db(server.db.databaseName);
const refusal = (write) =>
  write.then(
    () => expect.unreachable("the write was accepted"),
    (error) => error,
  );

const STOCK = { $jsonSchema: { required: ["qty"], properties: { qty: { bsonType: "int", maximum: 10 } } } };
const NO_QTY = {
  keyword: "required",
  dataPath: "",
  schemaPath: "#/required",
  params: { missingProperty: "qty" },
  message: "should have required property 'qty'",
};
const messagesOf = (calls) => calls.map((errors) => errors.map(({ message }) => message).join("; "));

async function setUp(validator = STOCK, stored = [], options = { includeValidationInError: true }) {
  const { collectionName: name } = await server.collection({ validator }, stored);
  const calls = [];
  const db = explainSchemaErrors(freshDb(), { onError: (errors) => calls.push(errors), ...options });
  return { db, name, calls, collection: db.collection(name) };
}

afterEach(() => vi.unstubAllEnvs());

describe("explainSchemaErrors", () => {
  it("is one of two exports", () => {
    expect(Object.keys(schemer).sort()).toEqual(["explainSchemaErrors", "validationErrors"]);
  });

  it("patches the given db, whose callback can be set at any time", async () => {
    const { collectionName } = await server.collection({ validator: STOCK });
    const db = freshDb();
    expect(explainSchemaErrors(db)).toBe(db);
    const collection = db.collection(collectionName);
    expect(collection).toBeInstanceOf(Collection);
    expect((await refusal(collection.insertOne({}))).validationErrors).toBeNull();
    db.onValidationError = vi.fn();
    const error = await refusal(collection.insertOne({}));
    expect(error).toBeInstanceOf(MongoServerError);
    expect(error).toMatchObject({ code: 121, validationErrors: null });
    expect(db.onValidationError.mock.calls).toEqual([[[NO_QTY]]]);
  });

  it("leaves accepted writes and other errors alone", async () => {
    const { collection, calls } = await setUp();
    expect(await server.commandsDuring(() => collection.insertOne({ _id: 1, qty: 1 }))).toHaveLength(1);
    expect(await collection.find().toArray()).toEqual([{ _id: 1, qty: 1 }]);
    expect(await refusal(collection.insertOne({ _id: 1, qty: 1 }))).not.toHaveProperty("validationErrors");
    expect(calls).toEqual([]);
  });

  it.each([
    ["insertOne", {}],
    ["insertMany", [{}]],
    ["bulkWrite", [{ insertOne: { document: {} } }]],
    ["updateOne", { _id: 1 }, { $unset: { qty: 1 } }],
    ["updateMany", {}, { $unset: { qty: 1 } }],
    ["replaceOne", { _id: 1 }, {}],
    ["findOneAndUpdate", { _id: 1 }, { $unset: { qty: 1 } }],
    ["findOneAndReplace", { _id: 1 }, {}],
  ])("reports %s once, also after a second call", async (method, ...args) => {
    const { db, name, calls } = await setUp(STOCK, [{ _id: 1, qty: 1 }]);
    const collection = explainSchemaErrors(db).collection(name);
    const error = await refusal(collection[method](...args));
    expect(error.validationErrors).toEqual([NO_QTY]);
    expect(error.explanation.operation).toBe(method);
    expect(calls).toEqual([[NO_QTY]]);
  });

  it("calls back for each failing document, and gives the errors flat", async () => {
    const { collection, calls } = await setUp();
    const error = await refusal(collection.insertMany([{}, { qty: 1 }, { qty: 11.5 }], { ordered: false }));
    expect(error).toBeInstanceOf(MongoBulkWriteError);
    expect(messagesOf(calls)).toEqual([NO_QTY.message, "should be <= 10; should be int got 11.5"]);
    expect(error.validationErrors).toEqual(calls.flat());
  });

  it("reports each match of updateMany that would fail, and none that it has updated", async () => {
    const stored = [5, 1, 8, 2, 9].map((qty, _id) => ({ _id, qty }));
    const { collection, calls } = await setUp(STOCK, stored);
    const error = await refusal(collection.updateMany({}, { $inc: { qty: 4 } }));
    expect(error.explanation.failures.map(({ documentId }) => documentId)).toEqual([2, 4]);
    expect(messagesOf(calls)).toEqual(["should be <= 10", "should be <= 10"]);
  });

  it("goes beyond the wrapper's default number of failures", async () => {
    const { collection, calls } = await setUp(
      STOCK,
      Array.from({ length: 1200 }, () => ({ qty: 1 })),
    );
    await refusal(collection.updateMany({}, { $set: { qty: 11 } }));
    expect(calls).toHaveLength(1200);
  });

  it("keeps the driver's error, and goes on, when the callback throws or rejects", async () => {
    const { db, collection } = await setUp();
    db.onValidationError = vi.fn().mockRejectedValue(new Error("late"));
    db.onValidationError.mockImplementationOnce(() => {
      throw new Error("early");
    });
    const error = await refusal(collection.insertMany([{}, {}], { ordered: false }));
    expect(error).toMatchObject({ code: 121, validationErrors: [NO_QTY, NO_QTY] });
    expect(db.onValidationError).toHaveBeenCalledTimes(2);
  });

  it("shows the value of a bsonType error with no NODE_ENV", async () => {
    vi.stubEnv("NODE_ENV", undefined);
    const { collection, calls } = await setUp();
    const error = await refusal(collection.insertOne({ qty: "seven" }));
    await refusal(collection.insertOne({ qty: { toString: 1 } }));
    expect(messagesOf(calls)).toEqual(["should be int got seven", "should be int got [object Object]"]);
    expect(error.message + error.cause.message).not.toContain("seven");
  });

  it.for([
    ["a secret's name", "password", (db) => explainSchemaErrors(db)],
    ["redact", "dx", (db) => explainSchemaErrors(db, { redact: ["dx"] })],
    ["values", "dx", (db) => explainSchemaErrors(db, { values: "hide" })],
    ["a wrapper inside", "dx", (db) => explainSchemaErrors(explainValidation(db, { redact: ["dx"] }))],
    ["a wrapper outside", "dx", (db) => explainValidation(explainSchemaErrors(db), { redact: ["dx"] })],
    ["production", "dx", (db) => vi.stubEnv("NODE_ENV", "production") && explainSchemaErrors(db)],
  ])("hides a value and a map's key under %s", async ([, field, patch]) => {
    const schema = { patternProperties: { "^h": { bsonType: "int" } }, additionalProperties: false };
    const validator = { $jsonSchema: { properties: { [field]: schema } } };
    const { collectionName } = await server.collection({ validator });
    const db = explainSchemaErrors(patch(freshDb()), { includeValidationInError: true });
    const doc = { [field]: { hunter: "hunter", xhunter: 1 } };
    const error = await refusal(db.collection(collectionName).insertOne(doc));
    expect(error.validationErrors).toMatchObject([
      { dataPath: `.${field}`, params: { additionalProperty: "[hidden]" } },
      { dataPath: `.${field}['[hidden]']`, message: "should be int got [hidden]" },
    ]);
    expect((await validationErrors(db, collectionName, { doc })).errors).toEqual(error.validationErrors);
    expect(error.message + error.cause?.message).not.toContain("hunter");
  });

  it("hides a secret that the update has moved to another name", async () => {
    const validator = { $jsonSchema: { properties: { old: { bsonType: "int" } } } };
    const { collectionName } = await server.collection({ validator }, [{ password: "hunter2" }]);
    const db = explainSchemaErrors(freshDb(), { includeValidationInError: true });
    const error = await refusal(db.collection(collectionName).updateOne({}, { $rename: { password: "old" } }));
    expect(error.validationErrors).toMatchObject([{ dataPath: ".old", message: "should be int got [hidden]" }]);
  });

  it("lists the first thousand errors of one array", async () => {
    const validator = { $jsonSchema: { properties: { tags: { items: { bsonType: "string" } } } } };
    const { collectionName } = await server.collection({ validator });
    const db = explainSchemaErrors(freshDb(), { includeValidationInError: true });
    const { validationErrors } = await refusal(db.collection(collectionName).insertOne({ tags: Array(1200).fill(1) }));
    expect([validationErrors.length, validationErrors.at(-1).dataPath]).toEqual([1000, ".tags[999]"]);
  });

  it("keeps the options of a wrapped db", async () => {
    const { collectionName } = await server.collection({ validator: STOCK });
    const [outer, onError] = [vi.fn(), vi.fn()];
    const db = explainSchemaErrors(explainValidation(freshDb(), { onError: outer }), { onError });
    await refusal(db.collection(collectionName).insertOne({}));
    expect(outer).toHaveBeenCalledOnce();
    expect(onError.mock.calls).toEqual([[[NO_QTY]]]);
  });

  it("goes by errInfo where the document cannot be read", async () => {
    const { collection, calls } = await setUp();
    const session = server.client.startSession();
    session.startTransaction();
    await server.db.collection(collection.collectionName).insertOne({ _id: 1, qty: 1 }, { session });
    await refusal(collection.updateOne({ _id: 1 }, { $set: { qty: 11.5 } }, { session }));
    await session.endSession();
    expect(messagesOf(calls)).toEqual([server.hasErrInfo ? "should be <= 10; should be int got 11.5" : ""]);
  });

  it("reports query operators after the schema, and dotted names as paths", async () => {
    const $jsonSchema = { properties: { "size.cm": { minimum: 1 } } };
    const { collection, calls } = await setUp({ "owner.age": { $gte: 18 }, $jsonSchema });
    await refusal(collection.insertOne({ owner: { age: 7 }, size: { cm: 0 } }));
    expect(calls).toMatchObject([
      [
        { keyword: "minimum", dataPath: ".size.cm", schemaPath: "#/properties/size.cm/minimum" },
        { keyword: "$gte", dataPath: ".owner.age", schemaPath: "#/owner.age/$gte", params: { operand: 18 } },
      ],
    ]);
    expect(calls[0][1].message).toMatch(/^should be at least 18/);
  });

  it("refuses what is no db or no callback", () => {
    expect(() => explainSchemaErrors(server.client)).toThrow(TypeError);
    expect(() => explainSchemaErrors(freshDb(), { onError: "log" })).toThrow(TypeError);
  });
});

describe("validationErrors", () => {
  it("checks a document, or that of an error", async () => {
    const bare = await server.collection({ validator: STOCK }, [{ _id: 1, qty: 1 }]);
    const check = (given) => validationErrors(server.db, bare.collectionName, given);
    const invalid = { valid: false, errors: [NO_QTY] };
    expect(await check({ doc: { qty: 1 } })).toEqual({ valid: true, errors: null });
    expect(await check({ doc: {} })).toEqual(invalid);
    const err = await refusal(bare.insertMany([{ _id: 1, qty: 1 }, {}], { ordered: false }));
    expect(await check({ err })).toEqual(invalid);
    expect(await check({ err: err.writeErrors[1] })).toEqual(invalid);
    const update = { updateOne: { filter: { _id: 1 }, update: { $unset: { qty: 1 } } } };
    expect(await check({ err: await refusal(bare.bulkWrite([update])) })).toEqual(invalid);
    await expect(check({})).rejects.toThrow(TypeError);
  });

  it("finds any document valid where there is no validator", async () => {
    expect(await validationErrors(server.db, "missing", { doc: {} })).toEqual({ valid: true, errors: null });
  });
});

describe("beside Ajv 6 with ajv-bsontype", () => {
  const int = { bsonType: "int" };
  const SCHEMAS = [
    { bsonType: "string", enum: ["a", 3], not: { minimum: 2 }, minimum: 4, maxLength: 1 },
    { bsonType: ["bool", "null"] },
    { type: ["string", "array"], maximum: 2 },
    { type: ["number"], multipleOf: 2, minimum: 5, maximum: 2, minLength: 3 },
    { type: "string", pattern: '^"\\d', minLength: 3, maxLength: 1, minimum: 5, minItems: 5 },
    { type: "object", minimum: 5, enum: [1] },
    { type: "object", minProperties: 3, maxProperties: 1, minimum: 5 },
    { minimum: 3, exclusiveMinimum: true, maximum: 1.5, exclusiveMaximum: true },
    { uniqueItems: true, items: { ...int, minimum: 2 }, minItems: 9, maxItems: 1 },
    { uniqueItems: true, items: { type: "number" } },
    { uniqueItems: true, items: { type: ["number", "string"] } },
    { items: [{ bsonType: "string" }, { minimum: 5 }], additionalItems: false },
    { items: [{ bsonType: "string" }], additionalItems: { bsonType: "bool", maximum: 1 } },
    { items: { required: ["b", "a"], properties: { a: int } } },
    {
      required: ["z", "y", "x", "a"],
      properties: { y: int, b: { bsonType: "bool", minimum: 9 }, x: { description: "free" }, z: int, a: int },
      additionalProperties: false,
    },
    { properties: { "it's \\": int, "a/b~ é": int, 0: int, a$: int } },
    {
      patternProperties: { "^b|s": { bsonType: "bool", minimum: 9 }, "^[ab]$": { enum: [0] } },
      additionalProperties: { bsonType: "null", minLength: 5 },
    },
    { dependencies: { b: { required: ["q"], maxProperties: 1 }, a: ["x", "y"], c: ["z"] }, required: ["w"] },
    { allOf: [{ bsonType: "bool", minimum: 9 }, { maximum: 1 }], anyOf: [{ bsonType: "null" }, { enum: [3] }] },
    { oneOf: [{ bsonType: "string" }, { minimum: 1 }, { enum: [true] }, { maximum: 5 }, int, { enum: [0] }] },
    { oneOf: [{ required: ["k"], bsonType: "object" }, { anyOf: [{ bsonType: "date" }, { not: {} }] }] },
    { items: { anyOf: [{ properties: { a: int }, required: ["c"], bsonType: "object" }, { bsonType: "bool" }] } },
  ];
  const VALUES = [
    ...[3, 1.5, "a", "xy", true, null, [], [1, 2, 1, 3, 2, 1], [4, 4, "a", 7, "a"], [{ a: "x" }, { b: 1 }, [null, 1]]],
    { a: "x", b: 2, c: "d", e: 1 },
    { "it's \\": "x", "a/b~ é": "y", 0: "z", a$: "w" },
  ];
  const FIELDS = ["keyword", "dataPath", "schemaPath", "params", "message"];

  async function compare($jsonSchema, documents) {
    // Its meta-schema would refuse the boolean form of the exclusive bounds.
    const ajv = new Ajv6({ allErrors: true, validateSchema: false });
    addBsonType(ajv);
    const { db, name, collection } = await setUp({ $jsonSchema });
    let refused = 0;
    for (const doc of documents) {
      const valid = ajv.validate($jsonSchema, doc);
      expect(await validationErrors(db, name, { doc }), JSON.stringify(doc)).toEqual({ valid, errors: ajv.errors });
      const error = await collection.insertOne(doc).then(
        () => undefined,
        (caught) => caught,
      );
      expect(error?.validationErrors ?? null).toEqual(ajv.errors);
      for (const [position, one] of (error?.validationErrors ?? []).entries()) {
        expect(Object.keys(one)).toEqual(FIELDS);
        expect(Object.keys(one.params)).toEqual(Object.keys(ajv.errors[position].params));
      }
      if (error) refused++;
    }
    expect(refused).toBeGreaterThan(0);
  }

  it.each(SCHEMAS)("agrees on %j", (schema) =>
    compare(
      { properties: { value: schema } },
      VALUES.map((value) => ({ value })),
    ),
  );

  it("turns values into the same text", () =>
    compare(
      { properties: { value: { bsonType: "bool" } } },
      [new Date(0), new ObjectId(), /a+/i, 2 ** 40, Buffer.from("hi")].map((value) => ({ value })),
    ));
});
