import { getEventListeners, once } from "node:events";
import { MongoClient } from "mongodb";
import { afterEach, describe, expect, onTestFinished, test } from "vitest";
import { explainValidation, fieldErrors } from "../../../src/index.js";
import { tickingClock } from "../../support/clock.js";
import { privateServer } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

const server = await privateServer();
const list = (length, item) => Array.from({ length }, (_, at) => item(at));
const keys = (count) => Object.fromEntries(list(count, (at) => [`k${at}`, 1]));
const tagged = { properties: { qty: { minimum: 0 }, tags: { items: { bsonType: "string" } } } };
const block = (kind) => ({ required: ["kind"], additionalProperties: false, properties: { kind: { enum: [kind] } } });
const union = { oneOf: ["text", "image"].map(block) };

// With no time limit, what is found does not depend on the machine's speed.
const wrapped = async (schema, stored = [], options = { timeoutMS: 0 }) =>
  explainValidation(await server.collection({ validator: { $jsonSchema: schema } }, stored), options);
const countsOf = ({ explanation }) => explanation.failures.map(({ issues, note }) => [issues.length, note]);

describe("of many names, maxIssues are kept and the rest are counted", () => {
  const rules = [
    ["extra fields", { additionalProperties: false }, {}],
    ["extra fields in a union", union, { kind: "text" }],
    ["a map", { additionalProperties: { bsonType: "string" } }, {}],
    ["a map by pattern", { patternProperties: { "^k": { bsonType: "string" } } }, {}],
  ];

  test.for(rules)("an insert with %s", async ([, a, fields]) => {
    const collection = await wrapped({ properties: { a } });
    const error = await refusal(collection.insertOne({ a: { ...fields, ...keys(2500) } }));
    expect(countsOf(error)).toEqual([[1000, "1500 more issues beyond maxIssues"]]);
    expect(error.explanation.failures[0].issues.at(-1).path).toBe("a.k999");
  });

  test.skipIf(!server.hasErrInfo)("errInfo agrees although it lists the names in another order", async () => {
    const names = new Map(list(30, (at) => [String(30 - at), 1]));
    const collection = await wrapped({ properties: { a: { additionalProperties: false } } }, [], { maxIssues: 3 });
    const error = await refusal(collection.insertOne({ a: names }));
    expect(countsOf(error)).toEqual([[3, "27 more issues beyond maxIssues"]]);
  });
});

describe("one call has 10,000 issues in all", () => {
  const insertRows = async (schema, rows) => refusal((await wrapped(schema)).insertMany(rows, { ordered: false }));

  test("each failure keeps its first ones", async () => {
    const error = await insertRows(
      tagged,
      list(500, () => ({ tags: list(50, () => 1) })),
    );
    expect(countsOf(error)).toEqual(Array(500).fill([20, "30 more issues beyond the limits of one call"]));
    expect(error.explanation.failures[499].issues[0].path).toBe("tags.0");
  });

  test("one may use what the others do not need", async () => {
    const error = await insertRows(tagged, [...list(99, () => ({ qty: -1 })), { tags: list(900, () => 1) }]);
    expect(countsOf(error).at(-1)).toEqual([900, undefined]);
  });

  test("those in the branches of unions count too", async () => {
    const error = await insertRows(
      { properties: { blocks: { items: union } } },
      list(100, () => ({ blocks: list(60, () => ({})) })),
    );
    const issues = error.explanation.failures.flatMap((failure) => failure.issues);
    const total = issues.length + issues.flatMap(({ branches }) => branches.flat()).length;
    expect(total).toBeGreaterThan(9900);
    expect(total).toBeLessThanOrEqual(10_000 + 2);
  });
});

describe("where work takes too long", () => {
  test("a count that is broken off says so", async () => {
    const collection = await wrapped(tagged, [], {});
    await refusal(collection.insertOne({ tags: [1] }));
    tickingClock(0.05);

    const [{ issues, note }] = (await refusal(collection.insertOne({ tags: list(700_000, () => 1) }))).explanation
      .failures;

    expect(issues[0].path).toBe("tags.0");
    expect(note).toMatch(/^at least \d+ more issues/);
  });

  test.skipIf(!server.hasErrInfo)(
    "errInfo stands in for a check that is stopped, and an old fault stays old",
    async () => {
      const schema = { properties: { ...tagged.properties, risk: { maximum: 1 } } };
      const collection = await wrapped(schema, [{ _id: 1, risk: 5 }], {});
      await refusal(collection.insertOne({ qty: -1 }));
      tickingClock(0.5);

      const error = await refusal(
        collection.updateOne({ _id: 1 }, { $set: { qty: -1, tags: list(300_000, () => "") } }),
      );

      expect(issuesOf(error)).toEqual([["maximum risk", "minimum qty"]]);
      expect(error.explanation.failures[0].note).toMatch(
        /would hold up the process; explained from the server's errInfo/,
      );
      expect(fieldErrors(error).map(({ path }) => path)).toEqual(["qty"]);
    },
  );

  test.skipIf(!server.hasErrInfo)("every row of a batch still gets an issue", async () => {
    const collection = await wrapped({ properties: { a: union } }, [], {});
    tickingClock(0.2);

    const error = await refusal(
      collection.insertMany(
        list(1000, () => ({ a: {} })),
        { ordered: false },
      ),
    );

    expect(issuesOf(error)).toEqual(Array(1000).fill(["oneOf a"]));
    expect(error.explanation.failures[999].issues[0].message).toBe("breaks the schema's oneOf rule");
  });
});

describe("a wait for the server ends", () => {
  const admin = server.client.db("admin");
  const stall = (command, blockTimeMS) =>
    admin.command({
      configureFailPoint: "failCommand",
      mode: { times: 1 },
      data: { failCommands: [command], blockConnection: true, blockTimeMS },
    });
  afterEach(() => admin.command({ configureFailPoint: "failCommand", mode: "off" }));

  /** A client of its own, with no time limit, so that nothing else can end the wait. */
  async function connect() {
    const { dbName, collectionName } = await wrapped(tagged, [{ _id: 1, qty: 1 }]);
    const client = await MongoClient.connect(server.uri, { monitorCommands: true });
    onTestFinished(() => client.close());
    const collection = explainValidation(client, { timeoutMS: 0 }).db(dbName).collection(collectionName);
    const take = (options) => refusal(collection.updateOne({ _id: 1 }, { $inc: { qty: -5 } }, options));
    const untilSent = async (command) => {
      while ((await once(client, "commandStarted"))[0].commandName !== command);
    };
    return { client, take, untilSent };
  }
  const noteOf = (error) => error.explanation.failures[0].note;

  test.for(["listCollections", "find"])("at the caller's signal, in %s", async (command) => {
    const { take, untilSent } = await connect();
    const controller = new AbortController();
    await stall(command, 1000);

    const refused = take({ signal: controller.signal });
    await untilSent(command);
    controller.abort();

    const error = await refused;
    expect([error.code, noteOf(error)]).toEqual([121, expect.stringContaining("the call's signal was aborted")]);
    expect(issuesOf(error)).toEqual([server.hasErrInfo ? ["minimum qty"] : []]);
  });

  test.skipIf(!server.hasErrInfo)("at the caller's signal, in the oplog", async () => {
    const { dbName, collectionName } = await wrapped(tagged, [{ _id: 1, qty: 1 }]);
    const { client } = await connect();
    const bare = client.db(dbName).collection(collectionName);
    const send = bare.updateOne.bind(bare);
    bare.updateOne = (...given) => send(...given).finally(() => client.db(dbName).collection("other").insertOne({}));
    const data = { failCommands: ["find"], namespace: "local.oplog.rs", blockConnection: true, blockTimeMS: 1000 };
    await admin.command({ configureFailPoint: "failCommand", mode: { times: 1 }, data });
    const controller = new AbortController();
    const answered = [];
    client.on("commandStarted", ({ command }) => command.find === "oplog.rs" && controller.abort());
    client.on("commandSucceeded", ({ reply }) => answered.push(reply.cursor?.ns));

    const collection = explainValidation(bare, { timeoutMS: 0 });
    const error = await refusal(collection.updateOne({ _id: 1 }, { $set: { qty: -5 } }, { signal: controller.signal }));

    expect(noteOf(error)).toContain("the call's signal was aborted");
    expect(answered).not.toContain("local.oplog.rs");
  });

  test.for(["listCollections", "find"])("at close(), in %s, and nothing more is sent", async (command) => {
    const { client, take, untilSent } = await connect();
    await stall(command, 1000);

    const refused = take();
    await untilSent(command);
    const sent = [];
    client.on("commandStarted", ({ commandName }) => sent.push(commandName));
    await client.close();

    expect(noteOf(await refused)).toContain("the client was closed");
    expect(sent.filter((name) => name !== "endSessions")).toEqual([]);
  });

  test("only for the call whose signal it is, and leaves no listener", async () => {
    const { client, take, untilSent } = await connect();
    const [aborted, other] = [new AbortController(), new AbortController()];
    await stall("listCollections", 500);

    const first = take({ signal: aborted.signal });
    await untilSent("listCollections");
    const second = take({ signal: other.signal });
    aborted.abort();

    expect(noteOf(await first)).toContain("aborted");
    expect((await second).explanation.failures[0].document).toBeDefined();
    expect([getEventListeners(other.signal, "abort"), client.listeners("topologyClosed")]).toEqual([[], []]);
  });
});
