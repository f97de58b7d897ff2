// Prints what becomes of a refusal through a Mongoose and a driver that are too old to serve.
const { explainValidation } = require("mongo-why");
const { explainMongoose } = require("mongo-why/mongoose");
const mongoose = require("mongoose");

const warnings = [];
process.on("warning", ({ name, message }) => name === "MongoWhyWarning" && warnings.push(message));

async function main() {
  await explainMongoose(explainMongoose(mongoose)).connect(process.env.MONGODB_URI, { dbName: process.env.DATABASE });
  const { db } = mongoose.connection;
  const stock = await db.createCollection("stock", { validator: { qty: { $gt: 0 } } });
  const client = await mongoose.mongo.MongoClient.connect(process.env.MONGODB_URI);
  const own = client.db(db.databaseName);
  const areLeftAlone = [client, own, own.collection("stock")].every((handle) => explainValidation(handle) === handle);
  const { message } = await mongoose
    .model("Stock", { qty: Number }, "stock")
    .create({ qty: 0 })
    .catch((error) => error);
  await stock.insertOne({ qty: 1 });
  await db.dropDatabase();
  await Promise.all([client.close(), mongoose.disconnect()]);
  console.log(JSON.stringify({ areLeftAlone, message, warnings }));
}

main();
