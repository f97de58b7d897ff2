import { randomUUID } from "node:crypto";
import { describe, expect, test, vi } from "vitest";
import { auditCollection, explainValidation, previewWrite, repairCollection } from "../../../src/index.js";
import { privateServer } from "../../support/database.js";
import { insertBytes, withUndefined } from "../../support/raw-insert.js";
import { issuesOf } from "../../support/refusals.js";
import { journalPaths } from "../../support/repairs.js";

const server = await privateServer();
const newJournal = journalPaths();
const admin = server.client.db("admin");
const setSlowMS = (slowms) => admin.command({ profile: 0, slowms });
const NEVER = 1_000_000;

/** The lines with a stored value that the server logs while `work` runs on a collection that holds it. */
async function loggedBy(work, { options, storedWith, slowms }) {
  const value = `stored-${randomUUID()}`;
  await setSlowMS(NEVER);
  const collection = await server.collection(options, storedWith(value));
  await setSlowMS(slowms);
  await work(collection, value);
  const { log } = await admin.command({ getLog: "global" });
  return log.filter((line) => line.includes(value));
}

const touch = { $set: { seen: true } };
const previewed = async (collection, update, more = {}) =>
  (await previewWrite(collection, { updateOne: { filter: { _id: 1 }, update, ...more } })).failures;

describe.for([
  ["an error quotes them", { $dateFromString: { dateString: "$n" } }, NEVER],
  ["every command is slow, and some fail", { $divide: [1, "$n"] }, -1],
  ["every command is slow", { $indexOfCP: ["$n", "?"] }, -1],
])("stored values stay out of the server's log where %s", ([, expression, slowms]) => {
  const validator = { $expr: { $gt: [expression, 0] } };
  const storedWith = (value) => [1, 2, 3].map((_id) => ({ _id, n: value, list: [{ n: value }] }));
  const logged = (work, options = { validator }) => loggedBy(work, { options, storedWith, slowms });

  test("a refused update, with a look ahead", async () => {
    const work = async (collection) => {
      const error = await explainValidation(collection, { lookAhead: 5 })
        .updateMany({}, touch)
        .catch((thrown) => thrown);
      // MongoDB 4.4 passes on the expression's own error.
      if (server.hasErrInfo) expect(issuesOf(error).flat()).toEqual(Array(3).fill(expect.stringContaining("$expr")));
    };
    // The log is the same as without us, where the server quotes a value for the application's own write.
    const bare = await logged((collection) => collection.updateMany({}, touch).catch(() => {}));
    expect(await logged(work)).toHaveLength(bare.length);
  });

  test("a preview", async () => {
    const work = async (collection) =>
      expect(await previewed(collection, touch)).toMatchObject([{ issues: [{ keyword: "$expr" }] }]);
    expect(await logged(work)).toEqual([]);
  });

  test("an update's pipeline", async () => {
    const work = async (collection) =>
      expect(await previewed(collection, [{ $set: { m: expression } }])).toHaveLength(1);
    expect(await logged(work, { validator: { m: { $gt: 0 } } })).toEqual([]);
  });

  test.for([{}, { sample: 3 }])("an audit with %j", async (options) => {
    const work = async (collection) => expect(await auditCollection(collection, options)).toMatchObject({ invalid: 3 });
    expect(await logged(work)).toEqual([]);
  });

  test("a repair that computes", async () => {
    const work = async (collection) =>
      expect(await repairCollection(collection, { compute: { n: expression } })).toMatchObject({ invalid: 3 });
    expect(await logged(work)).toEqual([]);
  });
});

describe("stored values stay out of the log of slow commands", () => {
  const storedWith = (value) => [1, 2].map((_id) => ({ _id, n: value, list: [{ n: value, qty: "1" }] }));
  const logged = (work, options) => loggedBy(work, { options, storedWith, slowms: -1 });

  test("where the server decides an array's conditions", async () => {
    const work = async (collection) => {
      const arrayFilters = [{ "item.n": { $gt: "a" } }];
      expect(await previewed(collection, { $set: { "list.$[item].qty": 0 } }, { arrayFilters })).toHaveLength(1);
    };
    expect(await logged(work, { validator: { "list.qty": { $ne: 0 } } })).toEqual([]);
  });

  test("for onWarning", async () => {
    const onWarning = vi.fn();
    const work = async (collection) => {
      await explainValidation(collection, { onWarning }).updateOne({ _id: 1 }, touch);
      await vi.waitFor(() => expect(onWarning).toHaveBeenCalled(), 10_000);
    };
    const lines = await logged(work, { validator: { n: { $lt: "a" } }, validationAction: "warn" });
    // The server logs the document that it warns of, whoever writes it.
    expect(lines.map((line) => JSON.parse(line).msg)).toEqual(["Document would fail validation"]);
  });

  test.for([{ _id: 1 }, {}])("where a repair of %j guards its writes by them", async (filter) => {
    const validator = {
      $jsonSchema: { properties: { list: { items: { properties: { qty: { bsonType: "int" } } } } } },
    };
    const work = async (collection) => {
      await repairCollection(collection, { filter, execute: true, journal: newJournal() });
      expect(await collection.findOne({ _id: 1 })).toMatchObject({ list: [{ qty: 1 }] });
    };
    expect(await logged(work, { validator })).toEqual([]);
  });
});

test("nor does the error of a rule that is tried on the stored document", async () => {
  const work = async (collection, value) => {
    await insertBytes(server.uri, collection, withUndefined({ _id: 1, a: null, n: value }));
    expect(await previewed(collection, touch)).toMatchObject([{ certainty: "unknown" }]);
  };
  const options = { validator: { $expr: { $eq: ["$a", { $toInt: "$n" }] } } };
  expect(await loggedBy(work, { options, storedWith: () => [], slowms: NEVER })).toEqual([]);
});

test("nor does a result that is too large to send", async () => {
  const work = async (collection) => {
    const update = [{ $replaceWith: { copies: { $map: { input: { $range: [0, 400_000] }, in: "$n" } } } }];
    expect(await previewed(collection, update)).toMatchObject([{ certainty: "unknown" }]);
  };
  const options = { validator: { copies: 1 } };
  expect(await loggedBy(work, { options, storedWith: (n) => [{ _id: 1, n }], slowms: NEVER })).toEqual([]);
});

test("the log does show a value that another client's query throws on", async () => {
  const work = (collection) => collection.findOne({ $expr: { $toInt: "$n" } }).catch(() => {});
  expect(await loggedBy(work, { options: {}, storedWith: (n) => [{ n }], slowms: -1 })).not.toEqual([]);
});

test("nor does a dry run's search of a unique index", async () => {
  const work = async (collection) => {
    await collection.createIndex({ code: 1 }, { unique: true });
    const options = { validator: { required: ["code"] }, rename: { n: "code" } };
    expect(await repairCollection(collection, options)).toMatchObject({ mended: 1 });
  };
  expect(await loggedBy(work, { options: {}, storedWith: (n) => [{ n }], slowms: -1 })).toEqual([]);
});
