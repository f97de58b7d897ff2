import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import { afterAll, describe, expect, test } from "vitest";
import { explainValidation, fieldErrors } from "../../../src/index.js";
import { explainMongoose } from "../../../src/integrations/mongoose/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const said = (error) => fieldErrors(error)?.map(({ path, keyword, message }) => `${path} ${keyword}: ${message}`);

describe.for([
  [9, mongoose9],
  [8, mongoose8],
])("Mongoose %i", async ([, mongoose]) => {
  const open = () => mongoose.createConnection(server.uri, { dbName: server.db.databaseName }).asPromise();
  const [plain, explained] = [await open(), explainMongoose(await open())];
  afterAll(() => Promise.all([plain.close(), explained.close()]));
  let models = 0;
  const modelOf = (fields, connection = plain, collection = undefined) =>
    connection.model(`M${++models}`, new mongoose.Schema(fields, { autoCreate: false, autoIndex: false }), collection);
  const saying = (words) => ({ validator: () => false, message: ({ value }) => words(value) });
  const throwing = (error) => () => {
    throw error;
  };

  test.for([
    [{ type: String, required: true }, undefined, "a required: is required"],
    [{ type: Number, min: 18 }, 7, "a minimum: must be at least 18"],
    [{ type: Date, max: new Date("2026-01-01") }, new Date("2027-01-01"), "a maximum: must not be after 2026-01-01"],
    [{ type: String, maxLength: 2 }, "abc", "a maxLength: must have at most 2 characters"],
    [{ type: String, enum: ["s", "m"] }, "xl", 'a enum: must be one of "s", "m"'],
    [{ type: String, match: /^x/ }, "y", "a pattern: is not in the right form"],
    [{ type: String, validate: () => false }, "y", "a validate: is not valid"],
    [Number, "seven", "a bsonType: must be a number"],
    [[Number], [1, "seven"], "a.1 bsonType: must be a number"],
    [mongoose.Schema.Types.ObjectId, "seven", "a bsonType: is not in the right form"],
    [new mongoose.Schema({ b: { type: Number, min: 1 } }), { b: 0 }, "a.b minimum: must be at least 1"],
    [[{ b: { type: Number, min: 1 } }], [{ b: 1 }, { b: 0 }], "a.1.b minimum: must be at least 1"],
    [{ type: String, required: [true, "Tell us your name"] }, "", "a required: Tell us your name"],
    [{ type: Number, min: [17, "Must be at least 17, got {VALUE}"] }, 7, "a minimum: Must be at least 17"],
    [
      { type: String, enum: { values: ["s"], message: "{VALUE} is not a size" } },
      "xl",
      "a enum: This value is not a size",
    ],
    [
      { type: String, match: [/^x/, "We cannot use {VALUE} here"] },
      "ann@example.org",
      "a pattern: We cannot use this value here",
    ],
    [{ type: String, match: [/^x/, "Must be a code"] }, "a", "a pattern: is not in the right form"],
    [{ type: String, match: [/^x\d+$/, "must match {REGEXP}"] }, "y7", "a pattern: is not in the right form"],
    [
      { type: [String], validate: saying((tags) => `Not these: ${tags.join(" + ")}`) },
      ["red"],
      "a validate: Not these",
    ],
    [
      { type: [String], validate: saying((tags) => `Not ${tags.join(" + ")}`) },
      ["red", "tan"],
      "a validate: is not valid",
    ],
    [
      { type: Object, validate: saying((map) => `Bad ${JSON.stringify(map)}`) },
      { k: "key" },
      "a validate: is not valid",
    ],
    [
      { type: String, validate: saying((code) => `${code.toUpperCase()} is unknown`) },
      "abc",
      "a validate: is not valid",
    ],
    [{ type: String, validate: saying((code) => `${code} is unknown`) }, "", "a validate: This value is unknown"],
    [
      { type: String, validate: saying((text) => `${text.slice(1)} is bad`) },
      "ab".repeat(900),
      "a validate: is not valid",
    ],
    [{ type: [Number], validate: saying(() => "At most 2 sizes") }, [1, 2, 3], "a validate: At most 2 sizes"],
    [{ type: String, maxLength: [5, "{VALUE} is too long"] }, "ab ".repeat(20), "a maxLength: This value is too long"],
    [{ type: Map, of: Number }, 7, "a bsonType: is not in the right form"],
    [{ type: Map, of: Number }, { "b.c": 1 }, "a bsonType: is not in the right form"],
    [BigInt, "seven", "a bsonType: must be a whole number"],
    [Date, "never", "a bsonType: must be a date"],
    ["UUID", "http://a/b", "a bsonType: is not in the right form"],
    [{ type: Number, cast: false }, "7", "a bsonType: must be a number"],
    [{ type: String, set: throwing(new Error("Digits only")) }, "x", "a validate: Digits only"],
    [{ type: String, validate: () => Promise.reject("no") }, "x", "a validate: is not valid"],
    [
      { type: String, validate: throwing(new Error("We cannot link to http://a.example/")) },
      "http://a.example/",
      "a validate: We cannot link to this value",
    ],
    [
      { type: String, validate: throwing(Object.assign(new RangeError("Taken"), { status: 422, expose: true })) },
      "root",
      "a validate: Taken",
    ],
    [{ type: Number, cast: "{VALUE} is no number" }, "two\nlines", "a bsonType: This value is no number"],
    [{ type: Number, cast: "{VALUE} is no number" }, "seven", "a bsonType: This value is no number"],
    [
      { type: String, validate: throwing(new Error("That name is reserved")) },
      "root",
      "a validate: That name is reserved",
    ],
  ])("its own validation, case %#", async ([type, a, expected]) => {
    const Model = modelOf({ a: type });
    expect(said(await refusal(new Model({ a }).validate()))).toEqual([expected]);
  });

  const fromLibrary = Object.defineProperty(new Error("Stream is not writeable"), "stack", {
    value: "Error: Stream is not writeable\n    at send (/app/node_modules/cache/index.js:1:1)",
  });

  test.for([
    ["a system's error", Object.assign(new Error("no route"), { code: "EHOSTUNREACH" })],
    ["a bug", new TypeError("db is undefined")],
    ["a client's own class", new (class ReplyError extends Error {})("Try again")],
    ["an error with a cause", new Error("Could not check", { cause: new Error("x") })],
    ["a bare error of a library", fromLibrary],
    ["a text with an address", new Error("nothing at 10.1.2.3:6379")],
    ["a text about an outage", new Error("The lookup timed out")],
    ["a text about the application's own login", new Error('password authentication failed for user "app"')],
    ["a text about its set-up", new Error("Missing env var PAYMENT_KEY")],
    ["a thrown text about an outage", "connect ECONNREFUSED"],
  ])("%s is no user's fault, nor is anything beside it", async ([, thrown]) => {
    const types = [
      { type: String, validate: throwing(thrown) },
      { type: String, validate: () => Promise.reject(thrown) },
      { type: String, set: throwing(thrown) },
      [{ type: String, set: throwing(thrown) }],
    ];
    for (const a of types) {
      const Model = modelOf({ a, age: { type: Number, min: 18 } });
      const value = Array.isArray(a) ? ["x"] : "x";
      expect(said(await refusal(new Model({ a: value, age: 7 }).validate()))).toBeUndefined();
    }
  });

  test("what is given to invalidate is judged in the same way", async () => {
    const invalidated = (error) => {
      const document = new (modelOf({ a: String }))({ a: "x" });
      document.invalidate("a", error);
      return refusal(document.validate());
    };
    expect(said(await invalidated(new Error("Pick another")))).toEqual(["a validate: Pick another"]);
    expect(said(await invalidated("Pick another"))).toEqual(["a validate: Pick another"]);
    expect(said(await invalidated(new TypeError("db is undefined")))).toBeUndefined();
  });

  test("a stored value that cannot be cast is not the user's", async () => {
    const document = modelOf({ a: Number }).hydrate({ a: "seven" });
    expect(said(await refusal(document.validate()))).toBeUndefined();
  });

  test("the members of a secret field's enum are not listed", async () => {
    const Model = modelOf({ inviteToken: { type: String, enum: ["swordfish"] } });
    expect(said(await refusal(new Model({ inviteToken: "x" }).validate()))).toEqual([
      "inviteToken enum: is not one of the allowed values",
    ]);
  });

  test("the refusals of strict: throw", async () => {
    const strict = (fields) =>
      new mongoose.Schema(fields, { strict: "throw", strictQuery: "throw", autoCreate: false });
    const fields = { home: { zip: Number }, car: strict({ seats: Number }), born: { type: Number, immutable: true } };
    const Model = plain.model(`M${++models}`, strict(fields));
    const ofBody = async (body) => said(await refusal((async () => new Model(body).validate())()));
    expect(await ofBody({ extra: 1 })).toEqual(["extra additionalProperties: is not allowed"]);
    expect(await ofBody({ home: "x" })).toEqual(["home bsonType: is not in the right form"]);
    expect(await ofBody({ car: { extra: 1 } })).toEqual(["car.extra additionalProperties: is not allowed"]);
    for (const name of ["extra", "born"])
      expect(said(await refusal(Model.updateOne({}, { [name]: 1 }, { strict: "throw" })))).toEqual([
        `${name} additionalProperties: is not allowed`,
      ]);
    expect(said(await refusal(Model.findOne({ extra: 1 })))).toBeUndefined();
  });

  test("a CastError of an update", async () => {
    expect(said(await refusal(modelOf({ a: Boolean }).updateOne({}, { a: "perhaps" })))).toEqual([
      "a bsonType: must be true or false",
    ]);
  });

  async function users(connection, email = String) {
    const validator = { $jsonSchema: { properties: { age: { minimum: 18 } } } };
    const collection = await server.collection({ validator }, [{ email: "taken" }]);
    await collection.createIndex({ email: 1 }, { unique: true });
    return modelOf({ email, age: { type: Number, max: 150 } }, connection, collection.collectionName);
  }

  test("the message of a unique field", async () => {
    const User = await users(plain, { type: String, unique: [true, "That address has an account"] });
    await User.createIndexes();
    expect(said(await refusal(User.create({ email: "taken" })))).toEqual(["email unique: That address has an account"]);
  });

  const rows = () => [{ email: "old", age: 200 }, { email: "taken" }, { email: "fine" }, { email: "young", age: 7 }];
  const batches = {
    insertMany: (User, documents) => User.insertMany(documents, { ordered: false }),
    bulkWrite: (User, documents) =>
      User.bulkWrite(
        documents.map((document) => ({ insertOne: { document } })),
        { ordered: false },
      ),
  };

  test.for(Object.keys(batches))("the rows of %s are the caller's, whoever refuses them", async (method) => {
    for (const connection of server.hasErrInfo ? [explained, plain] : [explained]) {
      const rowsOf = async (documents) =>
        fieldErrors(await refusal(batches[method](await users(connection), documents))).map(({ index, keyword }) => [
          index,
          keyword,
        ]);
      const expected = [
        [0, "maximum"],
        [1, "unique"],
        [3, "minimum"],
      ];
      expect(await rowsOf(rows())).toEqual(expected);
      expect(await rowsOf(rows().slice(0, 3))).toEqual(expected.slice(0, 2));
    }
  });

  test.for(Object.keys(batches))("%s has no answer where a row failed for another reason", async (method) => {
    const User = await users(plain, { type: String, validate: (email) => email !== "bug" || email.no.such });
    const error = await refusal(batches[method](User, [{ email: "bug" }, { email: "taken" }, { age: 200 }]));
    expect(fieldErrors(error)).toBeUndefined();
  });

  test.for(Object.keys(batches))(
    "%s has no answer where its write concern is not met, beside an invalid row",
    async (method) => {
      const User = await users(plain);
      const documents = [{ age: 200 }, { email: "fine" }];
      const given = method === "insertMany" ? documents : documents.map((document) => ({ insertOne: { document } }));
      expect(
        fieldErrors(await refusal(User[method](given, { ordered: false, writeConcern: { w: 9 } }))),
      ).toBeUndefined();
    },
  );

  test("each of several duplicates keeps its row, after one that Mongoose has left out", async () => {
    const documents = [{ age: 200 }, { email: "taken" }, { email: "taken" }, { email: "young", age: 7 }];
    const wrappedByHand = mongoose.createConnection();
    wrappedByHand.setClient(explainValidation(plain.getClient()));
    for (const connection of [explained, wrappedByHand.useDb(server.db.databaseName)]) {
      const errors = fieldErrors(await refusal(batches.insertMany(await users(connection), documents)));
      expect(errors.map(({ index, keyword }) => `${index} ${keyword}`)).toEqual([
        "0 maximum",
        "1 unique",
        "2 unique",
        "3 minimum",
      ]);
    }
  });

  test("a compound index with a name of its own, in a batch of documents that have subdocuments", async () => {
    const collection = await server.collection({}, [{ a: 1, b: 1 }]);
    await collection.createIndex({ a: 1, b: 1 }, { unique: true, name: "pair" });
    const Pair = modelOf({ a: Number, b: Number, parts: [{ n: Number }] }, plain, collection.collectionName);
    const error = await refusal(Pair.bulkWrite([{ insertOne: { document: { a: 1, b: 1, parts: [{ n: 1 }] } } }]));
    expect(said(error)).toEqual(["a unique: is already taken", "b unique: is already taken"]);
  });

  test("a connection from useDb has its parent's client", () => {
    const other = explained.useDb("other");
    expect(other.client).toBe(explained.client);
    explainMongoose(explained, { maxIssues: 5 });
    expect(other.useDb("third").getClient()).toBe(explained.client);
  });
});
