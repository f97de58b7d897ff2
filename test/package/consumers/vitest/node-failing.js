// This fails on purpose, for its output.
import { after, test } from "node:test";
import { explainValidation } from "mongo-why";
import { MongoClient } from "mongodb";

const client = explainValidation(new MongoClient(process.env.MONGODB_URI));
after(() => client.close());

test("an uncaught refusal", async () => {
  await client.db(process.env.DATABASE).collection("orders").insertOne({ pryce: 5 });
});
