import { setTimeout as sleep } from "node:timers/promises";
import { Binary, MongoClient, UUID } from "mongodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { auditCollection, explainError, explainValidation, lintValidator, previewWrite } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const db = explainValidation(server.db);
const field = (schema) => ({ $jsonSchema: { properties: { a: schema } } });
const storedPattern = async (collection) => (await collection.options()).validator.$jsonSchema.properties.a.pattern;
const hasPcre2 = server.major >= 7;

describe("patterns", () => {
  const mail = String.raw`^[\w-\.]+@([\w-]+\.)+[\w-]{2,4}$`;
  const portableMail = mail.replace("w-\\.", "w\\-\\.");

  test("are sent as given where this server takes them, and otherwise with the same meaning", async () => {
    const collection = await db.createCollection("mail", { validator: field({ pattern: mail }) });
    expect(await storedPattern(collection)).toBe(hasPcre2 ? portableMail : mail);
    await collection.insertOne({ a: "a-b.c@example.org" });
    expect(issuesOf(await refusal(collection.insertOne({ a: "a b" })))).toEqual([["pattern a"]]);
    expect((await auditCollection(collection, { validator: field({ pattern: mail }) })).invalid).toBe(0);
  });

  test("also by apply, which then finds nothing to change", async () => {
    const collection = await server.collection();
    const args = ["apply", collection.namespace, "--schema", cli.file("mail.json", field({ pattern: mail }))];
    expect((await cli.run(args)).status).toBe(0);
    expect(await storedPattern(collection)).toBe(hasPcre2 ? portableMail : mail);
    expect((await cli.run(args)).stdout).toMatch(/unchanged/);
  });

  test("a script keeps its meaning", async () => {
    const pattern = String.raw`^\p{Script=Han}+$`;
    const collection = await db.createCollection("script", { validator: field({ pattern }) });
    expect((await storedPattern(collection)) === pattern).toBe(hasPcre2);
    await collection.insertOne({ a: "漢" });
    expect(issuesOf(await refusal(collection.insertOne({ a: "、" })))).toEqual([["pattern a"]]);
  });

  test.for([mail, String.raw`\y`, String.raw`\p{Emoji}`])("lint warns of %s", (pattern) => {
    for (const validator of [field({ pattern }), { a: { $regex: pattern } }])
      expect(lintValidator(validator)).toMatchObject([{ rule: "unportable-pattern", severity: "warning" }]);
  });

  test.for([
    [{ $jsonSchema: { properties: { ok: { pattern: "a" }, a: { pattern: "(?<=a+)b" } } } }, "#/properties/a/pattern"],
    [{ ok: /a/, $or: [{ a: { $regex: "(?<=a+)b" } }] }, "#/$or/0/a/$regex"],
  ])("a refused one is reported with its place: %j", async ([validator, place]) => {
    const errors = [
      await refusal(db.createCollection("refused", { validator })),
      await refusal(auditCollection(await server.collection(), { validator })),
    ];
    for (const { code, message } of errors)
      expect([Number(code), message]).toEqual([51091, expect.stringContaining(`(${place} is "(?<=a+)b")`)]);
  });
});

describe("$$NOW", () => {
  const validator = { $expr: { $lte: ["$at", "$$NOW"] } };

  test("refuses a time that has just passed, as lint says, and the explanation names the cause", async () => {
    expect(lintValidator(validator)).toMatchObject([{ rule: "now-variable", severity: "error" }]);
    const collection = explainValidation(await server.collection({ validator }));
    await sleep(300);
    const error = await refusal(collection.insertOne({ at: new Date(Date.now() - 100) }));
    // 4.4 fails the write with the expression's own code.
    if (!server.hasErrInfo) return expect(error.message).toMatch(/NOW' is not available/);
    expect([issuesOf(error), error.explanation.failures[0].note]).toEqual([[["$expr"]], undefined]);
    expect(error.message).toMatch(server.major >= 6 ? /\$\$NOW is frozen/ : /NOW' is not available/);
  });

  test.for([0, 8e15])("a preview does not guess about the time %i", async (time) => {
    const collection = await server.collection({ validator });
    const { failures } = await previewWrite(collection, { insertOne: { document: { at: new Date(time) } } });
    expect(failures).toEqual([
      { namespace: collection.namespace, issues: [], certainty: "unknown", note: expect.stringContaining("$$NOW") },
    ]);
  });
});

test.runIf(server.major >= 5)("everything works under the Stable API's strict", async () => {
  const client = await MongoClient.connect(server.uri, {
    serverApi: { version: "1", strict: true },
    monitorCommands: true,
  });
  onTestFinished(() => client.close());
  const failed = [];
  client.on("commandFailed", ({ commandName }) => failed.push(commandName));
  const strict = explainValidation(client.db(server.db.databaseName), { lookAhead: 5 });
  const validator = { ...STOCK, $expr: { $lt: ["$qty", 9] }, "sizes.n": { $ne: 0 } };
  const collection = await strict.createCollection("strict", { validator });
  await collection.insertMany(stocked(2, 2).map((document) => ({ ...document, sizes: [{ n: 1 }], map: {} })));
  const errors = [
    await refusal(collection.updateOne({}, { $set: { "map.10": 1, "map.01": 1, "map.9": 1, qty: 0 } })),
    await refusal(collection.updateOne({ "sizes.n": 1 }, { $inc: { "sizes.$.n": -1 } })),
    await refusal(collection.updateMany({}, { $inc: { qty: 7 } })),
  ];
  expect(errors.map(issuesOf)).toEqual([[["minimum qty"]], [["$ne sizes.n"]], [["$expr"], ["$expr"]]]);
  expect((await auditCollection(collection, { validator: field({ pattern: "[\\w-.]" }), by: "qty" })).total).toBe(2);
  expect(errors.flatMap(({ explanation }) => explanation.failures.flatMap(({ note }) => note ?? []))).toEqual([
    "the update stopped before it got to this document",
  ]);
  // The one failure is the server's answer to whether it takes that pattern.
  expect(failed).toEqual(hasPcre2 ? ["aggregate"] : []);
});

describe("encrypted fields", () => {
  test.runIf(server.major >= 7)("plain text in Queryable Encryption is explained, and hidden", async () => {
    const fields = ["code", "who.born"].map((path) => ({ path, bsonType: "string", keyId: new UUID() }));
    const validator = { $jsonSchema: { properties: { code: { maxLength: 2 } }, required: ["n"] } };
    const collection = await db.createCollection("queryable", { encryptedFields: { fields }, validator });
    const document = { _id: 1, code: "MARKER", who: { born: "MARKER" } };
    const error = await refusal(collection.insertOne(document));
    const all = [
      error.explanation,
      await previewWrite(collection, { insertOne: { document } }),
      await explainError({ errInfo: error.errInfo }),
    ];
    for (const explanation of all)
      expect(issuesOf(explanation)).toEqual([["encrypt code", "encrypt who.born", "maxLength code", "required n"]]);
    expect(error.explanation.failures[0].note).toBeUndefined();
    expect(error.message + JSON.stringify(all)).not.toContain("MARKER");
    const inArray = await refusal(collection.insertOne({ n: 1, who: [{ born: "MARKER" }] }));
    expect([issuesOf(inArray), inArray.message.includes("MARKER")]).toEqual([[["encrypt who"]], false]);
  });

  test("plain text under encrypt is hidden, and apply advises no level that the server refuses", async () => {
    const validator = field({ encrypt: {} });
    const error = await refusal(explainValidation(await server.collection({ validator })).insertOne({ a: "MARKER" }));
    expect(error.message + JSON.stringify(error.explanation)).not.toContain("MARKER");
    const { namespace } = await server.collection({}, [{ a: "text" }, { a: new Binary(Buffer.alloc(20, 1), 6) }]);
    const args = ["apply", namespace, "--schema", cli.file("encrypt.json", validator)];
    expect((await cli.run(args)).stdout).toMatch(/Mend them, or use --force\./);
    expect(await cli.run([...args, "--level", "moderate", "--dry-run"])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/encrypted fields/),
    });
  });
});

test("no command has a maxTimeMS that Atlas's small tiers refuse", async () => {
  const collection = explainValidation(await server.collection({ validator: { qty: { $gt: 0 } } }, stocked(1)), {
    timeoutMS: 0,
  });
  const commands = await server.commandsDuring(async () => {
    await refusal(collection.updateMany({}, { $inc: { qty: -1 } }));
    await auditCollection(collection, { validator: { qty: { $gt: 1 } } });
  });
  expect(Math.max(...commands.map(({ command }) => command.maxTimeMS ?? 0))).toBe(300_000);
});

test("apply refuses the level constraint before it changes anything, and gives the steps", async () => {
  const collection = await server.collection();
  const result = await cli.run([
    "apply",
    collection.namespace,
    "--schema",
    cli.file("stock.json", STOCK),
    "--level",
    "constraint",
  ]);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("prepareConstraintValidationLevel") });
  expect(await collection.options()).toEqual({});
});

test("explain reads the log entries of errorAndLog", async () => {
  const { errInfo } = await refusal((await server.collection({ validator: STOCK })).insertOne({ _id: 1 }));
  const attr = { namespace: "shop.stock", document: { _id: 1 }, errInfo };
  const entry = { t: { $date: "2026-01-01T00:00:00.000+00:00" }, s: "W", c: "STORAGE", id: 7488700, attr };
  const { invalid, groups } = (await cli.run(["explain", cli.file("mongod.log", entry), "--json"])).json();
  expect([invalid, groups.map(({ path }) => path)]).toEqual([1, server.hasErrInfo ? ["name"] : [""]]);
});
