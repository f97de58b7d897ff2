import { explainValidation } from "mongo-why";
import { MongoClient } from "mongodb";
import { afterAll } from "vitest";

const client = new MongoClient(String(process.env.MONGODB_URI));
afterAll(() => client.close());
export const db = explainValidation(client.db(process.env.DATABASE));
