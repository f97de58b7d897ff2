import { expect, test } from "vitest";
import { explainPasted, pastedText } from "../../../src/tools/files/errors/pasted-error.js";
import { FileIds } from "../../../src/tools/files/file-ids.js";
import { Script } from "../../../src/tools/files/validators/script.js";
import { lintScript } from "../../../src/tools/files/validators/script-findings.js";
import { commandLine } from "../../support/cli.js";

const cli = commandLine();
const create = (rule: string) =>
  `db.createCollection("c", { validator: { $jsonSchema: { properties: { n: ${rule} } } } });\n`;
const ofType = (type: string) => create(`{ bsonType: "${type}" }`);
const LOOSEN = 'db.runCommand({ collMod: "c", validator: { $jsonSchema: { required: ["n"] } } });';

test.each([
  [0, "none invalid", `${ofType("date")}db.c.insertOne({ n: new Date() });`],
  [0, "none invalid", `${ofType("object")}db.c.insertOne({ n: { $date: "soon" } });`],
  [1, "ISODate(", `${ofType("date")}db.c.insertOne({ n: { $date: "2026-01-02T03:04:05Z" } });`],
  [1, "seed.js:1: the server refuses", `${create('{ type: "integer" }')}db.c.insertOne({ n: 1 });`],
  [2, "needs running", `${ofType("int")}db.c.insertMany([{ n: 1 }, { n: f() }]);`],
  [2, "line 3 replaces", `${ofType("int")}db.c.insertOne({ n: "x" });\n${LOOSEN}`],
])("check of a script gives %i, and says %j", async (status, words, text) => {
  const result = await cli.run(["check", cli.file("seed.js", text), "--schema", "seed.js"]);
  expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringContaining(words)]);
});

test.each([
  [0, ",n\n0,1\n"],
  [1, "n\n007\n"],
  [1, "n,m\n1,2\n,\n"],
  [2, ""],
])("check gives %i for a good file and %j", async (status, text) => {
  const files = [cli.file("good.csv", "n\n1\n"), cli.file("d.csv", text)];
  expect((await cli.run(["check", ...files, "--schema", cli.file("s.json", { required: ["n"] })])).status).toBe(status);
});

test("a repeated _id is found beyond the first table of them", () => {
  const ids = new FileIds();
  for (let id = 0; id < 1_500_010; id++) ids.faultOf(id);
  expect([1, 1_500_005, -1].map((id) => ids.faultOf(id)?.keyword)).toEqual(["unique", "unique", undefined]);
});

test.each([
  ['db.createCollection("c", { validator: { a: 1 }, capped: true, size: big(), writeConcern: { w: 1 } })', []],
  ['db.runCommand({ collMod: "c", validator: { a: 1 }, expireAfterSeconds: 5, cappedMax: 5 })', []],
  ['db.createCollection("c", { validator: { a: 1 }, validationaction: "warn" })', ["unknown-option"]],
  ['db.createCollection("c", { $jsonSchema: { required: ["a"] } })', ["unknown-option"]],
  ['db.runCommand({ collMod: "c", collation: { locale: "en" } })', ["unknown-option"]],
  ['db.createCollection("c", { capped: true })', ["invalid-option"]],
  ['db.createCollection("c", { validator: { a: 1 }, timeseries: { timeField: "t" } })', ["invalid-option"]],
  ['db.createCollection("c", { validator: { required: ["a"] } })', ["keyword-outside-schema"]],
  ['db.createCollection("c"), { validator: { a: 1 } }', ["stray-options"]],
  [create('{ minimum: { $numberLong: "5" } }'), ["extended-json-in-script"]],
])("lint of %j finds %j", (text, rules) => {
  expect(lintScript(new Script(text), false).findings.map(({ finding }) => finding.rule)).toEqual(rules);
});

test("lint tells each refused option once, in a script and in JSON", async () => {
  const options = { validator: { $jsonSchema: { required: ["a"] } }, validationaction: "warn" };
  const script = `db.createCollection("a", ${JSON.stringify(options)}); db.createCollection("b", { size: 5 });`;
  const ofScript = await cli.run(["lint", "-", "--json"], script);
  expect([ofScript.status, ofScript.json().map(({ name }) => name)]).toEqual([1, ["a", "b"]]);
  expect(await cli.run(["lint", cli.file("s.json", options)])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('did you mean "validationAction"?'),
  });
});

test("lint gives 2 where a script sets a validator that is not in the file", async () => {
  const script = `${ofType("int")}exports.add = (db, validator) => db.createCollection("d", { validator });`;
  expect(await cli.run(["lint", cli.file("s.js", script)])).toMatchObject({ status: 2, stdout: "No findings\n" });
});

test("convert and infer do not give 0 for a validator that would refuse what it is for", async () => {
  const impassable = { required: ["n"], properties: { n: { bsonType: "int", minimum: 2, maximum: 1 } } };
  expect((await cli.run(["convert", cli.file("s.json", impassable)])).status).toBe(1);
  expect((await cli.run(["infer", cli.file("s.js", "db.a.insertMany([{ n: 1 }, { n: f() }])")])).status).toBe(2);
});

test.each([
  ["check", "d.json", `{"a":[${"{},".repeat(500_000)}{}]}`, "1,000,000 values"],
  ["lint", "s.json", `{"enum":[${"1,".repeat(100_000)}1]}`, "100,000 values"],
  ["lint", "s.yaml", `enum:\n${"- 1\n".repeat(100_000)}`, "200,000 names and values"],
  ["explain", "e.txt", `{ code: 121, a: [${"1,".repeat(500_000)}1] }`, "500,000 values"],
])("%s states the limit that %s is over", async (command, name, text, limit) => {
  const schema = command === "check" ? ["--schema", cli.file("a.json", { required: ["a"] })] : [];
  expect(await cli.run([command, cli.file(name, text), ...schema])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(limit),
  });
});

const explain = async (text: string) => pastedText(await explainPasted(text, "paste", () => {}));
const UNMET = [{ operatorName: "required", specifiedAs: { required: ["keel"] }, missingProperties: ["keel"] }];
const RUST = `Some(Document({"failingDocumentId": Int32(1), "details": Document({"operatorName": String("$jsonSchema"),
  "schemaRulesNotSatisfied": Array([Document({"operatorName": String("properties"), "propertiesNotSatisfied": Array([
  Document({"propertyName": String("keel"), "details": Array([Document({"operatorName": String("enum"),
  "specifiedAs": Document({"enum": Array([Null, Boolean(true), Int32(2,),])}), "consideredValue": Double(1.5)})])})])})])})}))`;

test.each([
  [JSON.stringify(UNMET), "keel is required"],
  [JSON.stringify({ message: "Bad request", errors: UNMET }, null, 2), "keel is required"],
  [
    `Error { kind: Write(WriteError(WriteError { code: 121, details: ${RUST} })), labels: {} }`,
    "null, true, 2, found 1.5",
  ],
  [
    `InsertMany(InsertManyError { write_errors: Some([IndexedWriteError { index: 3, code: 121, details: ${RUST} }]) })`,
    "keel must be",
  ],
  ["MongoServerError: Document failed validation", "errInfo is not in this text"],
])("explain reads paste %#", async (text, words) => {
  expect(await explain(text)).toContain(words);
});

test.each([
  ["WriteError{code=121, message='Document failed validation', d", "the text ends before"],
  [`${JSON.stringify(UNMET)} } ] }`, "only a part"],
  ["user is not allowed to do action [collMod] on [yard.crates]", "dbAdmin on yard"],
])("explain refuses %j with its cause", async (text, words) => {
  await expect(explain(text)).rejects.toThrow(words);
});
