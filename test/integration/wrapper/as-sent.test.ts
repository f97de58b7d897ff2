import { createRequire } from "node:module";
import { BSON, DBRef, MongoClient, ObjectId } from "mongodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { explainValidation, previewWrite } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

async function handle(schema, { client = server.client, options = {}, stored = [] } = {}) {
  const { collectionName } = await server.collection({ validator: { $jsonSchema: schema } }, stored);
  return explainValidation(client.db(server.db.databaseName).collection(collectionName, options));
}

async function clientWith(options) {
  const client = await MongoClient.connect(server.uri, options);
  onTestFinished(() => client.close());
  return client;
}

function anotherBson() {
  const require = createRequire(import.meta.url);
  const path = require.resolve("bson");
  const loaded = require.cache[path];
  delete require.cache[path];
  const copy = require(path);
  require.cache[path] = loaded;
  return copy;
}

describe("values", () => {
  class Point {
    x = 1;
    get length() {
      return 1;
    }
  }
  const other = anotherBson();

  test.for([
    ["undefined", undefined, "null"],
    ["a bigint", 5n, "long"],
    ["2 ** 31", 2 ** 31, "double"],
    ["-0", -0, "double"],
    ["a Map", new Map([["a", 1]]), "object"],
    ["a Set", new Set([1]), "object"],
    ["a class instance", new Point(), "object"],
    ["toBSON", { toBSON: () => new Date(0) }, "date"],
    ["a Buffer", Buffer.from("a"), "binData"],
    ["a RegExp", /a/i, "regex"],
    ["a DBRef", new DBRef("users", new ObjectId()), "object"],
    ["an ObjectId of another bson", new other.ObjectId(), "objectId"],
    ["a Double of another bson", new other.Double(1), "double"],
  ])("%s is reported with the type that the server saw", async ([, value, foundType]) => {
    const collection = await handle({ properties: { value: { bsonType: "bool" } } });
    const [failure] = (await refusal(collection.insertOne({ value }))).explanation.failures;
    expect(failure).toMatchObject({ certainty: "confirmed", issues: [{ path: "value", foundType }] });
    expect(failure.note).toBeUndefined();
    const twin = await server.collection({}, [{ _id: failure.documentId, value }]);
    expect(BSON.serialize(failure.document)).toEqual(Buffer.from(await twin.findOne({}, { raw: true })));
  });

  test("the other bson really is another copy", () => {
    expect(new other.ObjectId()).not.toBeInstanceOf(ObjectId);
  });

  test("a function and an inherited getter are not sent", async () => {
    const collection = await handle({ required: ["run", "length", "x"] });
    const document = Object.assign(new Point(), { run() {} });
    expect(issuesOf(await refusal(collection.insertOne(document)))).toEqual([["required length", "required run"]]);
  });

  test.for([
    ["a Map", new Map([["age", "old"]])],
    ["toBSON", { age: 1, toBSON: () => ({ age: "old" }) }],
  ])("%s as the whole document", async ([, document]) => {
    const collection = await handle({ required: ["_id"], properties: { age: { bsonType: "int" } } });
    expect(issuesOf(await refusal(collection.insertOne(document)))).toEqual([["bsonType age"]]);
  });
});

describe("options", () => {
  const schema = { required: ["name"], properties: { name: { bsonType: "string" } } };

  test("ignoreUndefined, from the call, the collection or the client", async () => {
    const options = { ignoreUndefined: true };
    const writes = [
      async () => (await handle(schema)).insertOne({ name: undefined }, options),
      async () => (await handle(schema, { options })).insertMany([{ name: undefined }]),
      async () =>
        (await handle(schema, { client: await clientWith(options) })).updateOne(
          {},
          { $set: { name: undefined, seen: 1 } },
          { upsert: true },
        ),
    ];
    for (const write of writes) expect(issuesOf(await refusal(write()))).toEqual([["required name"]]);
    const overridden = (await handle(schema, { options })).insertOne({ name: undefined }, { ignoreUndefined: false });
    expect(issuesOf(await refusal(overridden))).toEqual([["bsonType name"]]);
  });

  test("forceServerObjectId: the server's _id is checked, and none is made up", async () => {
    const collection = await handle({ required: ["_id"], properties: { _id: { bsonType: "string" } } });
    const error = await refusal(collection.insertOne({}, { forceServerObjectId: true }));
    expect(issuesOf(error)).toEqual([["bsonType _id"]]);
    const [{ documentId, issues }] = error.explanation.failures;
    expect(documentId).toEqual(error.errInfo?.failingDocumentId);
    expect(issues[0].value).toEqual(error.errInfo?.failingDocumentId);
  });

  test("pkFactory", async () => {
    const client = await clientWith({ pkFactory: { createPk: () => "key-1" } });
    const keyed = await handle({ properties: { _id: { bsonType: "string" } } }, { client });
    expect((await previewWrite(keyed, { insertOne: { document: {} } })).failures).toEqual([]);
    const error = await refusal(
      (await handle({ properties: { _id: { bsonType: "objectId" } } }, { client })).insertOne({}),
    );
    expect(error.explanation.failures).toMatchObject([
      { documentId: "key-1", issues: [{ path: "_id", foundType: "string" }] },
    ]);
  });

  describe.for([
    { raw: true },
    { promoteValues: false },
    { promoteLongs: false, promoteBuffers: true },
    { useBigInt64: true },
  ])("a handle with %j", (options) => {
    const counter = { properties: { count: { bsonType: "long", maximum: 5 } } };
    const writes = {
      insertOne: (collection) => collection.insertOne({ count: 9n }),
      insertMany: (collection) => collection.insertMany([{ count: 1n }, { count: 9n }], { ordered: false }),
      updateOne: (collection) => collection.updateOne({}, { $inc: { count: 8 } }),
      findOneAndUpdate: (collection) => collection.findOneAndUpdate({}, { $inc: { count: 8 } }),
    };

    test.for(Object.keys(writes))("a refusal of %s is explained with the stored types", async (method) => {
      const error = await refusal(writes[method](await handle(counter, { options, stored: [{ _id: 7n, count: 1n }] })));
      expect(error.explanation.failures).toMatchObject([
        { issues: [{ keyword: "maximum", foundType: "long", value: 9 }] },
      ]);
      expect(error.message).not.toContain("errInfo alone");
    });
  });

  test("with raw, a refused insertMany is not said to have changed documents", async () => {
    const collection = await handle(schema, { options: { raw: true } });
    const other = await server.collection();
    // Another write moves the cluster time, which then cannot show that nothing was written.
    const bare = server.db.collection(collection.collectionName, { raw: true });
    const send = bare.insertMany.bind(bare);
    bare.insertMany = (...given) => send(...given).finally(() => other.insertOne({}));

    const { explanation } = await refusal(explainValidation(bare).insertMany([{ _id: 1 }, { _id: 2, name: "a" }]));

    expect([explanation.written, explanation.aftermath]).toEqual(["none", "nothing was written"]);
  });

  test("with raw, a batch that fails for another reason is left alone", async () => {
    const collection = await handle(schema, { options: { raw: true }, stored: [{ _id: 1, name: "a" }] });
    expect(await refusal(collection.insertMany([{ _id: 1, name: "b" }, { _id: 2 }]))).not.toHaveProperty("explanation");
  });
});
