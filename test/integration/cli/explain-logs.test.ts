import { inspect } from "node:util";
import { expect, test } from "vitest";
import { commandLine } from "../../support/cli.js";
import { privateServer } from "../../support/database.js";

const server = await privateServer();
const cli = commandLine();

const warned = (validator) => server.collection({ validator, validationAction: "warn" });
const orders = await warned({ $jsonSchema: { required: ["sku"] } });
const people = await warned({ age: { $gte: 0 } });
const logged = { t: new Date(0), s: "W", c: "STORAGE", id: 20294, text: `it's "{" \\ é` };
await orders.insertMany([{ _id: 1 }, { _id: 2, logged }, { _id: 3, text: "}".repeat(900) }]);
await people.insertOne({ _id: 4, age: -1 });
const { log } = await server.db.admin().command({ getLog: "global" });
const lines = log.slice(-40).map((line) => line.trimEnd());
const entries = lines.map((line) => JSON.parse(line));
const reply = { totalLinesWritten: lines.length, log: lines.map((line) => `${line}\n`), ok: 1 };

const json = JSON.stringify;
const TIME = "2026-01-02T03:04:05.123456789Z";
const each = (list, print) => list.map(print).join("\n");
const pieces = (line) => line.match(/.{1,700}/gs);
const pretty = (value) => json(value, null, 2);
const sorted = (_, value) => (value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value);
const criLines = (line) =>
  each(pieces(line), (piece, at, all) => `${TIME} stdout ${at + 1 < all.length ? "P" : "F"} ${piece}`);

async function explain(text) {
  const { status, json: result, stderr } = await cli.run(["explain", "--json"], text);
  const { total, groups } = result();
  const causes = groups.map(({ namespace, keyword, count }) => `${namespace} ${keyword} ${count}`);
  return { status, total, causes, stderr: stderr.replace(/.*without errInfo.*\n/, "") };
}

const causes = [
  `${orders.namespace} ${server.hasErrInfo ? "required" : "unknown"} 3`,
  `${people.namespace} ${server.hasErrInfo ? "$gte" : "unknown"} 1`,
];

test.each([
  [
    "Docker's file, split",
    each(
      lines.flatMap((line) => pieces(`${line}\n`)),
      (log) => json({ log, stream: "stdout", time: TIME }),
    ),
  ],
  ["Kubernetes' file, split", each(lines, criLines)],
  ["Compose, with another service", each(lines, (line) => `db-1  | ${TIME} ${line}\napi-1 | it's {`)],
  ["a collector's JSON", each(lines, (line) => json({ host: "a", MESSAGE: line }))],
  ["CSV", each(lines, (line) => `${TIME},"${line.replaceAll('"', '""')}"`)],
  ["indented JSON", each(entries, pretty)],
  ["JSON with sorted fields", each(entries, (entry) => json(entry, sorted))],
  ["JSON with the ids as text", each(entries, (entry) => json({ ...entry, id: String(entry.id) }))],
  ["an array", json(entries)],
  ["an indented array", pretty(entries)],
  ["getLog as JSON", json(reply)],
  ["getLog as indented JSON", pretty(reply)],
  ["getLog in mongosh", inspect(reply, { maxStringLength: null })],
  ["parsed entries in mongosh", inspect(entries, { depth: null, colors: true })],
])("a log is read whole from %s", async (_, text) => {
  expect(await explain(text)).toEqual({ status: 1, total: lines.length, causes, stderr: "" });
});

test("an indented entry that is cut off is counted, and so are those after it", async () => {
  const cut = pretty(entries.find(({ id }) => id === 20294)).replace(/"document".*/s, "");
  const result = await explain(`${cut}\n${each(entries, pretty)}`);
  expect(result.total).toBe(lines.length + 1);
  expect(result.stderr).toContain("standard input:1: 1 entry is cut off");
});

test.each([
  [pretty({ ...reply, totalLinesWritten: 5000 }), "holds only 40 of the 5,000 entries"],
  [inspect(reply.log, { maxArrayLength: 5 }), "the counts may be too low"],
  [`${lines[0]}\nMongoServerError: Unknown $jsonSchema keyword: const`, ":2: the server refused the validator"],
  [`${lines[0]}\nMongoServerError: Document failed validation`, ":2: an error of a client"],
])("what the counts leave out is said: %#", async (text, warning) => {
  expect((await explain(text)).stderr).toContain(warning);
});

test("a collection that is created again is told what changes a validator", async () => {
  await server.db.createCollection("twice", { validator: { a: 1 } });
  const error = await server.db.createCollection("twice", { validator: { a: 2 } }).catch((thrown) => thrown);
  for (const text of [error.message, inspect(error)])
    expect((await cli.run(["explain"], text)).stderr).toMatch(/createCollection changes no validator.*collMod/);
});

test.each([{ const: 1 }, { type: "integer" }, { $ref: "#" }, { bsonType: "boolean" }, { pattern: "\\u0041" }, true])(
  "the refusal of the schema %j points to convert",
  async (a) => {
    const error = await warned({ $jsonSchema: { properties: { a } } }).catch((thrown) => thrown);
    const { status, stderr } = await cli.run(["explain"], inspect(error));
    expect(status).toBe(2);
    expect(stderr).toContain(`(${error.message}); mongo-why convert`);
  },
);
