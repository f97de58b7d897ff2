import { MongoClientBulkWriteError } from "mongodb";
import { describe, expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const db = explainValidation(server.db);
const stock = async (stored) => explainValidation(await server.collection({ validator: STOCK }, stored));
const found = server.hasErrInfo ? "confirmed" : "probable";

describe.for(["$merge", "$out"])("aggregate with %s", (stage) => {
  const drain = async (iterable) => {
    for await (const _ of iterable);
  };

  test.for([
    ["toArray", (cursor) => cursor.toArray()],
    ["next", (cursor) => cursor.next()],
    ["hasNext", (cursor) => cursor.hasNext()],
    ["tryNext", (cursor) => cursor.tryNext()],
    ["forEach", (cursor) => cursor.forEach(() => {})],
    ["for await", drain],
    ["stream", (cursor) => drain(cursor.stream())],
    ["clone", (cursor) => cursor.clone().toArray()],
  ])("through %s", async ([, read]) => {
    const source = explainValidation(await server.collection({}, stocked(5, 0)));
    const target = await stock();
    const error = await refusal(read(source.aggregate([{ [stage]: target.collectionName }])));
    expect(error.explanation).toMatchObject({ namespace: target.namespace, operation: "aggregate" });
    expect([blamed(error), issuesOf(error)]).toEqual([[[2, found]], [["minimum qty"]]]);
  });

  test("on a database", async () => {
    const target = await stock();
    const oneDocument = [{ $listLocalSessions: {} }, { $facet: { all: [{ $count: "n" }] } }];
    const pipeline = [...oneDocument, { $replaceWith: { _id: 1, qty: 0 } }, { [stage]: target.collectionName }];
    const error = await refusal(db.aggregate(pipeline).toArray());
    expect([blamed(error), issuesOf(error)]).toEqual([[[1, found]], [["minimum qty", "required name"]]]);
  });
});

test("$merge checks the merged document, and from 8.3 the bare result, as the server does", async () => {
  const source = explainValidation(await server.collection({}, [{ _id: 1, qty: 0 }]));
  const { collectionName } = await stock(stocked(5));
  const cursor = source.aggregate().addStage({ $merge: { into: { db: db.databaseName, coll: collectionName } } });
  const error = await refusal(cursor.toArray());
  const triesInsertFirst = server.wireVersion >= 28;
  expect(issuesOf(error)).toEqual([triesInsertFirst ? ["minimum qty", "required name"] : ["minimum qty"]]);
  expect(error.message.includes("as an insert")).toBe(triesInsertFirst);
});

test("$merge into its own source does not blame a document that it has merged", async () => {
  const collection = await stock(stocked(5, 3));
  const pipeline = [{ $set: { qty: { $subtract: ["$qty", 3] } } }, { $merge: collection.collectionName }];
  expect(blamed(await refusal(collection.aggregate(pipeline).toArray()))).toEqual([[2, found]]);
});

test.for([
  ["initializeOrderedBulkOp", [1]],
  ["initializeUnorderedBulkOp", [1, 3, 4]],
])("%s names each refused operation by its index", async ([method, indexes]) => {
  const builder = (await stock(stocked(2)))[method]();
  builder.insert({ name: "rice" });
  builder.find({ _id: 1 }).updateOne({ $inc: { qty: -5 } });
  builder.find({ _id: 8 }).deleteOne();
  builder.insert({});
  builder.find({ _id: 9 }).upsert().replaceOne({ name: "salt", qty: 11 });
  const error = await refusal(builder.execute());
  expect([error.explanation.operation, error.explanation.failures.map(({ index }) => index)]).toEqual([
    method,
    indexes,
  ]);
  expect(issuesOf(error)).toEqual([["minimum qty"], ["required name"], ["maximum qty"]].slice(0, indexes.length));
});

test.runIf(server.major >= 8).for([true, false])("client.bulkWrite with ordered: %s", async (ordered) => {
  const [first, second] = [await stock(), await stock(stocked(2))];
  const models = [
    { namespace: first.namespace, name: "insertOne", document: { _id: 1, name: "tea" } },
    { namespace: first.namespace, name: "insertOne", document: { _id: 2 } },
    { namespace: first.namespace, name: "insertOne", document: { _id: 1, name: "again" } },
    { namespace: second.namespace, name: "updateOne", filter: { _id: 1 }, update: { $inc: { qty: -5 } } },
  ];
  const error = await refusal(explainValidation(server.client).bulkWrite(models, { ordered }));
  expect(error).toBeInstanceOf(MongoClientBulkWriteError);
  expect(error.explanation.namespace).toBe(ordered ? first.namespace : `${first.namespace}, ${second.namespace}`);
  expect(error.explanation.failures.map(({ index }) => index)).toEqual(ordered ? [1] : [1, 3]);
  expect(issuesOf(error)).toEqual(ordered ? [["required name"]] : [["required name"], ["minimum qty"]]);
  expect(error.explanation.written).toBe("some");
  if (ordered) return;
  expect(error.explanation.failures.map(({ namespace }) => namespace)).toEqual([first.namespace, second.namespace]);
  expect(error.message).toContain(`bulkWrite[3] in ${second.namespace}, _id 1`);
});

test("aggregate with the option out is explained as with the stage", async () => {
  const source = explainValidation(await server.collection({}, stocked(5, -1)));
  const { collectionName, namespace } = await stock();
  const error = await refusal(source.aggregate([], { out: collectionName }).toArray());
  expect([issuesOf(error), error.explanation.namespace]).toEqual([[["minimum qty"]], namespace]);
});
