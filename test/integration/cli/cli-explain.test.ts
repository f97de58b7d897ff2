import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { BSON } from "mongodb";
import { describe, expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { privateServer } from "../../support/database.js";

const server = await privateServer();
const cli = commandLine();

const validator = {
  $jsonSchema: {
    required: ["name"],
    properties: {
      qty: { minimum: 1 },
      code: { bsonType: "string", maxLength: 3 },
      tags: { items: { bsonType: "string" } },
    },
  },
};
const causes = (issues) => issues.map(({ keyword, path }) => `${keyword} ${path}`).sort();
const explain = (input) => cli.run(["explain", "--json"], input);

describe("a server's log", async () => {
  const bigId = BSON.Long.fromString("9007199254740993");
  const orders = await server.collection({ validator, validationAction: "warn" });
  const people = await server.collection({ validator: { age: { $gte: 0 } }, validationAction: "warn" });
  await orders.insertMany([
    { _id: 1 },
    { _id: 2, tags: ["a", 1] },
    { _id: 3, name: "a", code: "x".repeat(20_000) },
    { name: "a" },
  ]);
  await people.insertOne({ _id: bigId, age: -1 });
  const lines = (await server.db.admin().command({ getLog: "global" })).log.map((line) => line.trimEnd());
  const warnings = lines.filter((line) => line.includes('"id":20294,'));
  const text = `${lines.join("\n")}\n`;

  test("is grouped by namespace and cause", async () => {
    const { status, json, stderr } = await cli.run(["explain", "--json", cli.file("mongod.log", text)]);
    const { invalid, groups } = json();
    expect([status, invalid]).toEqual([1, 4]);
    expect(groups.map(({ namespace, keyword, path, count }) => [namespace, keyword, path, count])).toEqual(
      server.hasErrInfo
        ? [
            [orders.namespace, "required", "name", 2],
            [orders.namespace, "maxLength", "code", 1],
            [orders.namespace, "bsonType", "tags.*", 1],
            [people.namespace, "$gte", "age", 1],
          ]
        : [
            [orders.namespace, "unknown", "", 3],
            [people.namespace, "unknown", "", 1],
          ],
    );
    expect(groups[0].examples[0]).toEqual({ file: "mongod.log", line: lines.indexOf(warnings[0]) + 1 });
    expect(groups.at(-1).exampleIds).toEqual([{ $numberLong: String(bigId) }]);
    expect(stderr).toContain(server.hasErrInfo ? "1 entry is shortened" : "4 entries are without errInfo");
  });

  test("is read through gzip, CRLF and a prefix on each line", async () => {
    const { stdout } = await cli.run(["explain"], gzipSync(lines.map((line) => `mongo-1  | ${line}`).join("\r\n")));
    expect(stdout).toContain(`${orders.namespace}: 3 warnings`);
    expect(stdout).toContain(`at: standard input:${lines.indexOf(warnings[0]) + 1}`);
  });

  test("may be cut off in mid-line, and go on after a restart", async () => {
    const cut = warnings[0].slice(0, -5);
    const { json, stderr } = await explain(`${warnings[0].slice(50)}\n${cut}${warnings[1]}\n${cut}`);
    // An entry that has lost its start is known by its errInfo alone.
    expect(json().invalid).toBe(server.hasErrInfo ? 4 : 3);
    expect(stderr).toContain("standard input:2: 2 entries are cut off");
  });

  test("with no warnings is all well", async () => {
    const { status, json } = await explain(lines.filter((line) => !warnings.includes(line)).join("\n"));
    expect([status, json().invalid, json().groups]).toEqual([0, 0, []]);
  });
});

describe("a pasted error", async () => {
  const collection = await server.collection({ validator });
  const tags = [
    { at: new Date(0), text: `it's "{"\n`.repeat(20), regex: /['{]/, bytes: Buffer.from("a"), id: new BSON.UUID() },
  ];
  const document = {
    _id: new BSON.ObjectId(),
    qty: BSON.Long.fromString("-9007199254740993"),
    code: new Date(0),
    tags,
  };
  const error = await collection.insertOne(document).catch((thrown) => thrown);
  const batch = [{ name: "a" }, { qty: 1 }, { name: "a", qty: 0 }];
  const bulkError = await collection.insertMany(batch, { ordered: false }).catch((thrown) => thrown);
  const reply = await server.db.command({
    insert: collection.collectionName,
    documents: batch.slice(1),
    ordered: false,
  });
  const whole = (value, colors = false) => inspect(value, { depth: null, colors });
  const expected = server.hasErrInfo ? ["bsonType code", "bsonType tags.0", "minimum qty", "required name"] : [];
  const oldShell = JSON.stringify(BSON.EJSON.serialize(error.errorResponse), null, "\t").replace(
    /\{\s*"\$oid": ("\w+")\s*\}/g,
    "ObjectId($1)",
  );

  test.each([
    ["Node's console", whole(error)],
    ["Node's console in colour", whole(error, true)],
    ["Node's console, as a cause", whole(new Error("Could not save", { cause: error }))],
    ["JSON", JSON.stringify(error)],
    ["canonical Extended JSON", BSON.EJSON.stringify(error.errorResponse, { relaxed: false })],
    [
      "mongosh",
      `shop> db.a.insertOne({ a: 1 })\nUncaught:\nMongoServerError: ${error.message}\n${error.errInfo ? `Additional information: ${whole(error.errInfo).replaceAll("new ", "")}` : ""}`,
    ],
    ["the old shell", `WriteResult({ "nInserted" : 0, "writeError" : ${oldShell} })`],
    ["the old shell, twice", `uncaught exception: WriteError(${oldShell}) :\nWriteError(${oldShell})\n@(shell):1:1`],
  ])("is read from %s", async (_, text) => {
    const { status, json, stderr } = await explain(text);
    expect(status, stderr).toBe(1);
    expect(json().failures.map(({ issues }) => causes(issues))).toEqual([expected]);
    expect(stderr).toMatch(server.hasErrInfo ? /^$/ : /holds no errInfo/);
  });

  test("may be only errInfo, or its details", async () => {
    if (!server.hasErrInfo) {
      const { status, stderr } = await explain(whole(error.errInfo));
      expect([status, stderr]).toEqual([2, expect.stringContaining("found no validation error")]);
      return;
    }
    const { stdout } = await cli.run(["explain"], whole(error.errInfo));
    expect(stdout).toContain(`_id ${document._id}`);
    expect(stdout).toMatch(/must be at least 1, found .*-9007199254740993/);
    expect(causes((await explain(whole(error.errInfo.details))).json().failures[0].issues)).toEqual(expected);
  });

  test.each([
    ["an error", whole(bulkError), [1, 2]],
    ["a reply", whole(reply), [0, 1]],
  ])("of a batch is read from %s", async (_, text, indexes) => {
    const { failures } = (await explain(text)).json();
    expect(failures.map(({ index }) => index)).toEqual(indexes);
    expect(failures.flatMap(({ issues }) => causes(issues))).toEqual(
      server.hasErrInfo ? ["required name", "minimum qty"] : [],
    );
  });

  test.each([1, 2, 4, 5, 6, 7, 8])("printed to depth %i blames nothing new", async (depth) => {
    const { status, json, stderr } = await explain(inspect(error, { depth }));
    const found = causes(json().failures[0].issues);
    expect(status).toBe(1);
    expect(expected).toEqual(expect.arrayContaining(found));
    expect(found.includes("required name")).toBe(server.hasErrInfo && depth >= 5);
    expect(stderr).toContain(server.hasErrInfo ? "depth: null" : "holds no errInfo");
  });
});

test.each([
  ["", "found no validation error"],
  ['{ "code": 11000, "errmsg": "duplicate key" }', "found no validation error"],
  ["Error\n{ errInfo: {\n details: {", "standard input:3: the text ends"],
])("refuses %j in one line", async (input, message) => {
  const { status, stdout, stderr } = await explain(input);
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr.trimEnd().split("\n")).toEqual([expect.stringContaining(message)]);
});

// The action came with MongoDB 8.1.
test.runIf(server.wireVersion >= 26)(
  "under errorAndLog, the error and the log's entry are both explained",
  async () => {
    const collection = await server.collection({ validator, validationAction: "errorAndLog" });
    const error = await explainValidation(collection)
      .insertOne({ name: "a", qty: 0 })
      .catch((refusal) => refusal);
    expect(causes(error.explanation.failures[0].issues)).toEqual(["minimum qty"]);
    const { log } = await server.db.admin().command({ getLog: "global" });
    const entries = log.filter((line) => line.includes('"id":7488700,'));
    expect(causes((await explain(entries.join("\n"))).json().groups)).toEqual(["minimum qty"]);
  },
);
