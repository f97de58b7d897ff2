import { execFile } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CLI, commandLine } from "../../support/cli.js";
import { privateServer } from "../../support/database.js";
import { bytesIn, journalPaths } from "../../support/repairs.js";

const server = await privateServer({ auth: true }, { monitorCommands: false });
const cli = commandLine(server.uri);
const newJournal = journalPaths();
const admin = server.client.db("admin");

const validator = { $jsonSchema: { properties: { qty: { bsonType: "int" } } } };
const dirty = (count) =>
  server.collection(
    { validator, validationAction: "warn" },
    Array.from({ length: count }, (_, _id) => ({ _id, qty: "0", visits: 0 })),
  );
const repairing = ({ namespace }, journal) => ["repair", namespace, "--execute", "--journal", journal];

async function expectFinishesAndUndoes(collection, journal, before) {
  expect((await cli.run(repairing(collection, journal))).status).toBe(0);
  expect((await cli.run(["undo", journal, "--json"])).json()).toEqual({
    restored: before.length,
    skipped: 0,
    invalid: before.length,
  });
  expect(await bytesIn(collection)).toEqual(before);
}

test("a concurrent writer loses no update, while the repair is killed at random", async () => {
  const COUNT = 1500;
  const collection = await dirty(COUNT);
  const journal = newJournal();
  const random = fc.sample(fc.noBias(fc.nat(COUNT - 1)), { seed: 121, numRuns: 20_000 });
  const [visits, amounts] = [Array(COUNT).fill(0), Array(COUNT).fill(0)];
  // It counts up in whichever type it finds, so a write of a stale value would lose a step.
  const next = { $add: [{ $toInt: "$qty" }, 1] };
  const step = { qty: { $cond: [{ $isNumber: "$qty" }, next, { $toString: next }] } };
  let isDone = false;
  const writer = (async () => {
    for (let turn = 0; !isDone; turn++) {
      const _id = random[turn % random.length];
      await collection.updateOne({ _id }, [{ $set: { visits: { $add: ["$visits", 1] }, ...(turn % 2 && step) } }], {
        writeConcern: { w: 1 },
      });
      visits[_id]++;
      amounts[_id] += turn % 2;
    }
  })();

  const left = () => collection.countDocuments({ qty: { $type: "string" } });
  for (const [round, signal] of ["SIGKILL", "SIGINT", "SIGKILL", "SIGKILL"].entries()) {
    const before = await left();
    const child = cli.start([...repairing(collection, journal), "--rate", "300"]);
    const closed = once(child, "close");
    await expect.poll(left, { timeout: 30_000, interval: 10 }).toBeLessThan(before);
    await sleep(random[round] % 300);
    child.kill(signal);
    await closed;
  }
  expect(await left()).toBeGreaterThan(0);
  await cli.run(repairing(collection, journal));
  isDone = true;
  await writer;
  const state = (read) =>
    collection
      .find()
      .map((document) => [read(document.qty), document.visits])
      .toArray();
  const expected = amounts.map((amount, _id) => [amount, visits[_id]]);
  expect(await state((qty) => qty)).toEqual(expected);

  const { restored, skipped } = (await cli.run(["undo", journal, "--json"])).json();
  expect(await state(Number)).toEqual(expected);
  expect(await left()).toBe(restored);
  expect(restored + skipped).toBeGreaterThanOrEqual(COUNT);
  expect(await collection.countDocuments({ qty: 0 })).toBe(0);
});

test.for([
  ["a lost connection", { closeConnection: true }],
  ["a step-down", { errorCode: 189 }],
  ["a write that no majority confirms", { writeConcernError: { code: 91, errmsg: "shutting down" } }],
])("after %s, the same command goes on", async ([, data]) => {
  const collection = await dirty(2500);
  const [before, journal] = [await bytesIn(collection), newJournal()];
  await admin.command({
    configureFailPoint: "failCommand",
    mode: { skip: 1 },
    data: { failCommands: ["update"], ...data },
  });
  const failed = await cli.run(repairing(collection, journal));
  await admin.command({ configureFailPoint: "failCommand", mode: "off" });
  expect(failed).toMatchObject({ status: 2, stderr: expect.stringContaining("the same command goes on") });
  await expectFinishesAndUndoes(collection, journal, before);
});

test("a journal that cannot grow stops the repair before its write", async () => {
  const collection = await dirty(2500);
  const [before, journal] = [await bytesIn(collection), newJournal()];
  const limited = [
    "-c",
    'ulimit -f 120 && exec "$@"',
    "bash",
    process.execPath,
    CLI,
    ...repairing(collection, journal),
    "--uri",
    server.uri,
  ];
  const stderr = await new Promise((resolve) => execFile("bash", limited, (_error, _stdout, text) => resolve(text)));
  expect(stderr).toContain("cannot be written");
  expect(await collection.countDocuments({ qty: 0 })).toBe(1000);
  await expectFinishesAndUndoes(collection, journal, before);
});

test("a user who could not undo is told before executing", async () => {
  const collection = await dirty(1);
  await admin.command({ createUser: "writer", pwd: "secret", roles: ["readWriteAnyDatabase"] });
  const asWriter = ["--uri", server.uri.replace("root:root", "writer:secret")];
  const journal = newJournal();
  expect((await cli.run(["repair", collection.namespace])).stderr).toBe("");
  for (const args of [["repair", collection.namespace], repairing(collection, journal), ["undo", journal]])
    expect((await cli.run([...args, ...asWriter])).stderr).toMatch(/^[^\n]*bypassDocumentValidation[^\n]*\n$/);
});

test("undo by a user who may not list the TTL indexes puts no date back, unless it is forced", async () => {
  const collection = await server.collection({}, [
    { _id: 1, at: new Date(0) },
    { _id: 2, at: 5 },
  ]);
  const journal = newJournal();
  const schema = cli.file("text.json", { properties: { at: { bsonType: "string" } } });
  await cli.run([...repairing(collection, journal), "--schema", schema, "--unset", "at"]);
  const actions = ["find", "update", "bypassDocumentValidation", "listCollections"];
  const privileges = [{ resource: { db: server.db.databaseName, collection: "" }, actions }];
  await admin.command({ createRole: "undoer", privileges, roles: [] });
  await admin.command({ createUser: "undoer", pwd: "secret", roles: ["undoer"] });
  const undo = ["undo", journal, "--json", "--uri", server.uri.replace("root:root", "undoer:secret")];

  expect((await cli.run(undo)).json()).toMatchObject({
    restored: 1,
    skippedDocuments: [{ _id: 1, reason: expect.stringContaining("lacks the privilege listIndexes") }],
  });
  expect((await cli.run([...undo, "--force"])).json()).toMatchObject({ restored: 1, skipped: 0 });
});

test("a missing privilege is named with the role that has it, and that role is enough", async () => {
  const collection = await dirty(1);
  const { databaseName: db } = server.db;
  await admin.command({ createUser: "climber", pwd: "secret", roles: [] });
  const run = (...args) => cli.run([...args, "--uri", server.uri.replace("root:root", "climber:secret")]);
  const journal = newJournal();
  const applying = (name) => [
    "apply",
    `${db}.${name}`,
    "--schema",
    cli.file("qty.json", validator),
    "--level",
    "moderate",
  ];
  for (const [role, ...commands] of [
    ["read", ["repair", collection.namespace]],
    ["readWrite", repairing(collection, journal), applying("fresh")],
    ["dbAdmin", ["undo", journal], applying(collection.collectionName)],
  ]) {
    for (const args of commands)
      expect(await run(...args)).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(`mongo-why: .*which the role ${role} on ${db} has`),
      });
    await admin.command({ grantRolesToUser: "climber", roles: [{ role, db }] });
    for (const args of commands) expect((await run(...args)).status).toBeLessThan(2);
  }
});

test("a database is not written by a user who may write only a part, and is finished after a lost connection", async () => {
  const db = server.client.db(`${server.db.databaseName}_whole`);
  for (const name of ["a", "b"]) {
    await db.createCollection(name, { validator, validationAction: "warn" });
    await db.collection(name).insertOne({ qty: "0" });
  }
  const readBytes = () => Promise.all(["a", "b"].map((name) => bytesIn(db.collection(name))));
  const [before, folder] = [await readBytes(), newJournal()];
  const command = repairing({ namespace: db.databaseName }, folder);
  const privileges = [{ resource: { db: db.databaseName, collection: "a" }, actions: ["update"] }];
  await admin.command({ createRole: "partial", privileges, roles: ["readAnyDatabase"] });
  await admin.command({ createUser: "partial", pwd: "secret", roles: ["partial"] });
  const refused = await cli.run([...command, "--uri", server.uri.replace("root:root", "partial:secret")]);
  expect([refused.stderr, await readBytes()]).toEqual([expect.stringContaining("nothing was written"), before]);

  const data = { failCommands: ["update"], closeConnection: true };
  await admin.command({ configureFailPoint: "failCommand", mode: { skip: 1 }, data });
  const failed = await cli.run(command);
  await admin.command({ configureFailPoint: "failCommand", mode: "off" });
  expect(failed).toMatchObject({ status: 2, stderr: expect.stringMatching(/stopped at b: .*same command goes on/) });
  const finished = await cli.run([...command, "--uri", server.uri]);
  expect([finished.status, finished.stdout]).toEqual([0, expect.stringContaining(`undo ${folder} --uri URI\n`)]);
  expect((await cli.run(["undo", folder])).status).toBe(0);
  expect(await readBytes()).toEqual(before);
});
