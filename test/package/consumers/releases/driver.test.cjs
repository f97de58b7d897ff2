// A short suite for the packed package, beside the driver that DRIVER names.
const assert = require("node:assert/strict");
const { after, before, test } = require("node:test");
const { auditCollection, previewWrite } = require("mongo-why");
const { explainValidation } = require("./way-in.cjs");

const { DRIVER, STORM, MONGODB_URI, DATABASE } = process.env;
const { MongoClient, ObjectId, Timestamp } = require(DRIVER);

const client = new MongoClient(MONGODB_URI, { appName: DATABASE });
const db = explainValidation(client, { lookAhead: 5, schema: { baseDir: __dirname } }).db(DATABASE);
const validator = { $jsonSchema: { properties: { qty: { $ref: "qty.yaml" } } }, qty: { $ne: 13 } };
const _id = new ObjectId();
const take = { $inc: { qty: -5 } };
const stock = db.collection("stock");

before(async () => {
  await db.createCollection("stock", { validator });
  await stock.insertMany([{ _id, qty: 2 }, { qty: 3 }]);
});
after(async () => {
  await db.dropDatabase();
  await client.close();
});

const inTransaction = (work) => client.withSession((session) => session.withTransaction(() => work({ session })));

const REFUSED = {
  insertOne: [() => stock.insertOne({ qty: 0 }), /found 0/],
  insertMany: [() => stock.insertMany([{ qty: 13 }, { qty: 0 }], { ordered: false }), /\[0\].*13.*\[1\].*found 0/s],
  updateOne: [() => stock.updateOne({ _id }, take), /found -3 \(was 2, \$inc -5\)/],
  updateMany: [() => stock.updateMany({}, take), /found -3.*predicted.*found -2/s],
  pipeline: [() => stock.findOneAndUpdate({}, [{ $set: { qty: 0 } }], { sort: ["qty", "desc"] }), /found 0/],
  transaction: [
    () =>
      inTransaction((options) =>
        stock.updateOne({ _id }, { $inc: { qty: 1 } }, options).then(() => stock.updateOne({ _id }, take, options)),
      ),
    /found -2/,
  ],
};

for (const [name, [write, expected]] of Object.entries(REFUSED)) {
  test(`a refused ${name} is explained in full, and the client goes on`, async () => {
    await assert.rejects(write, (error) => {
      assert.match(error.message, expected);
      assert.doesNotMatch(error.message, /errInfo alone/);
      return true;
    });
    assert.equal(await client.db(DATABASE).collection("stock").countDocuments(), 2);
  });
}

// A Timestamp is a Long before bson 8, and a cluster time is one too.
test("timestamps are compared, sent and shown", async () => {
  const at = (t, i) => new Timestamp({ t, i });
  const events = await db.createCollection("events", { validator: { at: { $gt: at(5, 1) }, n: { $ne: 0 } } });
  await events.insertOne({ _id: 1, at: at(2 ** 31, 2) });
  await assert.rejects(events.updateOne({ _id: 1 }, { $min: { at: at(4, 7) } }), {
    message: /found .*Timestamp\(4, 7\) \(was .*Timestamp\(2147483648, 2\)/,
  });
  // The server fills in an empty one.
  await assert.rejects(events.replaceOne({ _id: 1 }, { at: at(0, 0), n: 0 }), ({ explanation }) => {
    const paths = explanation.failures[0].issues.map(({ path }) => path);
    assert.deepEqual(paths, ["n"]);
    return true;
  });
});

test("a write that the driver sends without its symbol is explained", async () => {
  const error = await stock.insertOne({ qty: 0, tag: Symbol() }).catch((thrown) => thrown);
  // From bson 8 such a write is not sent.
  if (error.name === "BSONError") return assert.match(error.message, /symbol/);
  assert.deepEqual(Object.keys(error.explanation.failures[0].document), ["_id", "qty"]);
});

test("a preview and an audit", async () => {
  assert.equal((await previewWrite(stock, { updateMany: { filter: {}, update: take } })).failures.length, 2);
  assert.equal((await auditCollection(stock, { validator: { _id: { $ne: _id } } })).invalid, 1);
});

// The runner fails on an unhandled rejection.
test("a storm of refusals whose reads run out of time leaves the client sound", { skip: !STORM }, async () => {
  const hurried = explainValidation(stock, { timeoutMS: 25 });
  const data = {
    appName: DATABASE,
    failCommands: ["find", "explain", "aggregate"],
    blockConnection: true,
    blockTimeMS: 15,
  };
  const slowReads = (mode) => client.db("admin").command({ configureFailPoint: "failCommand", mode, data });
  await slowReads("alwaysOn");
  const refuseOften = async (_, worker) => {
    const update = () => hurried[worker % 2 ? "updateOne" : "updateMany"]({ _id }, [{ $set: { qty: 0 } }]);
    for (let round = 0; round < 40; round++) await assert.rejects(update, { code: 121, message: /at least 1/ });
  };
  await Promise.all(Array.from({ length: 40 }, refuseOften)).finally(() => slowReads("off"));
  const found = await Promise.all(Array.from({ length: 50 }, () => stock.findOne({ _id })));
  assert.deepEqual(new Set(found.map(({ qty }) => qty)), new Set([2]));
});
