import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { Document } from "mongodb";
import { describe, expect, test, vi } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const stock = async (stored, options) =>
  explainValidation(await server.collection({ validator: STOCK }, stored), options);
const inTransaction = (work) => refusal(server.client.withSession((session) => session.withTransaction(work)));

test("withTransaction runs once, and no read uses its session", async () => {
  const collection = await stock(stocked(2));
  let sessionId: Document;
  const work = vi.fn((session) => {
    sessionId = session.id;
    return collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } }, { session });
  });
  let error: Document;
  const commands = await server.commandsDuring(async () => {
    error = await inTransaction(work);
  });
  expect(work).toHaveBeenCalledOnce();
  expect([error.code, error.errorLabels, issuesOf(error)]).toEqual([121, [], [["minimum qty"]]]);
  const own = commands.filter(({ command }) => String(command.lsid.id) === String(sessionId.id));
  expect(own.map(({ commandName }) => commandName)).toEqual(["update", "abortTransaction"]);
  expect(commands.filter(({ command }) => "txnNumber" in command)).toEqual(own);
});

const found = server.hasErrInfo ? "confirmed" : "probable";

test("a document that was inserted in the transaction is explained in full", async () => {
  const collection = await stock();
  const error = await inTransaction(async (session) => {
    await collection.insertMany(stocked(2), { session });
    await collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } }, { session });
  });
  expect([issuesOf(error), blamed(error)]).toEqual([[["minimum qty"]], [[1, found]]]);
  expect(Number(error.explanation.failures[0].document.qty)).toBe(-3);
});

test("one that an unwrapped handle inserted is explained from errInfo", async () => {
  const bare = await server.collection({ validator: STOCK });
  const error = await inTransaction(async (session) => {
    await bare.insertMany(stocked(2), { session });
    await explainValidation(bare).updateOne({ _id: 1 }, { $inc: { qty: -5 } }, { session });
  });
  const [failure] = error.explanation.failures;
  expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["minimum qty"] : []]);
  expect([failure.certainty, failure.document]).toEqual([server.hasErrInfo ? "confirmed" : "unknown", undefined]);
  expect(failure.note).toMatch(/aborted transaction.*not wrapped/);
});

test("a replacement of such a document is explained in full", async () => {
  const collection = await stock();
  const error = await inTransaction(async (session) => {
    await collection.insertMany(stocked(2), { session });
    await collection.replaceOne({ _id: 1 }, { qty: 0 }, { session });
  });
  expect(issuesOf(error)).toEqual([["minimum qty", "required name"]]);
  expect(blamed(error)).toEqual([[1, server.hasErrInfo ? "confirmed" : "probable"]]);
});

test("a replacement is not blamed for an _id that is not known", async () => {
  const validator = { $jsonSchema: { required: ["name"], properties: { _id: { bsonType: "int" } } } };
  const bare = await server.collection({ validator });
  const error = await inTransaction(async (session) => {
    await bare.insertMany(stocked(2), { session });
    await explainValidation(bare).replaceOne({ name: "tea" }, {}, { session });
  });
  expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["required name"] : []]);
});

test("a value that the transaction had changed is the server's, not that of a later read", async () => {
  const collection = await stock(stocked(2));
  const error = await inTransaction(async (session) => {
    await collection.updateOne({ _id: 1 }, { $set: { qty: 4 } }, { session });
    await collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } }, { session });
  });
  const [failure] = error.explanation.failures;
  expect([failure.certainty, failure.issues[0].value]).toEqual([found, -1]);
});

describe("with a: [0, 0] stored", () => {
  const validator = { $jsonSchema: { required: ["a"], properties: { a: { items: { minimum: 0 } } } } };
  const zeros = () => server.collection({ validator }, [{ _id: 1, a: [0, 0] }]);
  const takeOne = { $inc: { "a.$[]": -1 } };
  const takeAfter = async (earlier) => {
    const bare = await zeros();
    const collection = explainValidation(bare, { timeoutMS: 60_000 });
    const error = await inTransaction(async (session) => {
      await earlier(collection, { session }, bare);
      await collection.updateOne({}, takeOne, { session });
    });
    return { ...error.explanation.failures[0], paths: error.explanation.failures[0].issues.map(({ path }) => path) };
  };
  const raise = { $set: { "a.1": 100 } };

  test.for([
    ["updateOne", (collection, options) => collection.updateOne({ _id: 1 }, raise, options)],
    ["findOneAndUpdate", (collection, options) => collection.findOneAndUpdate({}, raise, options)],
    ["another wrapped handle", (_, options, bare) => explainValidation(bare).updateMany({}, raise, options)],
    [
      "a builder",
      (collection, options) => {
        const builder = collection.initializeUnorderedBulkOp(options);
        builder.find({ _id: 1 }).deleteOne();
        return builder.insert({ _id: 2, a: [0, 100] }).execute();
      },
    ],
    [
      "a delete and an upsert",
      async (collection, options) => {
        await collection.findOneAndDelete({}, options);
        await collection.updateOne({ a: [0, 1] }, raise, { ...options, upsert: true });
      },
    ],
    [
      "an object that the caller has changed since",
      async (collection, options) => {
        const update = structuredClone(raise);
        await collection.updateOne({ _id: 1 }, update, options);
        update.$set["a.1"] = 0;
      },
    ],
  ])("an earlier write by %s is replayed", async ([, earlier]) => {
    expect(await takeAfter(earlier)).toMatchObject({ paths: ["a.0"], certainty: found });
  });

  test("a write that the wrapper did not see leaves it probable", async () => {
    const failure = await takeAfter((_, options, bare) => bare.updateOne({}, raise, options));
    expect(failure).toMatchObject({ certainty: "probable", note: expect.stringMatching(/not wrapped/) });
  });

  test.for([
    ["1,000 writes", Array.from({ length: 1001 }, () => ({ a: [] }))],
    ["4 MB", [{ a: [], text: "x".repeat(4_200_000) }]],
  ])("beyond %s, the note says that they are not remembered", async ([, documents]) => {
    const failure = await takeAfter((collection, options) => collection.insertMany(documents, options));
    expect(failure).toMatchObject({ certainty: "probable", note: expect.stringMatching(/more than is remembered/) });
  });

  test("an upsert is not said to have found nothing", async () => {
    const bare = await server.collection({ validator });
    const error = await inTransaction(async (session) => {
      await bare.insertOne({ _id: 1, a: [] }, { session });
      await explainValidation(bare).updateOne({ _id: 1 }, { $unset: { a: 1 } }, { session, upsert: true });
    });
    expect(issuesOf(error)).toEqual([["required a"]]);
    expect(error.message).not.toMatch(/found no document/);
  });

  test("a later operation of an unordered batch is not held against an earlier one", async () => {
    const collection = explainValidation(await server.collection({ validator }, [{ _id: 1, a: [0, 1] }]));
    const batch = [takeOne, { $inc: { "a.1": -1 } }].map((update) => ({ updateOne: { filter: { _id: 1 }, update } }));
    const error = await refusal(collection.bulkWrite(batch, { ordered: false }));
    if (server.hasErrInfo) expect([issuesOf(error), blamed(error)]).toEqual([[["minimum a.0"]], [[1, "confirmed"]]]);
    else
      expect(error.explanation.failures[0]).toMatchObject({
        certainty: "probable",
        note: expect.stringMatching(/later operation/),
      });
  });

  test("outside a transaction, more than errInfo shows is confirmed where nothing has written the document", async () => {
    const error = await refusal(explainValidation(await zeros()).updateOne({}, takeOne));
    expect([issuesOf(error), blamed(error)]).toEqual([[["minimum a.0", "minimum a.1"]], [[1, found]]]);
  });
});

describe("remembering a write", () => {
  test("sends no command, and serializes nothing", async () => {
    const collection = await stock();
    const [toBSON, getter] = [vi.fn(() => "tea"), vi.fn(() => 1)];
    const insert = (handle) => {
      const document = { name: { toBSON }, more: Object.defineProperty({}, "x", { get: getter, enumerable: true }) };
      return server.client.withSession((session) =>
        session.withTransaction(() => handle.insertOne(document, { session })),
      );
    };
    await insert(server.db.collection(collection.collectionName));
    const callsWhenBare = [toBSON.mock.calls.length, getter.mock.calls.length];
    const commands = await server.commandsDuring(() => insert(collection));
    expect(commands.map(({ commandName }) => commandName)).toEqual(["insert", "commitTransaction"]);
    expect([toBSON.mock.calls.length, getter.mock.calls.length]).toEqual(callsWhenBare.map((calls) => 2 * calls));
  });

  test.for(["commitTransaction", "abortTransaction"])(
    "holds nothing after %s, while the session lives",
    async (end) => {
      setFlagsFromString("--expose-gc");
      const collectGarbage = runInNewContext("gc");
      const collection = await stock();
      const session = server.client.startSession();
      session.startTransaction();
      const bytes = await (async (name) => {
        await collection.insertOne({ name }, { session });
        return new WeakRef(name);
      })(Buffer.alloc(10_000));
      const isHeld = async () => {
        // The driver's connection keeps its last command.
        await collection.findOne({}, { session: session.inTransaction() ? session : undefined });
        collectGarbage();
        return bytes.deref() !== undefined;
      };
      expect(await isHeld()).toBe(true);
      await session[end]();
      expect(await isHeld()).toBe(false);
      await session.endSession();
    },
  );
});

test("an aborted updateMany keeps nothing, so lookAhead sees every later document", async () => {
  const collection = await stock(stocked(5, 3, 9, 2), { lookAhead: 10 });
  const error = await inTransaction((session) => collection.updateMany({}, { $inc: { qty: -3 } }, { session }));
  expect(blamed(error)).toEqual([
    [2, server.hasErrInfo ? "confirmed" : "probable"],
    [4, "predicted"],
  ]);
});

describe("a replay goes by the sort of an update", () => {
  // Of the two documents that match, only the transaction has made the second one the last in this order.
  async function refusalAfter(secondWrite) {
    const collection = await stock(stocked(5, 4));
    return inTransaction(async (session) => {
      await collection.updateOne({ _id: 2 }, { $set: { qty: 8 } }, { session });
      await secondWrite(collection, session);
    });
  }

  test.for([[{ qty: -1 }], [["qty", "desc"]], [[["qty", "descending"]]], [new Map([["qty", -1]])]])(
    "that is refused, as %o",
    async ([sort]) => {
      const error = await refusalAfter((collection, session) =>
        collection.findOneAndUpdate({}, { $inc: { qty: 9 } }, { sort, session }),
      );
      expect(error.explanation.failures).toMatchObject([{ documentId: 2, issues: [{ value: 17 }] }]);
    },
  );

  test.runIf(server.major >= 8)("that was accepted", async () => {
    const error = await refusalAfter(async (collection, session) => {
      await collection.updateOne({}, { $set: { name: "most" } }, { sort: { qty: -1 }, session });
      await collection.updateOne({ _id: 2 }, { $inc: { qty: 9 } }, { session });
    });
    expect(error.explanation.failures[0].document.name).toBe("most");
  });
});
