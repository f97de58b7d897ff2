import "reflect-metadata";
import { Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { getModelToken, MongooseModule } from "@nestjs/mongoose";
import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { explainMongoose } from "../../../src/integrations/mongoose/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { warningsDuring } from "../../support/warnings.js";

const server = await scratchDatabase();
const dbName = server.db.databaseName;
const validator = { $jsonSchema: { properties: { qty: { minimum: 1 } } } };
const EXPLAINED = [["minimum qty"]];

describe.each([
  ["9", mongoose9],
  ["8", mongoose8],
])("Mongoose %s", (_version, { Mongoose, Schema }) => {
  async function setUp() {
    const mongoose = new Mongoose();
    onTestFinished(() => mongoose.disconnect());
    const { collectionName } = await server.collection({ validator });
    const schema = () => new Schema({ name: { type: String, maxLength: 5 }, qty: Number });
    return {
      mongoose,
      connect: () => mongoose.connect(server.uri, { dbName }),
      model: (owner = mongoose) => owner.model("Item", schema(), collectionName),
    };
  }

  test.for([
    "explain connect model",
    "explain model connect",
    "connect explain model",
    "connect model explain",
    "model explain connect",
    "model connect explain",
  ])("in the order %s", async (order) => {
    const { mongoose, connect, model } = await setUp();
    const steps = { explain: () => expect(explainMongoose(mongoose)).toBe(mongoose), connect, model };
    for (const step of order.split(" ")) await steps[step]();
    const error = await refusal(mongoose.model("Item").create({ qty: 0 }));
    expect(issuesOf(error)).toEqual(EXPLAINED);
    expect(error.explanation.namespace).toMatch(dbName);
  });

  test("each way of writing is explained, once however often it is called", async () => {
    const { mongoose, connect, model } = await setUp();
    const [onError, other] = [vi.fn(), vi.fn()];
    const Item = model(explainMongoose(mongoose, { onError }));
    await connect();
    explainMongoose(mongoose.connection, { onError: other });
    explainMongoose(mongoose, { onError });
    const Gift = Item.discriminator("Gift", new Schema({ to: String }));
    const item = await Item.create({ name: "tea", qty: 1 });
    const writes = [
      () => Item.insertMany([{ qty: 0 }]),
      () => item.set({ qty: 0 }).save(),
      () => Item.updateOne({ _id: item.id }, { $inc: { qty: -1 } }),
      () => Item.findByIdAndUpdate(item.id, { qty: 0 }),
      () => Item.bulkWrite([{ updateOne: { filter: { name: "tea" }, update: { qty: 0 } } }]),
      () => Item.bulkSave([new Item({ qty: 0 })]),
      () => Gift.create({ qty: 0 }),
      () => mongoose.connection.transaction((session) => Item.create([{ qty: 0 }], { session })),
    ];
    for (const write of writes) expect(issuesOf(await refusal(write()))).toEqual(EXPLAINED);
    expect([onError.mock.calls.length, other.mock.calls.length]).toEqual([writes.length, writes.length]);
  });

  test("a buffered write, and one after connecting again", async () => {
    const { mongoose, connect, model } = await setUp();
    const Item = model(explainMongoose(mongoose));
    const buffered = [Item.create({ qty: 0 }), Item.collection.insertOne({ qty: 0 })].map(refusal);
    await connect();
    for (const error of buffered) expect(issuesOf(await error)).toEqual(EXPLAINED);
    await mongoose.disconnect();
    await connect();
    expect(issuesOf(await refusal(Item.create({ qty: 0 })))).toEqual(EXPLAINED);
  });

  test.for(["before", "after"])("createConnection and useDb, %s the call", async (when) => {
    const { mongoose, model } = await setUp();
    const onError = vi.fn();
    if (when === "after") explainMongoose(mongoose, { onError });
    const connection = mongoose.createConnection(server.uri);
    const Item = model(connection.useDb(dbName));
    await connection.asPromise();
    if (when === "before") explainMongoose(mongoose, { onError });
    expect(issuesOf(await refusal(Item.create({ qty: 0 })))).toEqual(EXPLAINED);
    await connection.close();
    await connection.openUri(server.uri);
    expect(issuesOf(await refusal(Item.create({ qty: 0 })))).toEqual(EXPLAINED);
    expect(onError).toHaveBeenCalledTimes(2);
  });

  test("a connection is explained alone", async () => {
    const { mongoose, connect, model } = await setUp();
    await connect();
    const connection = explainMongoose(mongoose.createConnection(server.uri, { dbName }));
    expect(issuesOf(await refusal(model(connection).create({ qty: 0 })))).toEqual(EXPLAINED);
    expect((await refusal(model().create({ qty: 0 }))).explanation).toBeUndefined();
  });

  test("index is the position in the caller's array", async () => {
    const { mongoose, connect, model } = await setUp();
    const reported = [];
    const Item = model(
      explainMongoose(mongoose, { onError: ({ failures }) => reported.push(failures.map(({ index }) => index)) }),
    );
    await connect();
    const documents = () => [{ name: "too long", qty: 1 }, { qty: 1 }, { qty: 0 }, { qty: "many" }, { qty: -1 }];
    const unchanged = await Item.create([{ qty: 1 }, { qty: 1 }, { qty: 1 }]);
    const writes = [
      () => Item.insertMany(documents(), { ordered: false }),
      () =>
        Item.bulkWrite(
          documents().map((document) => ({ insertOne: { document } })),
          { ordered: false },
        ),
      () =>
        Item.bulkSave(
          [unchanged[0], new Item({ qty: 1 }), unchanged[1].set({ qty: 0 }), unchanged[2], new Item({ qty: 0 })],
          { ordered: false },
        ),
    ];
    for (const write of writes) expect((await refusal(write())).message).toMatch(/\[2\].*\[4\]/s);
    expect(reported).toEqual(writes.map(() => [2, 4]));
  });

  test("a model's own rules are enforced on $inc", async () => {
    const { mongoose, connect } = await setUp();
    const Part = explainMongoose(mongoose).model(`Part${_version}`, new Schema({ stock: { type: Number, min: 0 } }));
    await connect();
    await Part.init();
    const options = { validator: { $jsonSchema: Part } };
    expect(await warningsDuring(() => Part.createCollection(options))).toEqual([
      expect.stringMatching(/exists.*use collMod/),
    ]);
    await mongoose.connection.db.command({ collMod: Part.collection.name, ...options });
    const { id } = await Part.create({ stock: 2 });
    const error = await refusal(Part.findByIdAndUpdate(id, { $inc: { stock: -3 } }, { runValidators: true }));
    expect(error.message).toContain(
      `stock must be at least 0, found -1 (${server.hasErrInfo ? "was 2," : "after"} $inc -3)`,
    );
  });

  test("explainValidation points to explainMongoose", async () => {
    const { mongoose, connect, model } = await setUp();
    await connect();
    const Item = model();
    for (const given of [mongoose, mongoose.connection, Item, Item.collection])
      expect(() => explainValidation(given)).toThrow(/explainMongoose/);
    expect(() => explainMongoose(Item)).toThrow(/takes mongoose itself/);
  });
});

test("wrapping Mongoose's client warns that the models are left out", async () => {
  const connection = await mongoose9.createConnection(server.uri).asPromise();
  onTestFinished(() => connection.close());
  expect(await warningsDuring(() => explainValidation(connection.getClient()))).toEqual([
    expect.stringMatching(/explainMongoose/),
  ]);
});

test("NestJS, from connectionFactory", async () => {
  const { collectionName: collection } = await server.collection({ validator });
  class App {}
  Module({
    imports: [
      MongooseModule.forRoot(server.uri, { dbName, connectionFactory: (connection) => explainMongoose(connection) }),
      MongooseModule.forFeature([{ name: "Item", schema: new mongoose9.Schema({ qty: Number }), collection }]),
    ],
  })(App);
  const app = await NestFactory.createApplicationContext(App, { logger: false });
  onTestFinished(() => app.close());
  expect(issuesOf(await refusal(app.get(getModelToken("Item")).create({ qty: 0 })))).toEqual(EXPLAINED);
});
