// `mongo-why/register` together with a handle that is wrapped by hand, and with `explainMongoose`.
const assert = require("node:assert/strict");
const { after, test } = require("node:test");
const { explainValidation, fieldErrors } = require("mongo-why");
const { explainMongoose } = require("mongo-why/mongoose");
const { configure } = require("mongo-why/register");
const { MongoClient } = require("mongodb");
const mongoose = require("mongoose");

const { MONGODB_URI, DATABASE } = process.env;
const client = new MongoClient(MONGODB_URI);
const refusal = (write) => write.then(assert.fail, (error) => error);
after(() => Promise.all([client.close(), mongoose.disconnect()]));

const ordersOf = (handle) => handle.db(DATABASE).collection("orders");
const WRITES = {
  insertMany: (handle) => ordersOf(handle).insertMany([{ price: -7 }]),
  insertOne: (handle) => ordersOf(handle).insertOne({ price: -7 }),
  bulkWrite: (handle) =>
    handle.bulkWrite([{ namespace: `${DATABASE}.orders`, name: "insertOne", document: { price: -7 } }]),
  initializeOrderedBulkOp: (handle) => ordersOf(handle).initializeOrderedBulkOp().insert({ price: -7 }).execute(),
  aggregate: (handle) =>
    ordersOf(handle)
      .aggregate([{ $set: { price: -7 } }, { $merge: "orders" }])
      .toArray(),
  updateOne: (handle) =>
    handle.withSession((session) =>
      session.withTransaction(async () => {
        await ordersOf(handle).bulkWrite([{ updateOne: { filter: { _id: 1 }, update: { $inc: { price: 1 } } } }], {
          session,
        });
        await ordersOf(handle).updateOne({ _id: 1 }, { $inc: { price: -9 } }, { session });
      }),
    ),
};

for (const [operation, write] of Object.entries(WRITES)) {
  test(`${operation} is explained once, under both sets of options`, async () => {
    const calls = [];
    configure({ onError: (explanation) => calls.push(`process ${explanation.operation}`) });
    const wrapped = explainValidation(client, { redact: ["price"], onError: () => calls.push("handle") });
    const errors = [await refusal(write(wrapped)), await refusal(write(client))];
    assert.deepEqual(calls, [`process ${operation}`, "handle", `process ${operation}`]);
    assert.deepEqual(
      errors.map(({ explanation }) => explanation.failures[0].issues[0].value),
      [undefined, -7],
    );
    assert.deepEqual(
      errors.map(({ explanation }) => explanation.failures[0].note),
      [undefined, undefined],
    );
  });
}

test("Mongoose keeps its positions, with and without explainMongoose", async () => {
  let calls = 0;
  configure({ onError: () => calls++ });
  await mongoose.connect(MONGODB_URI, { dbName: DATABASE });
  const Order = mongoose.model("Order", new mongoose.Schema({ price: { type: Number, max: 9 } }));
  const rows = Array.from({ length: 12 }, (_, row) => ({ price: { 0: 10, 3: -1 }[row] ?? 1 }));
  const operations = () => rows.map((document) => ({ insertOne: { document } }));
  for (const explain of [() => {}, () => explainMongoose(mongoose)]) {
    explain();
    const inserted = await refusal(Order.insertMany(rows, { ordered: false }));
    const bulk = await refusal(Order.bulkWrite(operations(), { ordered: false }));
    const indexesOf = (entries) => entries.map(({ index }) => index);
    assert.deepEqual(indexesOf(inserted.explanation.failures), [3]);
    assert.deepEqual(indexesOf(bulk.explanation.failures), [3]);
    assert.deepEqual(indexesOf(fieldErrors(inserted)), [0, 3]);
    // This Mongoose does not say which row of a bulkWrite it has left out, and a list without it would pass it for written.
    assert.equal(fieldErrors(bulk), undefined);
  }
  assert.equal(calls, 4);
  await Order.deleteMany({ _id: { $type: "objectId" } });
});

test("a validator is translated only where the option schema is given", async () => {
  const create = () =>
    client.db(DATABASE).createCollection("translated", { validator: { $jsonSchema: { const: {} } } });
  configure({});
  await assert.rejects(create, /Unknown \$jsonSchema keyword: const/);
  configure({ schema: {} });
  await create();
});
