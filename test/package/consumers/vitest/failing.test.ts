// These fail on purpose, for their output.
import { matchers } from "mongo-why/testing";
import { expect, test } from "vitest";
import { db } from "./database.js";

expect.extend(matchers);

test("an uncaught refusal", async () => {
  await db.collection("orders").insertOne({ pryce: 5 });
});

test("a document that does not match", () => {
  expect({}).toMatchValidator({ required: ["price"] });
});

test("a write that was not to fail", async () => {
  await expect(db.collection("orders").insertOne({})).not.toFailValidation();
});
