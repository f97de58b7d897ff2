import { setTimeout as sleep } from "node:timers/promises";
import { type Document, MongoServerError } from "mongodb";
import { afterEach, describe, expect, test, vi } from "vitest";
import { explainValidation, previewWrite } from "../../../src/index.js";
import { privateServer } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

// Vitest fails the run on an unhandled rejection, so every test here checks for those too.

const server = await privateServer();
const admin = server.client.db("admin");
const stock = async (stored, options, validator = STOCK) =>
  explainValidation(await server.collection({ validator }, stored), options);
const failCommands = (failCommands, data, mode = "alwaysOn") =>
  admin.command({ configureFailPoint: "failCommand", mode, data: { failCommands, ...data } });
afterEach(() => admin.command({ configureFailPoint: "failCommand", mode: "off" }));

const namesOf = (commands) => commands.map(({ commandName }) => commandName);
const openCursors = async () => (await admin.command({ serverStatus: 1 })).metrics.cursor.open.total;
const WITH_QUERY = { ...STOCK, name: { $ne: "" } };
const take = { $inc: { qty: -3 } };

function expectOriginal(error) {
  expect(error).toBeInstanceOf(MongoServerError);
  expect([error.code, error.errorLabels]).toEqual([121, []]);
  expect(error.message).toMatch(/^(?:Plan executor error during update :: caused by :: )?Document failed validation/);
}

/** The timers that `work` has started and that still keep the process alive. */
async function timersLeftBy(work) {
  const spy = vi.spyOn(globalThis, "setTimeout");
  await work();
  const timers = spy.mock.results.map(({ value }) => value);
  spy.mockRestore();
  await sleep(5);
  return timers.filter((timer) => !timer._destroyed && timer.hasRef());
}

describe.for(["listCollections", "find", "aggregate"])("when our %s", (command) => {
  test.for([
    ["is refused", { errorCode: 8, errorLabels: ["TransientTransactionError"] }],
    ["is dropped", { closeConnection: true }],
  ])("%s, the caller gets the original error", async ([, data]) => {
    const collection = await stock(stocked(2), {}, WITH_QUERY);
    await failCommands([command], data);
    const error = await refusal(collection.updateOne({ _id: 1 }, take));
    expectOriginal(error);
    expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["minimum qty"] : []]);
    expect(error.explanation.failures[0].note).toMatch(/failed with|timeoutMS/);
  });

  test("is slow, the error comes before its reply, and nothing follows", async () => {
    const collection = await stock(stocked(2), { timeoutMS: 200 }, WITH_QUERY);
    await failCommands([command], { blockConnection: true, blockTimeMS: 600 });
    const answered = [];
    const record = (event) => answered.push(event);
    server.client.on("commandSucceeded", record);
    let error: Document;
    const timers = await timersLeftBy(async () => {
      error = await refusal(collection.updateOne({ _id: 1 }, take));
    });
    server.client.off("commandSucceeded", record);
    expectOriginal(error);
    expect(error.explanation.failures[0].note).toMatch(/timeoutMS ran out/);
    expect([namesOf(answered).includes(command), timers]).toEqual([false, []]);
    expect(await server.commandsDuring(() => sleep(600))).toEqual([]);
  });
});

describe("a scan leaves no cursor", () => {
  const many = () => stocked(1, ...Array(1500).fill(9));

  test("when it stops early", async () => {
    const collection = await stock(many(), { lookAhead: 5 });
    expect(await timersLeftBy(() => refusal(collection.updateMany({}, take)))).toEqual([]);
    expect(await openCursors()).toBe(0);
  });

  test.for(["find", "getMore"])("when its %s is slow", async (command) => {
    const collection = await stock(many());
    await failCommands([command], { blockConnection: true, blockTimeMS: 600 });
    const explanation = await previewWrite(
      collection,
      { updateMany: { filter: {}, update: take } },
      { timeoutMS: 300 },
    );
    expect(explanation.failures.at(-1).note).toMatch(/timeoutMS ran out/);
    const later = await server.commandsDuring(() => sleep(700));
    expect(namesOf(later).filter((name) => name !== "killCursors")).toEqual([]);
    await expect.poll(openCursors).toBe(0);
  });

  test("when its getMore is refused", async () => {
    const collection = await stock(many(), { lookAhead: 2000 });
    await failCommands(["getMore"], { errorCode: 8 });
    const error = await refusal(collection.updateMany({}, take));
    expect(error.explanation.failures[0].note).toMatch(/lookAhead is incomplete/);
    expect(await openCursors()).toBe(0);
  });
});

describe("the caller's own code", () => {
  const throwing = () => {
    throw new Error("broken");
  };

  test.for([
    ["throws", throwing],
    ["rejects", async () => throwing()],
    ["never settles", () => new Promise(() => {})],
  ])("an onError and a logger that %s", async ([, callback]) => {
    const [onError, log] = [vi.fn(callback), vi.fn(callback)];
    const error = await refusal((await stock([], { onError, logger: { error: log, warn: log } })).insertOne({}));
    expectOriginal(error);
    expect([issuesOf(error), onError.mock.calls.length, log.mock.calls.length]).toEqual([[["required name"]], 1, 1]);
  });

  test("a toBSON that throws once the write is sent", async () => {
    const collection = await stock();
    const toBSON = vi.fn(() => 0);
    server.client.once("commandSucceeded", () => toBSON.mockImplementation(throwing));
    const error = await refusal(collection.insertOne({ name: "tea", qty: { toBSON } }));
    expectOriginal(error);
    expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["minimum qty"] : []]);
  });
});

test("explaining sends only reads", async () => {
  const collection = await stock(stocked(5, 3, 2), { lookAhead: 10 }, WITH_QUERY);
  const source = explainValidation(await server.collection({}, stocked(0)));
  const [first, ...rest] = await server.commandsDuring(() => refusal(collection.updateMany({ name: "tea" }, take)));
  const [, ...afterOut] = await server.commandsDuring(() =>
    refusal(source.aggregate([{ $out: collection.collectionName }]).next()),
  );
  const reads = ["listCollections", "listIndexes", "hello", "find", "aggregate", "getMore", "killCursors"];
  expect(first.commandName).toBe("update");
  expect(reads).toEqual(expect.arrayContaining(namesOf([...rest, ...afterOut])));
  expect(JSON.stringify([...rest, ...afterOut].map(({ command }) => command.pipeline))).not.toMatch(/\$out|\$merge/);
});

test("a storm of refusals shares its look-ups", async () => {
  const collection = await stock([], { timeoutMS: 30_000 });
  await failCommands(["listCollections"], { blockConnection: true, blockTimeMS: 100 });
  const commands = await server.commandsDuring(async () => {
    const errors = await Promise.all(Array.from({ length: 200 }, () => refusal(collection.insertOne({}))));
    expect(errors.flatMap(issuesOf)).toEqual(Array(200).fill(["required name"]));
  });
  expect(namesOf(commands).filter((name) => name === "listCollections").length).toBeLessThanOrEqual(20);
});

test("a caller with little time does not cut short a look-up that it shares", async () => {
  const collection = await stock();
  await failCommands(["listCollections"], { blockConnection: true, blockTimeMS: 150 });
  const previews = [5000, 5000, 50].map((timeoutMS) =>
    previewWrite(collection, { insertOne: { document: { _id: 1 } } }, { timeoutMS }),
  );
  expect((await Promise.all(previews)).flatMap(blamed)).toEqual([
    [1, "predicted"],
    [1, "predicted"],
    [undefined, "unknown"],
  ]);
});

test("__proto__ is only a name", async () => {
  const validator = JSON.parse(
    '{"$jsonSchema":{"properties":{"__proto__":{"properties":{"polluted":{"bsonType":"int"}}}}}}',
  );
  const collection = await stock(stocked(2), {}, validator);
  const errors = [
    await refusal(collection.insertOne(JSON.parse('{"__proto__":{"polluted":"yes"}}'))),
    await refusal(
      collection.updateOne({}, { $set: { "__proto__.polluted": "yes", "constructor.prototype.polluted": 1 } }),
    ),
    await refusal(collection.updateOne({ "__proto__.polluted": "yes" }, { $set: { qty: 1 } }, { upsert: true })),
  ];
  expect(errors.flatMap(issuesOf)).toEqual(Array(3).fill(["bsonType __proto__.polluted"]));
  expect(errors.filter(({ explanation }) => explanation.failures[0].document)).toHaveLength(3);
  expect({}.polluted).toBeUndefined();
});
