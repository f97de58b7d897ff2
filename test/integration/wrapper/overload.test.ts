import { setTimeout as sleep } from "node:timers/promises";
import * as driver7 from "mongodb";
import * as driver622 from "mongodb6";
import * as driver60 from "mongodb60";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { auditCollection, explainValidation, previewWrite } from "../../../src/index.js";
import { privateServer } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { relayTo } from "../../support/relay.js";
import { STOCK, stocked } from "../../support/stock.js";

const server = await privateServer();
const admin = server.client.db("admin");
const failCommands = (failCommands, data, mode = "alwaysOn") =>
  admin.command({ configureFailPoint: "failCommand", mode, data: { failCommands, ...data } });
afterEach(() => admin.command({ configureFailPoint: "failCommand", mode: "off" }));
const take = { $inc: { qty: -3 } };

/** A client of its own, with the names of the commands that it has started and ended, in order. */
async function connect(driver, collection, clientOptions, options) {
  const client = await driver.MongoClient.connect(server.uri, { monitorCommands: true, ...clientOptions });
  onTestFinished(() => client.close());
  const events = [];
  for (const name of ["Started", "Succeeded", "Failed"])
    client.on(`command${name}`, ({ commandName }) => events.push(`${commandName} ${name}`));
  const bare = client.db(collection.dbName).collection(collection.collectionName);
  return { client, events, bare, wrapped: explainValidation(bare, options) };
}

describe.for([
  ["7.10", driver7, true],
  ["6.22", driver622, true],
  ["6.0", driver60, false],
])("on driver %s, with one connection", ([, driver, takesSignal]) => {
  test("a read that stalls is let go at the time limit, where the driver can", async () => {
    const collection = await server.collection({ validator: STOCK }, stocked(2));
    const { client, events, bare, wrapped } = await connect(driver, collection, { maxPoolSize: 1 }, { timeoutMS: 200 });
    const closed = vi.fn();
    const cleared = vi.fn();
    client.on("connectionClosed", closed).on("connectionPoolCleared", cleared);
    await failCommands(["listCollections"], { blockConnection: true, blockTimeMS: 1500 }, { times: 1 });
    const error = await refusal(wrapped.updateOne({ _id: 1 }, take));
    expect(error.explanation.failures[0].note).toMatch(/timeoutMS ran out/);
    await bare.insertOne({ name: "tea" });
    // Without a signal, the write has had to wait for the server's answer on the same connection.
    expect([closed.mock.calls.length, cleared.mock.calls.length]).toEqual([takesSignal ? 1 : 0, 0]);
    expect(events.filter((event) => event.endsWith("Started"))).toEqual([
      "update Started",
      "listCollections Started",
      "insert Started",
    ]);
  });

  test("reads that wait for it are withdrawn, or else at most one is sent late", async () => {
    const collection = await server.collection({ validator: STOCK }, stocked(2));
    const { events, bare, wrapped } = await connect(driver, collection, { maxPoolSize: 1 }, { timeoutMS: 200 });
    await failCommands(["distinct"], { blockConnection: true, blockTimeMS: 1000 });
    const refusals = [1, 2, 3].map(() => refusal(wrapped.updateOne({ _id: 1 }, take)));
    await sleep(0);
    await Promise.all([...refusals, bare.distinct("qty")]);
    await sleep(100);
    expect(events.slice(events.indexOf("distinct Succeeded") + 1).filter((event) => event.endsWith("Started"))).toEqual(
      takesSignal ? [] : ["listCollections Started"],
    );
  });
});

describe.for([
  ["7.10", driver7],
  ["6.22", driver622],
])("on driver %s, a read that is never answered lets its connection go", ([, driver]) => {
  test.for(["listCollections", "find", "getMore"])("in %s", async (command) => {
    const collection = await server.collection({ validator: STOCK }, stocked(...Array(600).fill(9)));
    const relay = await relayTo(server.uri);
    const client = await driver.MongoClient.connect(relay.uri, { maxPoolSize: 1, waitQueueTimeoutMS: 20_000 });
    onTestFinished(() => client.close());
    const bare = client.db(collection.dbName).collection(collection.collectionName);
    relay.loseNext(command);
    const { failures } = await previewWrite(bare, { updateMany: { filter: {}, update: take } }, { timeoutMS: 700 });
    expect(failures).toMatchObject([{ note: expect.stringMatching(/timeoutMS ran out/) }]);
    expect((await bare.insertOne({ name: "tea" })).acknowledged).toBe(true);
  });
});

test("in a storm, our reads take a tenth of the pool, and the rest is explained from errInfo", async () => {
  const collection = await server.collection({ validator: STOCK }, stocked(2));
  const { events, wrapped } = await connect(driver7, collection, { maxPoolSize: 20 }, { timeoutMS: 60_000 });
  await failCommands(["find"], { blockConnection: true, blockTimeMS: 100 });
  const errors = await Promise.all(Array.from({ length: 200 }, () => refusal(wrapped.updateOne({ _id: 1 }, take))));
  let [open, most] = [0, 0];
  for (const event of events.filter((name) => !name.startsWith("update"))) {
    open += event.endsWith("Started") ? 1 : -1;
    most = Math.max(most, open);
  }
  expect(most).toBe(2);
  const turnedAway = errors.filter(({ explanation }) => /too many refusals/.test(explanation.failures[0].note));
  expect(turnedAway.length).toBeGreaterThan(0);
  expect(turnedAway.map(issuesOf)).toEqual(turnedAway.map(() => [server.hasErrInfo ? ["minimum qty"] : []]));
});

describe("a probe that fails is no verdict", () => {
  const validator = { $expr: { $lte: ["$from", "$to"] } };
  const previewed = async (collection) =>
    (await previewWrite(collection, { insertOne: { document: { from: 1, to: 2 } } })).failures;
  const probesIn = (commands) => commands.filter(({ commandName }) => commandName === "aggregate").length;

  test.for([
    ["the rate limit", 462, 1],
    ["a state of the server", 13435, 1],
    ["a code that an expression could throw", 2, 2],
  ])("after %s, nothing is claimed and few probes follow", async ([, errorCode, mostProbes]) => {
    const collection = await server.collection({ validator, validationAction: "warn" });
    const strict = await server.collection({ validator });
    const onWarning = vi.fn();
    await failCommands(["aggregate"], { errorCode });
    const commands = await server.commandsDuring(async () => {
      await explainValidation(collection, { onWarning }).insertMany(
        Array.from({ length: 200 }, () => ({ from: 1, to: 2 })),
      );
      await sleep(300);
    });
    expect(await previewed(strict)).toMatchObject([{ issues: [], certainty: "unknown" }]);
    expect(onWarning).not.toHaveBeenCalled();
    expect(probesIn(commands)).toBeLessThanOrEqual(mostProbes);
  });

  test("nor is an error that does not come again", async () => {
    const collection = await server.collection({ validator });
    await failCommands(["aggregate"], { errorCode: 2 }, { times: 1 });
    expect(await previewed(collection)).toEqual([]);
  });
});

describe("an audit", () => {
  const validator = { qty: { $gt: 1 } };

  test("sends every command with the read preference that it was given", async () => {
    const collection = await server.collection({ validator }, stocked(1, 2));
    const commands = await server.commandsDuring(() =>
      auditCollection(collection, { readPreference: "secondaryPreferred" }),
    );
    expect(commands.length).toBeGreaterThan(3);
    expect(new Set(commands.map(({ command }) => command.$readPreference?.mode))).toEqual(
      new Set(["secondaryPreferred"]),
    );
  });

  test.for(["listCollections", "aggregate", "getMore"])("survives a connection that is lost in %s", async (command) => {
    const collection = await server.collection({ validator }, stocked(...Array(1200).fill(1), 2));
    const { events, bare } = await connect(driver7, collection);
    const cutOff = vi.fn(() => failCommands([command], { closeConnection: true }, { times: 1 }));
    // The driver retries the first aggregate by itself, so that fail point waits for the probes.
    if (command !== "aggregate") await cutOff();
    const onProgress = () => cutOff.mock.calls.length === 0 && cutOff();
    expect(await auditCollection(bare, { onProgress })).toMatchObject({
      total: 1201,
      invalid: 1200,
      groups: [{ count: 1200 }],
    });
    expect(events).toContain(`${command} Failed`);
  });
});
