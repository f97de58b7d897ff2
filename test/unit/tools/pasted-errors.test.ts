import { inspect } from "node:util";
import { expect, test } from "vitest";
import { explainPasted } from "../../../src/tools/files/errors/pasted-error.js";

const rule = { operatorName: "minimum", specifiedAs: { minimum: 1 }, reason: "comparison failed", consideredValue: 0 };
const properties = { operatorName: "properties", propertiesNotSatisfied: [{ propertyName: "qty", details: [rule] }] };
const details = { operatorName: "$jsonSchema", schemaRulesNotSatisfied: [properties] };
const errInfo = { failingDocumentId: 7, details };
const json = JSON.stringify(errInfo);
const python = json.replaceAll('"', "'");
const printed = `MongoServerError: Document failed validation\n    at f (/app/a.js:1:2) ${inspect({ code: 121, errInfo }, { depth: null })}`;
const prefixed = (prefix) =>
  printed
    .split("\n")
    .map((line, index) => prefix(index % 10) + line)
    .join("\n");
const explain = (text) => explainPasted(text, "paste", (warning) => expect.unreachable(warning));

test.each([
  [
    "Compose, with another service between",
    prefixed(() => "api-1  | ").replace("specifiedAs", "\ndb-1   | it's {\napi-1  |   specifiedAs"),
  ],
  ["pm2", prefixed((n) => `0|api  | 2026-01-02T03:04:0${n}: `)],
  ["brackets and a time", prefixed((n) => `[pod/api-7f] [03:04:0${n}] ERROR `)],
  [
    "Docker's log file",
    printed
      .split("\n")
      .map((log) => JSON.stringify({ log: `${log}\n`, stream: "stderr" }))
      .join("\n"),
  ],
  ["a JSON string", JSON.stringify({ level: 50, msg: printed })],
  ["a string in a string", JSON.stringify({ message: JSON.stringify({ error: `failed: ${json}` }) })],
  [
    "logfmt",
    `time=1 level=error msg="can't save" err=${JSON.stringify(`write errors: [Document failed validation: ${json}]`)}`,
  ],
  [
    "Go",
    `write exception: write errors: [Document failed validation: ${json.replace(/:(\d)/g, ': {"$$numberInt":"$1"}')}]`,
  ],
  [
    "C#",
    `WriteError: { Category : "Uncategorized", Code : 121, Message : "Document failed validation", Details : "${json}" }.`,
  ],
  ["Ruby", `{"code"=>121, "errInfo"=>${json.replaceAll(":", "=>")}, "n"=>nil}`],
  [
    "PyMongo",
    `WriteError: Document failed validation, full error: {'index': 0, 'code': 121, 'errInfo': ${python}, 'x': (None, True, b'\\x00"', SON([('a', 1)]))}`,
  ],
])("reads %s", async (_, text) => {
  const { failures } = await explain(text);
  expect(failures).toMatchObject([{ issues: [{ path: "qty", message: "must be at least 1, found 0" }] }]);
  expect(Number(failures[0].documentId)).toBe(7);
});

test.each([
  [
    "Java",
    `MongoBulkWriteException: Bulk write operation error on server a:27017. Write errors: [BulkWriteError{index=2, code=121, message='Document failed validation', details=${json}}, BulkWriteError{index=5, code=121, message='Document failed validation', details=${json}}].`,
  ],
  [
    "pprint",
    `{'writeErrors': [${[2, 5].map((index) => `{'code': 121,\n 'errInfo': ${python},\n 'errmsg': 'Document failed '\n  'validation',\n 'index': ${index},\n 'op': {'a': None}}`)}]}`,
  ],
])("keeps the positions in a batch from %s", async (_, text) => {
  expect((await explain(text)).failures.map(({ index }) => index)).toEqual([2, 5]);
});

test.each([
  ["ObjectId { i0: 6598848, i1: 16772608, i2: 0, i3: 2561 }", "64b0c0ffee00000000000a01"],
  ["ObjectId('64b0c0ffee00000000000a01')", "64b0c0ffee00000000000a01"],
  ["datetime.datetime(2026, 1, 2, 3, 4, 5, 6000)", "2026-01-02T03:04:05.006Z"],
  ["'it\\'s '\n 'wrapped'", "it's wrapped"],
  ["True", true],
])("reads the value %s", async (value, expected) => {
  const { failures } = await explain(python.replace("7", value));
  expect(JSON.parse(JSON.stringify(failures[0].documentId))).toBe(expected);
});

test("an errInfo that cannot be read is not said to be missing", async () => {
  await expect(explain("Error: Document failed validation map[failingDocumentId:7]")).rejects.toThrow("cannot be read");
});
