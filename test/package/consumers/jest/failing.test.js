// These fail on purpose, for their output.
const { matchers } = require("mongo-why/testing");
const { db } = require("./database.js");

expect.extend(matchers);
jest.setTimeout(60_000);

test("an uncaught refusal", async () => {
  await db.collection("orders").insertOne({ pryce: 5 });
});

test("a document that does not match", () => {
  expect({}).toMatchValidator({ required: ["price"] });
});

test("a write that was not to fail", async () => {
  await expect(db.collection("orders").insertOne({})).not.toFailValidation();
});
