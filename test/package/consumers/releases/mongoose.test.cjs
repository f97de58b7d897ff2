// A short suite for the packed package, beside the Mongoose that is installed.
const assert = require("node:assert/strict");
const { randomUUID } = require("node:crypto");
const { after, before, test } = require("node:test");
const { explainMongoose } = require("./way-in.cjs");
const mongoose = require("mongoose");

const validator = { $jsonSchema: { properties: { qty: { minimum: 1 } } } };
const fields = { name: { type: String, maxLength: 5 }, qty: Number };
const IDS = {
  ObjectId: [mongoose.Schema.Types.ObjectId, () => new mongoose.Types.ObjectId()],
  compound: [{ shop: String, n: Number }, (n) => ({ shop: "a", n })],
  UUID: [mongoose.Schema.Types.UUID, () => randomUUID()],
};

async function modelOf(name, _id) {
  await mongoose.connection.db.createCollection(name, { validator });
  return mongoose.model(name, new mongoose.Schema({ ...fields, ...(_id && { _id }) }), name);
}

before(() => explainMongoose(mongoose).connect(process.env.MONGODB_URI, { dbName: process.env.DATABASE }));
after(async () => {
  await mongoose.connection.dropDatabase();
  await mongoose.disconnect();
});

const indexesOf = (write) =>
  write.then(assert.fail, ({ explanation }) => explanation.failures.map(({ index }) => index));
const REFUSED = [3, 12, 21];
const qtyAt = (position) => (REFUSED.includes(position) ? 0 : 2);
const range = (make) => Array.from({ length: 25 }, (_, position) => make(position));

test("refusals are explained, and the connection goes on", async () => {
  const Item = await modelOf("single");
  await assert.rejects(Item.create({ qty: 0 }), { code: 121, message: /qty must be at least 1, found 0/ });
  const { _id } = await Item.create({ qty: 2 });
  await assert.rejects(Item.updateOne({ _id }, { $inc: { qty: -5 } }), { message: /found -3 \(was 2, \$inc -5\)/ });
  assert.equal(await Item.countDocuments(), 1);
});

for (const [what, name] of Object.entries({ "all are sent": "tea", "some are left out": "too long" })) {
  test(`index is the caller's in an unordered batch, where ${what}`, async () => {
    const Item = await modelOf(what);
    const documents = () => range((position) => ({ name: position % 9 === 1 ? name : "tea", qty: qtyAt(position) }));
    const operations = documents().map((document) => ({ insertOne: { document } }));
    assert.deepEqual(await indexesOf(Item.insertMany(documents(), { ordered: false })), REFUSED);
    assert.deepEqual(await indexesOf(Item.bulkWrite(operations, { ordered: false })), REFUSED);
    // In the older releases, a connection has no bulkWrite, or one that swallows the errors of an unordered batch.
    if (mongoose.version.localeCompare("9.13", "en", { numeric: true }) < 0) return;
    const models = documents().map((document) => ({ model: Item, name: "insertOne", document }));
    models.push({ model: Item, name: "updateOne", filter: {}, update: { qty: 0 } });
    assert.deepEqual(await indexesOf(mongoose.connection.bulkWrite(models, { ordered: false })), [...REFUSED, 25]);
  });
}

for (const [kind, [type, idAt]] of Object.entries(IDS)) {
  test(`index is the caller's in bulkSave, with a ${kind} _id`, async () => {
    const Item = await modelOf(kind, type);
    const documents = await Item.create(range((position) => ({ _id: idAt(position), qty: 1 })));
    for (const [position, document] of documents.entries()) if (position % 9 !== 1) document.qty = qtyAt(position);
    assert.deepEqual(await indexesOf(Item.bulkSave(documents, { ordered: false })), REFUSED);
  });
}

test("a model's arrays and maps convert, with no warning of Mongoose's own hooks or messages", async () => {
  const part = new mongoose.Schema(fields, { timestamps: true });
  const schema = new mongoose.Schema({ tags: [String], parts: [part], sizes: { type: Map, of: Number } });
  const { output, warnings } = await require("mongo-why").convertSchema(mongoose.model("Converted", schema));
  const { tags, parts, sizes } = output.$jsonSchema.properties;
  assert.deepEqual(tags.items.bsonType, ["string", "null"]);
  assert.equal(parts.items.properties.name.maxLength, 5);
  assert.deepEqual(sizes.additionalProperties.bsonType, ["number", "null"]);
  assert.deepEqual(warnings, []);
});
