import { Long } from "mongodb";
import { expect, onTestFinished, test } from "vitest";
import { explainValidation, previewWrite } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const validator = { $jsonSchema: { properties: { qty: { minimum: 0 }, tags: { items: { bsonType: "string" } } } } };
const stored = (length) => Array.from({ length }, (_, _id) => ({ _id, qty: 3, tags: ["a"] }));

const isOplogRead = ({ command }) => command.find === "oplog.rs";
const isScan = ({ command }) => command.find !== undefined && command.batchSize === 500;

test.skipIf(!server.hasErrInfo)("lookAhead waits until the batch's other refusals have what they need", async () => {
  const collection = explainValidation(await server.collection({ validator }, stored(3)), { lookAhead: 10 });
  const operations = [
    { insertOne: { document: { _id: "moves the cluster time" } } },
    { updateMany: { filter: { _id: { $lt: 2 } }, update: { $inc: { qty: -10 } } } },
    { updateOne: { filter: { _id: 2 }, update: { $set: { tags: [1, 2] } } } },
  ];

  const commands = await server.commandsDuring(() => refusal(collection.bulkWrite(operations, { ordered: false })));

  // The oplog is read once for plain writes, and once for transactions.
  const reads = commands.filter((one) => isOplogRead(one) || isScan(one));
  expect(reads.map((one) => (isOplogRead(one) ? "oplog" : "scan"))).toEqual(["oplog", "oplog", "scan"]);
});

test.skipIf(!server.hasErrInfo)("a write during lookAhead does not reopen a diagnosis that was settled", async () => {
  const bare = await server.collection({ validator }, stored(1200));
  const other = await server.collection();
  let write = Promise.resolve();
  const writeDuringScan = (event) => {
    if (isScan(event)) write = other.insertOne({}, { writeConcern: { w: 1 } });
  };
  server.client.on("commandStarted", writeDuringScan);
  onTestFinished(() => void server.client.off("commandStarted", writeDuringScan));
  const collection = explainValidation(bare, { lookAhead: 2000, maxFailures: 1, timeoutMS: 0 });

  let error = {};
  const commands = await server.commandsDuring(async () => {
    error = await refusal(collection.updateMany({}, { $set: { tags: [1, 2] } }));
    await write;
  });

  expect(issuesOf(error)).toEqual([["bsonType tags.0", "bsonType tags.1"]]);
  expect(commands.slice(commands.findIndex(isScan)).filter(isOplogRead)).toEqual([]);
});

test("the documents that a scan has found share the issues of one call", async () => {
  const collection = await server.collection({ validator }, stored(400));
  const tags = Array.from({ length: 500 }, (_, index) => index);

  const update = { updateMany: { filter: {}, update: { $set: { tags } } } };
  const { failures } = await previewWrite(collection, update, { timeoutMS: 0 });

  expect(failures.map(({ issues, note }) => [issues.length, note])).toEqual(
    Array(400).fill([25, "475 more issues beyond the limits of one call"]),
  );
});

const named = (rule) => ({ $jsonSchema: { properties: { name: rule, qty: { minimum: 0 } } } });

test.each([
  ["a schema alone", validator, { qty: -1, tags: [1, "a", 2] }, ["bsonType tags.0", "bsonType tags.2", "minimum qty"]],
  ["a query operator", { ...validator, name: { $ne: "x" } }, { qty: -1, name: "x" }, ["$ne name", "minimum qty"]],
  [
    "a pattern for the server",
    named({ pattern: "^(a)\\1$" }),
    { qty: -1, name: "ab" },
    ["minimum qty", "pattern name"],
  ],
  ["a pattern that the server finds met", named({ pattern: "^(a)\\1$" }), { qty: -1, name: "aa" }, ["minimum qty"]],
  ["a value that the driver changes", named({ bsonType: "string" }), { name: undefined }, ["bsonType name"]],
])("under %s, an insert reads the same when it is refused again", async (_, rules, fields, issues) => {
  const collection = explainValidation(await server.collection({ validator: rules }));

  const first = await refusal(collection.insertOne({ _id: 1, ...fields }));
  const second = await refusal(collection.insertOne({ _id: 1, ...fields }));

  expect(issuesOf(second)).toEqual([issues]);
  expect(second.explanation).toEqual(first.explanation);
  expect(second.explanation.failures[0].document).toEqual(first.explanation.failures[0].document);
});

test.skipIf(!server.hasErrInfo).each([
  ["its value", "ab", { _id: "ab" }],
  ["a pattern", "ab", { _id: /^a/, qty: 3 }],
  ["a range", "ab", { _id: { $gte: "aa" }, qty: 3 }],
  ["a document", { n: 1 }, { _id: { n: 1 } }],
  ["another type of number", 7, { _id: Long.fromInt(7) }],
])("the refused document is read where the filter gives _id as %s", async (_, _id, filter) => {
  const documents = [
    { _id: "aa", qty: 50 },
    { _id, qty: 3 },
  ];
  const collection = explainValidation(await server.collection({ validator }, documents));

  const error = await refusal(collection.updateOne(filter, { $inc: { qty: -10 } }));

  expect(error.explanation.failures).toMatchObject([{ documentId: _id, issues: [{ previous: 3, value: -7 }] }]);
});

const least = { minimum: 5 };

test.each([
  ["a rule for every item that is now for the first", { items: least }, { items: [least] }, [1, 2]],
  ["a contradiction that is mended", { bsonType: "int", minimum: 9, maximum: 1 }, { bsonType: "int", maximum: 1 }, 10],
  [
    "a tuple that has grown",
    { items: [{}], additionalItems: false },
    { items: [{}, {}], additionalItems: false },
    [1, 2, 3],
  ],
])("the validator of an earlier refusal does not pass for %s", async (_, before, after, a) => {
  const validatorOf = (rule) => ({ $jsonSchema: { required: ["a"], properties: { a: rule } } });
  const changed = await server.collection({ validator: validatorOf(before) });
  await refusal(explainValidation(changed).insertOne({ _id: 1, a }));
  await server.db.command({ collMod: changed.collectionName, validator: validatorOf(after) });

  const [seen, expected] = [changed, await server.collection({ validator: validatorOf(after) })].map(async (bare) => {
    const { explanation } = await refusal(explainValidation(bare).insertOne({ _id: 1, a }));
    return [explanation.validatorFault, explanation.failures[0].issues];
  });

  expect(await seen).toEqual(await expected);
});

test("a later item on which the server's pattern gives up is found too", async () => {
  const items = { pattern: "^(?:(a+)+$|a)" };
  const bare = await server.collection({ validator: { $jsonSchema: { properties: { tags: { items } } } } });
  const tooHard = `${"a".repeat(40)}!`;
  await refusal(bare.insertOne({ tags: [tooHard] }));
  const collection = explainValidation(bare);
  await refusal(collection.insertOne({ tags: ["b"] }));

  const error = await refusal(collection.insertOne({ tags: ["b", tooHard] }));

  expect(issuesOf(error)).toEqual([["pattern tags.0", "pattern tags.1"]]);
});

test.each([
  ["an insert", (collection) => collection.insertOne({ _id: 9, qty: -7, tags: ["a"] })],
  ["an update", (collection) => collection.updateOne({ _id: 0 }, { $inc: { qty: -10 } })],
])("%s is explained by the validator as it is now", async (_, write) => {
  const collection = explainValidation(await server.collection({ validator }, stored(1)));
  await refusal(collection.insertOne({ qty: -1 }));
  const properties = { qty: { minimum: 0, description: "in stock" }, tags: { minItems: 2 } };
  await server.db.command({ collMod: collection.collectionName, validator: { $jsonSchema: { properties } } });

  const [{ issues, document }] = (await refusal(write(collection))).explanation.failures;

  expect(issues).toMatchObject([
    { keyword: "minimum", path: "qty", description: "in stock" },
    { keyword: "minItems", path: "tags" },
  ]);
  expect(document.tags).toEqual(["a"]);
});

test("a refused update reads the validator once and the document once", async () => {
  const collection = explainValidation(await server.collection({ validator }, stored(1)));

  const commands = await server.commandsDuring(() => refusal(collection.updateOne({ _id: 0 }, { $inc: { qty: -10 } })));

  expect(commands.map(({ commandName }) => commandName)).toEqual(["update", "listCollections", "find"]);
});
