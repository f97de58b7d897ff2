import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BSON } from "mongodb";
import { afterAll, describe, expect, test } from "vitest";
import { readSchemaFile } from "../../../src/tools/files/validators/schema-file.js";

const folder = mkdtempSync(join(tmpdir(), "mongo-why-"));
afterAll(() => rmSync(folder, { recursive: true }));

function read(content, name = "schema.txt") {
  writeFileSync(join(folder, name), content);
  return readSchemaFile(join(folder, name));
}

const ID = "6b28b147c7c4bc42ee5cc85d";
const UUID = "3b241101-e2bb-4255-8caf-4136c566a962";

describe.each([
  ["JSON", '{\n"required": ["é"],\n"minProperties": 1\n}'],
  ["JSON with comments", '// one\n{\n"required": ["é"], /* two */\n"minProperties": 1,\n} // three'],
  ["YAML", "# one\n---\nrequired:\n  - é\nminProperties: 1\n---\n"],
  ["shell syntax", "({ required: ['é',],\nminProperties: 1 });\n"],
])("a schema in %s", (_, text) => {
  test.each([
    ["as it is", text],
    ["with a byte-order mark and CRLF", `\ufeff\r\n${text.replaceAll("\n", "\r\n")}`],
    ["in a Markdown fence", `\`\`\`js\n${text}\n\`\`\`\n`],
    ["in UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ])("is read %s", async (_, content) => {
    expect(await read(content)).toEqual({ required: ["é"], minProperties: 1 });
  });
});

test.each([
  [`ObjectId('${ID}')`, new BSON.ObjectId(ID)],
  [`{ "$oid": "${ID}" }`, new BSON.ObjectId(ID)],
  ['NumberDecimal("0.10")', new BSON.Decimal128("0.10")],
  ["NumberLong(9007199254740993)", BSON.Long.fromString("9007199254740993")],
  ["NumberInt(5)", new BSON.Int32(5)],
  ["Double(5)", new BSON.Double(5)],
  ['ISODate("2026-03-01")', new Date("2026-03-01")],
  ['new Date("2026-03-01T10:00:00Z")', new Date("2026-03-01T10:00:00Z")],
  ['{ "$date": { "$numberLong": "5" } }', new Date(5)],
  [`UUID("${UUID}")`, new BSON.UUID(UUID)],
  ["Timestamp({ t: 1, i: 2 })", new BSON.Timestamp({ t: 1, i: 2 })],
  ["MinKey()", new BSON.MinKey()],
  ['{ "$symbol": "a" }', new BSON.BSONSymbol("a")],
  ['{ "$code": "a" }', new BSON.Code("a")],
  ["/^a\\d/i", new BSON.BSONRegExp("^a\\d", "i")],
  ["16 * 1024", 16384],
  ['{ "$regex": "a", "$options": "i" }', { $regex: "a", $options: "i" }],
  ['{ "$ref": "#/a", "$id": "b" }', { $ref: "#/a", $id: "b" }],
  ['{ "$type": "int" }', { $type: "int" }],
])("reads the value %s", async (source, value) => {
  expect(await read(`{ "a": ${source} }`)).toStrictEqual({ a: value });
});

test.each(['{"a": @}', "{a: @}", "a: @"])("keeps large integers exact in %s", async (form) => {
  expect((await read(form.replace("@", "[-9223372036854775808, 9007199254740993, 18446744073709551617]"))).a).toEqual([
    BSON.Long.MIN_VALUE,
    BSON.Long.fromString("9007199254740993"),
    new BSON.Decimal128("18446744073709551617"),
  ]);
});

test.each(['{"__proto__": {"a": 1}}', "{__proto__: {a: 1}}", "__proto__:\n  a: 1"])(
  "takes __proto__ for a name in %s",
  async (text) => {
    expect(Object.entries(await read(text))).toEqual([["__proto__", { a: 1 }]]);
  },
);

test("follows YAML's aliases and merges", async () => {
  expect(await read("a: &base { b: 1 }\nc:\n  <<: *base\n  d: no")).toEqual({ a: { b: 1 }, c: { b: 1, d: "no" } });
});

test("keeps the spelling of a YAML key that looks like a number, a boolean or null", async () => {
  expect(await read("007: 010\n1.50: 1.50\nTrue: True\n~: ~\nday: 2024-01-31")).toStrictEqual({
    "007": 10,
    "1.50": 1.5,
    True: true,
    "~": null,
    day: "2024-01-31",
  });
});

test("takes $oid under properties for a field's name in YAML", async () => {
  expect(await read("properties:\n  $oid: { type: string }")).toEqual({ properties: { $oid: { type: "string" } } });
});

test("reads YAML in braces only from a file that is named so", async () => {
  expect(await read("{ bsonType: object }", "schema.yaml")).toEqual({ bsonType: "object" });
  await expect(read('{ "a": tru }', "schema.yaml")).rejects.toThrow("tru is not a value");
});

const aliasBomb = Array.from(
  { length: 12 },
  (_, level) => `a${level}: &a${level} [${Array(9).fill(level ? `*a${level - 1}` : 1)}]`,
).join("\n");

test.each([
  ["an empty file", " \n// nothing\n", /txt: this is empty/],
  ["a scalar", "\nhello", /:2: a schema is an object/],
  ["a lost comma", '{\n"a": 1\n"b": 2}', /:3: unexpected/],
  ["a lost comma between arrays", '{"a": [\n[1] [0]]}', /:2: .* is not a plain value/],
  ["a lost comma before a sign", '{"a": [1 -2]}', /:1: .* is not a plain value/],
  ["a comma too many", '{"a": [1,,2]}', /:1: .* comma too many/],
  ["a lost opening brace", '"a": 1,\n"b": 2\n}', /:3: not valid/],
  ["a text cut short", '{\n"a": [1,\n', /:2: the text ends/],
  ["two values", '{"a": 1}\n{"a": 2}', /:2: there is more/],
  ["a bare word", '{\n"a": True}', /:2: True is not a value/],
  ["a lone backslash", '{\n"pattern": "\\d"}', /:2: \\d is not an escape/],
  ["a leading zero", '{"a": 010}', /:1: 010 starts with a zero/],
  ["a repeated key in JSON", '{"a": 1,\n"\\u0061": 2}', /:2: .* twice/],
  ["a repeated key in YAML", "a: 1\na: 2", /:2: .* duplicated mapping key/],
  ["several YAML documents", "a: 1\n---\na: 2", /:3: a second YAML document/],
  ["a no-break space in YAML", "a:\n  b:\u00a01", /:2: .* no-break space/],
  ["an unknown YAML tag", "a: !include b", /:1: .*!include/],
  ["an alias bomb", aliasBomb, /:\d+: the YAML aliases expand too far/],
  ["a circular alias", "a: &a\n  b: *a", /:2: .* contains itself/],
  ["a template's placeholder in YAML", "a: 1\nb: {{ c }}", /:2: a key must be text/],
  ["a script", 'db.createCollection("a", { validator: {} })', /:1: this is a script/],
  ["a call", "{\na: process.exit(1) }", /:2: .* never run/],
  ["a function", "{ a: () => 1 }", /:1: .* never run/],
  ["an unknown constructor", "{ a: Money(1) }", /:1: Money\(1\) is not a known/],
  ["a value that changes", "{ a: new Date() }", /:1: .* not a fixed value/],
  ["a bad id", "{\na: ObjectId('xyz') }", /:2: .* not valid/],
  ["a bad date", "{ a: new Date('soon') }", /:1: .* not valid/],
  ["an int that overflows", "{ a: NumberInt(3000000000) }", /:1: .* not valid/],
  ["a bad wrapper in JSON", '{\n"a": {"$numberInt": "x"}}', /:2: .* not valid/],
  ["a bad wrapper in YAML", "a:\n  $date: soon", /:2: .* not a valid \$date/],
  ["endless nesting", "[".repeat(100_000), /nested too deeply|stack space/],
])("refuses %s in one line", async (_, text, message) => {
  const error = await read(text).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: "UserError", message: expect.stringMatching(message) });
  expect(error.message).toMatch(/^.*schema\.txt.*$/);
});
