import { Writable } from "node:stream";
import { sValidator } from "@hono/standard-validator";
import { Hono } from "hono";
import mongoose from "mongoose";
import Papr, { schema, types } from "papr";
import pino from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import winston from "winston";
import {
  auditCollection,
  createValidator,
  explainError,
  explainValidation,
  previewWrite,
  serializeError,
} from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const validator = {
  $jsonSchema: { required: ["name"], properties: { qty: { minimum: 1 }, lines: { items: { required: ["sku"] } } } },
};

describe("Mongoose", () => {
  async function modelOn(wrap, options = { validator }) {
    const uri = new URL(server.uri);
    uri.pathname = server.db.databaseName;
    const client = await mongoose.mongo.MongoClient.connect(uri.href);
    onTestFinished(() => client.close());
    const connection = mongoose.createConnection().setClient(wrap(client));
    const { collectionName } = await server.collection(options);
    return connection.model("Item", new mongoose.Schema({ name: String, qty: Number }), collectionName);
  }

  test("through setClient, each way of writing is explained", async () => {
    const Item = await modelOn(explainValidation);
    const item = await Item.create({ name: "tea", qty: 1 });
    const writes = [
      () => Item.create({ name: "rice", qty: 0 }),
      () => Item.insertMany([{ name: "rice", qty: 0 }]),
      () => item.set({ qty: 0 }).save(),
      () => Item.updateOne({ _id: item.id }, { $inc: { qty: -1 } }),
      () => Item.findByIdAndUpdate(item.id, { qty: 0 }),
      () => Item.bulkWrite([{ updateOne: { filter: { name: "tea" }, update: { qty: 0 } } }]),
      () => Item.db.transaction((session) => Item.create([{ name: "rice", qty: 0 }], { session })),
    ];
    for (const write of writes) {
      const error = await refusal(write());
      expect(issuesOf(error)).toEqual([["minimum qty"]]);
      expect(error.message).not.toContain("errInfo alone");
    }
  });

  test("its version key gets a hint", async () => {
    const Item = await modelOn(explainValidation, {
      validator: { $jsonSchema: { additionalProperties: false, properties: { _id: {} } } },
    });
    expect((await refusal(Item.create({}))).message).toContain("Mongoose adds __v");
  });

  test("through explainError, with its own collection and document", async () => {
    const Item = await modelOn((client) => client);
    const document = new Item({ qty: 0 });
    const explanation = await explainError(await refusal(document.save()), { collection: Item.collection, document });
    expect(issuesOf(explanation)).toEqual([["minimum qty", "required name"]]);
    expect(explanation.failures[0].note).toBeUndefined();
  });
});

test("Papr, through initialize", async () => {
  const papr = new Papr();
  papr.initialize(explainValidation(server.db));
  const User = papr.model(
    "users",
    schema({ name: types.string({ required: true }), age: types.number({ minimum: 18 }) }),
  );
  await papr.updateSchemas();
  const { _id } = await User.insertOne({ name: "first", age: 20 });
  expect(issuesOf(await refusal(User.insertOne({ age: 3 })))).toEqual([["minimum age", "required name"]]);
  expect(issuesOf(await refusal(User.updateOne({ _id }, { $set: { nmae: "x" } })))).toEqual([
    ["additionalProperties nmae"],
  ]);
});

describe("pino", () => {
  function capture(options = {}) {
    const lines = [];
    return { lines, logger: pino(options, { write: (line) => lines.push(line) }) };
  }

  test("one record for each explanation, with stable fields and no document", async () => {
    const { lines, logger } = capture();
    const collection = explainValidation(await server.collection({ validator }), { logger });
    await refusal(
      collection.insertMany(
        [
          { _id: 1, other: "bystander", lines: [{}, {}] },
          { _id: 2, name: "a", qty: 0 },
        ],
        { ordered: false },
      ),
    );
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      {
        level: 50,
        msg: expect.stringMatching(/^Document failed validation in .*: name is required/),
        validation: {
          namespace: collection.namespace,
          operation: "insertMany",
          documents: 2,
          paths: ["name", "lines.*.sku", "qty"],
          keywords: ["required", "minimum"],
        },
      },
    ]);
    expect(lines[0]).not.toContain("bystander");
  });

  test("the serializer adds the explanation, and leaves out raw values, also in a cause", async () => {
    const { lines, logger } = capture({ serializers: { err: serializeError } });
    const stored = [{ _id: "raw-id", name: "a" }];
    const collection = explainValidation(await server.collection({ validator }, stored), { values: "hide" });
    const single = await refusal(collection.insertOne({ name: "raw-name", qty: -4711 }));
    const batch = await refusal(
      collection.insertMany(
        [
          { _id: "raw-id", name: "a" },
          { name: "raw-name", qty: -4711 },
        ],
        { ordered: false },
      ),
    );
    for (const err of [single, batch, new Error("could not save", { cause: batch })]) logger.error({ err }, "failed");
    expect(lines.join()).not.toMatch(/raw-id|raw-name|-4711/);
    const explained = { explanation: { paths: ["qty"] }, stack: expect.stringContaining("must be at least 1") };
    expect(lines.map((line) => JSON.parse(line).err)).toMatchObject([
      { type: "MongoServerError", code: 121, ...explained },
      { type: "MongoBulkWriteError", code: 11000, ...explained },
      { type: "Error", message: "could not save", cause: explained },
    ]);
  });
});

test("with Mongoose and pino together, no document is logged", async () => {
  const { collectionName } = await server.collection({ validator });
  const client = await mongoose.mongo.MongoClient.connect(server.uri);
  const connection = mongoose.createConnection().setClient(explainValidation(client)).useDb(server.db.databaseName);
  const Account = connection.model(
    "Account",
    new mongoose.Schema({ name: String, qty: Number, password: String }),
    collectionName,
  );
  const documents = [1, 0].map((qty) => ({ name: "ann", qty, password: "MARKER" }));
  const error = await refusal(Account.insertMany(documents, { ordered: false }));
  const audit = await auditCollection(Account.collection);
  const preview = await previewWrite(Account.collection, { insertOne: { document: documents[1] } });
  await client.close();
  expect(JSON.stringify(error.insertedDocs)).toContain("MARKER");
  expect(JSON.stringify(serializeError(error))).not.toContain("MARKER");
  expect([audit.total, issuesOf(preview)]).toEqual([1, [["minimum qty"]]]);
});

test("a winston logger gets the message and the record", async () => {
  const records = [];
  const stream = new Writable({ objectMode: true, write: (record, _, done) => done(void records.push(record)) });
  const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] });
  await refusal(explainValidation(await server.collection({ validator }), { logger }).insertOne({}));
  await expect
    .poll(() => records)
    .toMatchObject([
      { level: "error", message: expect.stringMatching(/name is required/), validation: { paths: ["name"] } },
    ]);
});

test("Hono takes createValidator as a Standard Schema, and agrees with the server", async () => {
  const orders = await server.collection({ validator });
  const app = new Hono().post("/orders", sValidator("json", createValidator(validator)), async (context) =>
    context.json(await orders.insertOne(context.req.valid("json")), 201),
  );
  const post = (body) =>
    app.request("/orders", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
    });
  expect((await post({ name: "tea" })).status).toBe(201);
  const refused = await post({ name: "tea", lines: [{}] });
  expect([refused.status, (await refused.json()).error]).toEqual([
    400,
    [{ message: "is required: any value will do", path: ["lines", 0, "sku"] }],
  ]);
});
