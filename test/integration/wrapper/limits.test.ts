import { expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const LONGEST_MESSAGE = 5000;
// What is found must not depend on the machine's speed.
const wrapped = async (schema, options = {}, stored = []) =>
  explainValidation(await server.collection({ validator: { $jsonSchema: schema } }, stored), {
    timeoutMS: 0,
    ...options,
  });

test("maxFailures: the rest are counted", async () => {
  const collection = await wrapped({ required: ["name"] }, { maxFailures: 2 });
  const error = await refusal(collection.insertMany([{}, {}, { name: 1 }, {}, {}], { ordered: false }));
  expect(error.explanation).toMatchObject({ failures: [{ index: 0 }, { index: 1 }], omitted: 2 });
  expect(error.message).toContain("2 more documents beyond maxFailures");
});

test("200,000 bad items under uniqueItems: maxIssues are kept, and the rest are counted", async () => {
  const collection = await wrapped({ properties: { list: { uniqueItems: true, items: { bsonType: "string" } } } });
  const error = await refusal(collection.insertOne({ list: [...Array(200_000).keys(), 0] }));
  const [{ issues, note, certainty }] = error.explanation.failures;
  expect([issues.length, note, certainty]).toEqual([1000, "199002 more issues beyond maxIssues", "confirmed"]);
  expect(issues[0].message).toBe("must not repeat an item, found 0 at 0 and 200000");
  expect(error.message.length).toBeLessThan(LONGEST_MESSAGE);
});

test("a document of nearly 16 MB gives its size, and not its content", async () => {
  const text = "x".repeat(16_000_000);
  const collection = await wrapped({ properties: { text: { maxLength: 5, pattern: "^y" } } }, {}, [{ _id: 1 }]);
  for (const write of [
    () => collection.insertOne({ text }),
    () => collection.updateOne({ _id: 1 }, { $set: { text } }),
  ]) {
    const error = await refusal(write());
    expect(issuesOf(error)).toEqual([["maxLength text", "pattern text"]]);
    expect(error.message).toContain("found 16000000");
    expect(JSON.stringify([error.message, error.explanation]).length).toBeLessThan(LONGEST_MESSAGE);
  }
});

test("a large batch is summed up by cause", async () => {
  const collection = await wrapped({ required: ["name"], properties: { tags: { items: { bsonType: "string" } } } });
  const documents = Array.from({ length: 3000 }, (_, index) => (index % 4 === 0 ? { name: 1, tags: [1, 2] } : {}));
  const error = await refusal(collection.insertMany(documents, { ordered: false }));
  expect([error.explanation.failures.length, error.explanation.omitted]).toEqual([1000, 2000]);
  expect(error.message).toContain("750  name is required: any value will do\n    250  tags.* must be a string");
  expect(error.message.length).toBeLessThan(LONGEST_MESSAGE);
});

test("long names, lists and descriptions do not lengthen the message", async () => {
  const long = (seed) => `${seed}${"界".repeat(5000)}`;
  const values = Array.from({ length: 300 }, (_, index) => `value-${index}`);
  const field = (index) => [long(index), { title: long(index), description: long(-index), enum: values }];
  const properties = Object.fromEntries(Array.from({ length: 30 }, (_, index) => field(index + 1)));
  const document = () => Object.fromEntries(Object.keys(properties).map((name) => [name, name]));
  const error = await refusal(
    (await wrapped({ title: long(0), properties })).insertMany([document(), document()], { ordered: false }),
  );
  expect(error.explanation.failures.map(({ issues }) => issues.length)).toEqual([30, 30]);
  expect(Buffer.byteLength(error.message)).toBeLessThan(LONGEST_MESSAGE + 1000);
});

test("a pattern that would hang JavaScript, and one that only the server can match", async () => {
  const collection = await wrapped({
    properties: { slow: { pattern: "^(a+)+$" }, twice: { pattern: "^(\\w+) \\1$" }, fine: { pattern: "^(.)\\1$" } },
  });
  const error = await refusal(collection.insertOne({ slow: `${"a".repeat(5000)}!`, twice: "one two", fine: "aa" }));
  expect(issuesOf(error)).toEqual([["pattern slow", "pattern twice"]]);
  expect(error.explanation.failures[0].note).toBeUndefined();
});

test("items beyond maxIssues are counted in nested arrays and under a union too", async () => {
  const grid = { anyOf: [{ bsonType: "null" }, { bsonType: "array", items: { items: { bsonType: "string" } } }] };
  const error = await refusal(
    (await wrapped({ properties: { grid } }, { maxIssues: 2 })).insertOne({ grid: [[1, 2, 3], ["a"], [4, 5, 6]] }),
  );
  expect(issuesOf(error)).toEqual([["bsonType grid.0.0", "bsonType grid.0.1"]]);
  expect(error.explanation.failures[0].note).toBe("4 more issues beyond maxIssues");
});

test("a validator of 4,000 fields is explained by our own check", async () => {
  const list = { bsonType: "array", items: { bsonType: "string" } };
  const properties = Object.fromEntries(Array.from({ length: 4000 }, (_, index) => [`f${index}`, list]));
  const collection = explainValidation(await server.collection({ validator: { $jsonSchema: { properties } } }), {
    timeoutMS: 60_000,
  });
  const [{ issues, note }] = (await refusal(collection.insertOne({ f3999: [1, 2] }))).explanation.failures;
  expect([issues.map(({ path }) => path), note]).toEqual([["f3999.0", "f3999.1"], undefined]);
});

test.each([
  ["small", 0],
  ["wide", 30],
])("the count beyond maxIssues takes in the long arrays inside %s items that are left out", async (_, width) => {
  const others = Object.fromEntries(Array.from({ length: width }, (_, at) => [`f${at}`, { minimum: 0 }]));
  const row = { properties: { ...others, cells: { items: { bsonType: "int" } } } };
  const collection = await wrapped({ properties: { rows: { items: row } } }, { maxIssues: 3 });
  const rows = Array.from({ length: 5 }, () => ({ cells: Array(20).fill("x") }));

  const [{ issues, note }] = (await refusal(collection.insertOne({ rows }))).explanation.failures;

  expect([issues.length, note]).toEqual([3, "97 more issues beyond maxIssues"]);
});
