// The code has gained the plan "team", and the server still has last month's validator.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { applyValidators, explainValidation, fieldErrors } from "mongo-why";
import { MongoClient } from "mongodb";
import { z } from "zod";
import { prepareDatabase } from "./app.mjs";
import { validators } from "./validators.mjs";

test("a stored validator that is older than the code is named, and the user is not blamed", async (t) => {
  const client = new MongoClient(process.env.MONGODB_URI ?? "mongodb://127.0.0.1");
  const db = client.db(`signup_test_${randomUUID().slice(0, 8)}`);
  t.after(() => db.dropDatabase().finally(() => client.close()));
  await applyValidators(db, { users: validators.users.extend({ plan: z.enum(["free", "pro"]) }) });

  const users = explainValidation(db, { validators }).collection("users");
  const user = { email: "new@example.org", name: "New", age: 30, plan: "team", createdAt: new Date() };
  const error = await users.insertOne(user).catch((refusal) => refusal);
  t.diagnostic(error.message);
  assert.equal(error.explanation.failures[0].issues[0].drift, true);
  assert.equal(fieldErrors(error), undefined);

  await prepareDatabase(db);
  await assert.doesNotReject(users.insertOne(user));
});
