import { MongoClient } from "mongodb";
import { afterAll, describe, expect, test, vi } from "vitest";
import { explainValidation, previewWrite } from "../../../src/index.js";
import { privateServer } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

const server = await privateServer({ auth: true });
const { databaseName } = server.db;
const found = server.hasErrInfo ? "confirmed" : "probable";

/** A user who may insert, update and do these actions, and who cannot read the oplog. */
async function userWith(...actions) {
  const name = ["writer", ...actions].join("-");
  const privileges = [{ resource: { db: databaseName, collection: "" }, actions: ["insert", "update", ...actions] }];
  await server.db.command({ createRole: name, privileges, roles: [] });
  await server.db.command({ createUser: name, pwd: name, roles: [name] });
  const client = await MongoClient.connect(server.uri.replace("root:root@", ""), {
    auth: { username: name, password: name },
    authSource: databaseName,
    monitorCommands: true,
  });
  afterAll(() => client.close());
  const stock = async (stored, options, collectionOptions) => {
    const { collectionName } = await server.collection({ validator: STOCK, ...collectionOptions }, stored);
    return explainValidation(client.db(databaseName).collection(collectionName), options);
  };
  return { client, stock };
}

const users = {
  neither: await userWith(),
  find: await userWith("find"),
  listCollections: await userWith("listCollections"),
  both: await userWith("find", "listCollections", "listIndexes"),
};

function expectErrInfoAlone(error) {
  expect([error.code, issuesOf(error)]).toEqual([121, [server.hasErrInfo ? ["minimum qty"] : []]]);
  expect(error.explanation.failures[0]).toMatchObject({
    certainty: server.hasErrInfo ? "confirmed" : "unknown",
    note: expect.stringMatching(/may not run/),
  });
}

test.for(["neither", "find", "listCollections"])(
  "a user with %s gets what errInfo gives for an update",
  async (name) => {
    const collection = await users[name].stock(stocked(2));
    expectErrInfoAlone(await refusal(collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } })));
  },
);

test.for(["neither", "find"])("a user with %s gets what errInfo gives for an insert", async (name) => {
  expectErrInfoAlone(await refusal((await users[name].stock()).insertMany(stocked(0))));
});

test("listCollections is enough for inserts and replacements", async () => {
  const collection = await users.listCollections.stock(stocked(2));
  const errors = [
    await refusal(collection.insertOne({ _id: 2 })),
    await refusal(collection.replaceOne({ _id: 1 }, {})),
  ];
  expect(errors.flatMap(issuesOf)).toEqual([["required name"], ["required name"]]);
  expect(errors.flatMap(blamed)).toEqual([
    [2, "confirmed"],
    [1, found],
  ]);
});

test("a preview that cannot read does not say that the write is accepted", async () => {
  const collection = await users.neither.stock();
  const { failures } = await previewWrite(collection, { insertOne: { document: {} } });
  expect(failures).toEqual([
    { namespace: collection.namespace, issues: [], certainty: "unknown", note: expect.stringMatching(/may not run/) },
  ]);
});

describe("a half-applied updateMany, without the oplog", () => {
  test("blames the only document that can have stopped it", async () => {
    const collection = await users.both.stock(stocked(9, 3, 8));
    expect(blamed(await refusal(collection.updateMany({}, { $inc: { qty: -3 } })))).toEqual([[2, found]]);
  });

  test("among several, names one that was not updated, and says so", async () => {
    const collection = await users.both.stock(stocked(5, 3, 2));
    const error = await refusal(collection.updateMany({}, { $inc: { qty: -3 } }));
    expect(blamed(error)).toEqual([[server.hasErrInfo ? 2 : 3, found]]);
    expect(error.explanation.failures[0].note).toEqual(
      server.hasErrInfo ? undefined : expect.stringMatching(/any of 3/),
    );
  });

  test("names none that may have moved along an index", async () => {
    const collection = await users.both.stock(stocked(2, 3, 6), { lookAhead: 10 });
    await server.db.collection(collection.collectionName).createIndex({ qty: 1 });
    const error = await refusal(collection.updateMany({ qty: { $gt: 0 } }, { $inc: { qty: 5 } }));
    expect(blamed(error)).toEqual([server.hasErrInfo ? [3, "confirmed"] : [undefined, "unknown"]]);
    expect(error.explanation.failures[0].note).toMatch(server.hasErrInfo ? /leaves out 2 documents/ : /any of 3/);
  });
});

describe("onWarning", () => {
  test("does not ask again for each write, where it may not list collections", async () => {
    const { client, stock } = users.neither;
    const collection = await stock([], { onWarning() {} });
    const started = vi.fn();
    client.on("commandStarted", ({ commandName }) => commandName === "listCollections" && started());
    for (const document of stocked(...Array(20).fill(1)))
      await collection.insertOne(document, { writeConcern: { w: 1 } });
    expect(started.mock.calls.length).toBeLessThanOrEqual(2);
  });

  test("without the oplog, leaves out a document that the update may not have touched", async () => {
    const onWarning = vi.fn();
    const stored = [
      { _id: 1, qty: 5, state: "done" },
      { _id: 2, name: "tea", qty: 5, state: "new" },
    ];
    const collection = await users.both.stock(stored, { onWarning }, { validationAction: "warn" });
    await collection.bulkWrite([
      { updateMany: { filter: { state: "new" }, update: { $set: { state: "done" } } } },
      { insertOne: { document: { _id: 3 } } },
    ]);
    await expect.poll(() => onWarning.mock.calls.flat().flatMap(blamed)).toEqual([[3, "confirmed"]]);
  });
});
