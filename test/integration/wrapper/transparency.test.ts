import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { inspect } from "node:util";
import { AggregationCursor, ChangeStream, FindCursor, GridFSBucket, MongoClient } from "mongodb";
import { expect, test, vi } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const client = explainValidation(server.client);
const db = client.db(server.db.databaseName);
const wrapped = async (stored = []) => db.collection((await server.collection({}, stored)).collectionName);

test("sessions and transactions", async () => {
  const collection = await wrapped();
  await client.withSession((session) => session.withTransaction(() => collection.insertOne({ _id: 1 }, { session })));
  const session = client.startSession();
  session.startTransaction();
  await collection.insertOne({ _id: 2 }, { session });
  await session.endSession();
  expect(await collection.distinct("_id")).toEqual([1]);
});

test("cursors", async () => {
  const collection = await wrapped([{ _id: 1 }, { _id: 2 }, { _id: 3 }]);
  const [found, aggregated] = [
    collection.find().batchSize(1),
    collection.aggregate([], { batchSize: 1 }).match({ _id: { $gt: 1 } }),
  ];
  expect([found instanceof FindCursor, aggregated instanceof AggregationCursor]).toEqual([true, true]);
  expect(await found.stream().toArray()).toEqual([{ _id: 1 }, { _id: 2 }, { _id: 3 }]);
  expect(await aggregated.map(({ _id }) => _id).toArray()).toEqual([2, 3]);
});

test("change streams, on a collection and on a database", async () => {
  const collection = await wrapped();
  for (const [_id, source] of [collection, db].entries()) {
    const stream = source.watch([], { maxAwaitTimeMS: 20 });
    await stream.tryNext();
    await collection.insertOne({ _id });
    expect([stream instanceof ChangeStream, (await stream.next()).documentKey]).toEqual([true, { _id }]);
    await stream.close();
  }
});

test("GridFS", async () => {
  const bucket = new GridFSBucket(db, { chunkSizeBytes: 4 });
  await pipeline(Readable.from(["some ", "content"]), bucket.openUploadStream("file"));
  expect(Buffer.concat(await bucket.openDownloadStreamByName("file").toArray()).toString()).toBe("some content");
});

test("await using closes a client, a session and a cursor", async () => {
  const closed = [];
  {
    await using own = explainValidation(new MongoClient(server.uri));
    expect(own.on("topologyClosed", () => closed.push("client"))).toBe(own);
    await using session = own.startSession().on("ended", () => closed.push("session"));
    await using cursor = own
      .db(db.databaseName)
      .collection("none")
      .find({}, { session })
      .on("close", () => closed.push("cursor"));
    expect(cursor.closed).toBe(false);
    await own.connect();
  }
  expect(closed).toEqual(["cursor", "session", "client"]);
});

test("a handle looks as it does without the proxy, and can be spied on", async () => {
  const plain = await server.collection();
  const collection = explainValidation(plain);
  expect([inspect(collection), Object.keys(collection)]).toEqual([inspect(plain), Object.keys(plain)]);
  const spy = vi.spyOn(collection, "insertOne");
  await collection.insertOne({ _id: 1 });
  expect(collection.insertOne).toHaveBeenCalledOnce();
  spy.mockRestore();
  expect(await collection.insertOne({ _id: 2 })).toMatchObject({ insertedId: 2 });
});
