import { expect, test } from "vitest";
import { convertSchema, createValidator, explainValidation } from "../../../src/index.js";
import storedInFormat1 from "../../fixtures/messages-format-1.json" with { type: "json" };
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const messagesOf = (schema, document, options) =>
  createValidator(schema, options)
    .validate(document)
    .issues.map(({ message }) => message);

test("a validator that was stored in format 1 is read by any process that wraps the collection", async () => {
  const collection = explainValidation(await server.collection({ validator: storedInFormat1 }));
  const { explanation, message } = await refusal(collection.insertOne({ age: 2.5 }));
  expect(explanation.failures[0].issues.map((issue) => [issue.keyword, issue.message])).toEqual([
    ["required", "tell us your name"],
    ["minimum", "2.5 is too young"],
    ["multipleOf", "count whole years"],
  ]);
  expect(message).toContain("tell us your name");
});

test("the wrapper stores messages in that format, after the user's own comment, and replaces older ones", async () => {
  const age = {
    type: "integer",
    minimum: 18,
    errorMessage: { type: "count whole years", minimum: "${0} is too young" },
  };
  const $jsonSchema = {
    required: ["name"],
    properties: { age },
    errorMessage: { required: { name: "tell us your name" } },
  };
  const $comment = 'Owned by the accounts team\nmongo-why/messages/1 {"#":{"_":"old"}}';
  const collection = await explainValidation(server.db).createCollection("people", {
    validator: { $jsonSchema, $comment },
  });
  expect((await collection.options()).validator).toEqual(storedInFormat1);
});

test("a comment that is not a string is kept too", async () => {
  const { output } = await convertSchema({
    $jsonSchema: { required: ["a"], errorMessage: "no" },
    $comment: { team: "accounts" },
  });
  expect(output.$comment[0]).toEqual({ team: "accounts" });
  const error = await refusal(explainValidation(await server.collection({ validator: output })).insertOne({}));
  expect(error.explanation.failures[0].issues[0].message).toBe("no");
});

test.for([
  [
    "one for all, the nearest first",
    { errorMessage: "outer", required: ["x"], properties: { a: { minimum: 5, errorMessage: "inner" } } },
    { a: 1 },
    ["outer", "inner"],
  ],
  [
    "properties and _",
    {
      properties: { a: { minimum: 5 }, toString: { minimum: 5 } },
      errorMessage: { properties: { a: "bad a" }, _: "else" },
    },
    { a: 1, toString: 1 },
    ["bad a", "else"],
  ],
  [
    "items",
    { properties: { a: { items: [{ minimum: 5 }, { minimum: 5 }], errorMessage: { items: ["first", "second"] } } } },
    { a: [9, 1] },
    ["second"],
  ],
  [
    "const and format",
    { properties: { a: { const: "x", format: "email", errorMessage: { const: "only x", format: "not mail" } } } },
    { a: "b" },
    ["only x", "not mail"],
  ],
  [
    "format beside pattern",
    { properties: { a: { pattern: "b", format: "email", errorMessage: { pattern: "no b", format: "not mail" } } } },
    { a: "b" },
    ["not mail"],
  ],
  [
    "dependentRequired",
    { dependentRequired: { a: ["b"] }, errorMessage: { dependentRequired: { a: "a needs b" } } },
    { a: 1 },
    ["a needs b"],
  ],
  [
    "if",
    { if: { required: ["a"] }, then: { required: ["b"] }, errorMessage: { if: "a needs b" } },
    { a: 1 },
    ["a needs b"],
  ],
  [
    "a definition",
    { $defs: { n: { minimum: 5, errorMessage: "small" } }, properties: { a: { $ref: "#/$defs/n", maximum: 0 } } },
    { a: 1 },
    ["must be at most 0, found 1", "small"],
  ],
  [
    "templates",
    {
      properties: { a: { items: { minimum: 5, errorMessage: "${0} at ${0#} of ${1#}, for ${/name} and ${2/name}" } } },
    },
    { name: "n", a: [1] },
    ['1 at 0 of "a", for "n" and "n"'],
  ],
])("%s", ([, schema, document, expected]) => {
  expect(messagesOf(schema, document)).toEqual(expected);
});

test("templates obey redaction", () => {
  const schema = { required: ["x"], errorMessage: "${/password} ${/user} ${/motto}" };
  const document = { password: "p", user: { name: "n", token: "t" }, motto: "m" };
  expect(messagesOf(schema, document, { redact: ["motto"] })).toEqual([
    '[hidden] {"name":"n","token":"[hidden]"} [hidden]',
  ]);
  expect(messagesOf(schema, document, { values: "hide" })).toEqual(["[hidden] [hidden] [hidden]"]);
});

test.for([
  "mongo-why/messages/1 {broken",
  'mongo-why/messages/1 {"#":{"required":5}}',
  'mongo-why/messages/2 {"#":{"_":"later"}}',
])("%s is passed over", ($comment) => {
  expect(messagesOf({ $jsonSchema: { required: ["a"] }, $comment }, {})).toEqual(["is required: any value will do"]);
});

test("under a custom message, the text still says how an update got to the value", async () => {
  const $jsonSchema = { properties: { n: { minimum: 0, errorMessage: "Stock cannot be negative" } } };
  const collection = await explainValidation(server.db).createCollection("stock", { validator: { $jsonSchema } });
  await collection.insertOne({ _id: 1, n: 2 });
  const { message } = await refusal(collection.updateOne({ _id: 1 }, { $inc: { n: -3 } }));
  expect(message).toContain("stock: n: Stock cannot be negative (must be at least 0, found -1 ");
  expect(message).toMatch(/must be at least 0, found -1 \(.*\$inc -3\)/);
});
