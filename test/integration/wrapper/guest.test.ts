import * as driver7 from "mongodb";
import * as driver60 from "mongodb60";
import { expect, onTestFinished, test } from "vitest";
import { auditCollection, explainValidation, previewWrite } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const validator = { $jsonSchema: { properties: { qty: { minimum: 1 } } }, $expr: { $lt: ["$qty", 100] } };

/** Every object in a value with what it holds now, so that a later change to any of them shows. */
function contentsOf(value, contents = []) {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return contents;
  contents.push([value, Object.entries(value)]);
  for (const child of Object.values(value)) contentsOf(child, contents);
  return contents;
}

const changedAmong = (contents) =>
  contents.filter(([holder, entries]) => entries.some(([name, child]) => !Object.is(holder[name], child)));

function frozen(value) {
  for (const [holder] of contentsOf(value)) Object.freeze(holder);
  return value;
}

test.for([
  ["our own driver", driver7],
  ["a driver with another bson, which keeps a reply's cluster time", driver60],
])("no reply is changed, and the client goes on, with %s", async ([, driver]) => {
  const client = await driver.MongoClient.connect(server.uri, { monitorCommands: true });
  onTestFinished(() => client.close());
  const stored = [1, 2].map((_id) => ({ _id, qty: 2, owner: new driver7.DBRef("users", 1) }));
  const { collectionName } = await server.collection({ validator }, stored);
  const replies = [];
  client.on("commandSucceeded", ({ reply }) => contentsOf(reply, replies));
  const collection = explainValidation(client, { lookAhead: 5 }).db(server.db.databaseName).collection(collectionName);

  const errors = [
    await refusal(collection.insertOne({ qty: 0 })),
    await refusal(collection.updateOne({ _id: 1 }, [{ $set: { qty: 0, copy: "$owner" } }])),
    await refusal(collection.updateMany({}, { $inc: { qty: -2 } })),
  ];
  expect(errors.flatMap(issuesOf)).toEqual(Array(4).fill(["minimum qty"]));
  expect((await auditCollection(collection, { validator: { qty: { $gt: 5 } } })).invalid).toBe(2);
  expect(replies.length).toBeGreaterThan(20);
  expect(changedAmong(replies)).toEqual([]);
  await collection.insertOne({ qty: 1 });
  expect(await collection.countDocuments()).toBe(3);
});

test("the caller's own arguments may be frozen", async () => {
  const db = explainValidation(server.db, frozen({ redact: ["a"], schema: { definitions: { n: { minimum: 1 } } } }));
  const $jsonSchema = { properties: { qty: { $ref: "#/definitions/n" }, tags: { items: { type: "string" } } } };
  const collection = await db.createCollection("frozen", frozen({ validator: { $jsonSchema } }));
  await collection.insertOne(frozen({ _id: 1, qty: 1, tags: ["a"] }));
  const update = frozen({ $push: { tags: { $each: [1], $sort: 1 } }, $inc: { qty: -1 } });
  const error = await refusal(collection.findOneAndUpdate(frozen({}), update, frozen({ sort: [["qty", -1]] })));
  const preview = await previewWrite(collection, frozen({ updateOne: { filter: {}, update } }));
  expect([...issuesOf(error), ...issuesOf(preview)]).toEqual(Array(2).fill(["bsonType tags.0", "minimum qty"]));
});

test("a session and its transaction gain nothing", async () => {
  const bare = await server.collection({ validator });
  const shapeAfterWrite = (collection) =>
    server.client.withSession((session) =>
      session.withTransaction(async () => {
        await collection.insertOne({ qty: 1 }, { session });
        return [Reflect.ownKeys(session), Reflect.ownKeys(session.transaction), session.listenerCount("ended")];
      }),
    );
  expect(await shapeAfterWrite(explainValidation(bare))).toEqual(await shapeAfterWrite(bare));
});
