import { inspect } from "node:util";
import { ObjectId } from "mongodb";
import { afterEach, describe, expect, test, vi } from "vitest";
import { explainError, explainValidation } from "../../src/index.js";
import { scratchDatabase } from "../support/database.js";
import { refusal } from "../support/refusals.js";

const server = await scratchDatabase();
const SECRET = "hunter2x";
afterEach(() => vi.unstubAllEnvs());

/** Everything that the library produces for one refused insert, as one text. */
async function produced(validator, document, options = {}) {
  const records = [];
  const logger = { error: (...args) => records.push(args), warn() {} };
  const error = await refusal(
    explainValidation(await server.collection({ validator }), { logger, ...options }).insertOne(document),
  );
  const fromErrInfo = await explainError({ code: 121, errInfo: error.errInfo }, options);
  expect(error.explanation.failures[0].issues).not.toEqual([]);
  expect(records).toHaveLength(1);
  const data = [error.explanation, fromErrInfo, records];
  return { error, text: [error.message, error.stack, JSON.stringify(data), inspect(data, { depth: null })].join("\n") };
}

const rule = (name, schema) => ({ $jsonSchema: { properties: { [name]: schema } } });

/** Each way in which a value can get into an issue, for a field of the given name. */
const leaks = (name) =>
  [
    ["a type", rule(name, { bsonType: "int" }), { [name]: SECRET }],
    ["a pattern", rule(name, { pattern: "^x" }), { [name]: SECRET }],
    ["an extra field", { $jsonSchema: { additionalProperties: false } }, { [name]: SECRET }],
    ["a repeated item", rule(name, { uniqueItems: true }), { [name]: [SECRET, SECRET] }],
    ["an object that is shown", rule("user", { enum: [1] }), { user: { [name]: SECRET } }],
    ["a repeated object", rule("user", { uniqueItems: true }), { user: [{ [name]: SECRET }, { [name]: SECRET }] }],
    ["a branch", rule(name, { anyOf: [{ pattern: "^x" }, { pattern: "^y" }] }), { [name]: SECRET }],
    ["a dotted name", rule(`user.${name}`, { bsonType: "int" }), { user: [{ [name]: SECRET }] }],
    ["a query operator", { [`user.${name}`]: { $in: ["x"] } }, { user: [{ [name]: SECRET }] }],
    ["$or", { $or: [{ [name]: "x" }, { user: 1 }] }, { [name]: SECRET, user: { [name]: SECRET } }],
    ["$expr", { $expr: { $eq: [`$${name}`, "$user"] } }, { [name]: SECRET, user: { [name]: SECRET } }],
    [
      "an $expr that throws",
      {
        $jsonSchema: { required: ["x"] },
        $expr: { $convert: { input: `$${name}`, to: "int", onError: server.hasErrInfo ? undefined : 0 } },
      },
      { [name]: SECRET },
    ],
  ].map(([title, validator, document]) => [title, JSON.parse(JSON.stringify(validator)), document]);

describe.for([
  ["a secret-looking name", "apiKey", {}],
  ["redact", "motto", { redact: ["motto", "user.motto"] }],
  ["redact with a star", "motto", { redact: ["motto", "*.motto"] }],
  ["values: hide", "motto", { values: "hide" }],
])("%s hides the value in", ([, name, options]) => {
  test.for(leaks(name))("%s", async ([, validator, document]) => {
    expect((await produced(validator, document, options)).text).not.toContain(SECRET);
  });
});

test.for(leaks("motto"))("an ordinary value is shown in %s", async ([, validator, document]) => {
  expect((await produced(validator, document)).text).toContain(SECRET);
});

test("a star stands for an array index too", async () => {
  for (const validator of [
    { "cards.number": "x" },
    rule("cards", { items: { properties: { number: { enum: ["x"] } } } }),
  ]) {
    const { text } = await produced(validator, { cards: [{ number: SECRET }] }, { redact: ["cards.*.number"] });
    expect(text).not.toContain(SECRET);
  }
});

test("hints and lengths give no hidden value away", async () => {
  const validator = {
    $jsonSchema: {
      properties: { salary: { bsonType: "double" }, plan: { enum: ["gold", "iron"] }, motto: { minLength: 99 } },
    },
  };
  const { error } = await produced(
    validator,
    { _id: 1, salary: 73519, plan: "golf", motto: SECRET },
    { values: "hide" },
  );
  expect(error.explanation.failures[0].issues.map(({ message, hint }) => [message, hint])).toEqual([
    ["must be a double, found an int (hidden)", expect.stringContaining("new Double(...)")],
    ['must be one of "gold", "iron", found a string (hidden)', undefined],
    ["must have at least 99 characters", undefined],
  ]);
});

test("values are hidden by default in production, where only generated ids are shown", async () => {
  vi.stubEnv("NODE_ENV", "production");
  const validator = rule("motto", { bsonType: "int" });
  const hidden = await produced(validator, { _id: SECRET, motto: SECRET });
  expect(hidden.text).not.toContain(SECRET);
  expect(hidden.error.explanation.failures[0].documentId).toBe(SECRET);
  const _id = new ObjectId();
  expect((await produced(validator, { _id, motto: "" })).error.message).toContain(String(_id));
  expect((await produced(validator, { motto: SECRET }, { values: "show" })).text).toContain(SECRET);
});

test("control characters in keys, values and descriptions are escaped", async () => {
  const hostile = "a\nb\u001b[2J\u009b\u2028\u202e";
  const validator = {
    $jsonSchema: {
      title: hostile,
      required: [`${hostile}!`],
      additionalProperties: { description: hostile, bsonType: "int" },
    },
  };
  const { error } = await produced(validator, { _id: hostile, [hostile]: hostile });
  expect(error.message.replaceAll("\n  ", "")).toMatch(/^[ -~]+$/);
  expect(error.message).toContain("a\\nb\\u001b[2J\\u009b\\u2028\\u202e  must be an int");
});
