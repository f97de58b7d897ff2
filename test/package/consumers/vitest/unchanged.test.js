import { MongoClient } from "mongodb";
import mongoose from "mongoose";
import { expect, test } from "vitest";

test("a client that knows nothing of mongo-why is explained, on Mongoose's own driver too", async () => {
  const options = { dbName: process.env.DATABASE };
  const connection = await mongoose.createConnection(process.env.MONGODB_URI, options).asPromise();
  const client = new MongoClient(process.env.MONGODB_URI);
  const writes = [
    connection.model("Order", {}).create({}),
    client.db(options.dbName).collection("orders").insertOne({}),
  ];
  const errors = await Promise.all(writes.map((write) => write.catch((error) => error)));
  await Promise.all([connection.close(), client.close()]);
  expect(mongoose.mongo.MongoClient).not.toBe(MongoClient);
  for (const { message } of errors) expect(message).toContain("price is required");
});
