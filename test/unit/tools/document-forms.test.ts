import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { BSON } from "mongodb";
import { describe, expect, test } from "vitest";
import { typeOf } from "../../../src/mongo/bson/type.js";
import { readDocuments } from "../../../src/tools/files/documents/index.js";
import { shellDocuments } from "../../../src/tools/files/documents/shell-documents.js";
import { tableDocuments } from "../../../src/tools/files/documents/table-documents.js";
import { commandLine } from "../../support/cli.js";

const cli = commandLine();
async function collect(batches) {
  const all = [];
  for await (const batch of batches) all.push(...batch);
  return all;
}
const read = (name, content) => collect(readDocuments(join(cli.folder, cli.file(name, content))));
const documentsOf = async (name, content) => (await read(name, content)).map(({ document }) => document);
const check = (name, content, schema) =>
  cli.run(["check", cli.file(name, content), "--schema", cli.file("schema.json", schema), "--json"]);

describe("tables", () => {
  // The types are those that mongoimport 100.13 gives.
  test.each([
    ["007", "int"],
    [" +5 ", "int"],
    ["2147483648", "long"],
    ["9223372036854775808", "double"],
    ["5.", "double"],
    ["1e3", "double"],
    ["1_000", "double"],
    ["0x1p-2", "double"],
    ["inf", "double"],
    ["NaN", "double"],
    ['"5"', "int"],
    ["0x10", "string"],
    ["1e999", "string"],
    ["true", "string"],
    ["", "string"],
  ])("the cell %j is a %s", async (cell, type) => {
    expect(typeOf((await documentsOf("d.csv", `a,b\n${cell},1\n`))[0].a)).toBe(type);
  });

  test.each([
    ["CSV", "d.csv", 'name,size.w\n"a ""b""",1\n\nc\n'],
    ["CSV with CR", "d.txt", 'name, size.w\r"a ""b""",1\r\rc'],
    ["TSV", "d.tsv", 'name\tsize.w\r\na "b"\t1\r\n\r\nc\r\n'],
  ])("%s is nested, and has its lines", async (_, name, text) => {
    const expected = [
      { document: { name: 'a "b"', size: { w: 1 } }, line: 2 },
      { document: { name: "c" }, line: 4 },
    ];
    for (const content of [text, gzipSync(Buffer.from(`\ufeff${text}`, "utf16le"))])
      expect(await read(name, content)).toEqual(expected);
  });

  test.each([
    ["name;qty\r\nx, y;1\r\n", 2, [/semicolons/]],
    ['"name";"qty"\n"x, y";1\n', 2, [/semicolons/]],
    ['Stock "March"\n\nname,qty\n"x, y",1\n', 4, [/:1: .*line 3/]],
    ['Stock,,\r\n,,\r\nname,qty\r\n"x, y",1\r\n', 4, [/:1: .*line 3/]],
    ["Stock, March\nname;qty\nx, y;1\nx, y;1\n", 3, [/line 2/, /semicolons/]],
    ["sep=;\nname;qty\nx, y;1\n", 3, [/line 2/, /semicolons/]],
    ["Stock\nname\tqty\nx, y\t1\n", 3, [/line 2/, /--type tsv/]],
  ])("%j is read as it was meant, with the remedy", async (text, line, remedies) => {
    const warnings: string[] = [];
    const path = join(cli.folder, cli.file("d.csv", text));
    const [first] = await collect(readDocuments(path, { warn: (warning) => warnings.push(warning) }));
    expect(first).toEqual({ document: { name: "x, y", qty: 1 }, line });
    expect(warnings).toEqual(remedies.map((remedy) => expect.stringMatching(remedy)));
  });

  test.each([
    ["id,tags\n1,a;b;c\n2,d;e;f\n", { id: 1, tags: "a;b;c" }],
    ["a;b\n1,5;1,200\n", { a: 1.5, b: "1,200" }],
    ["note\none; two\nthree\nfour\n", { note: "one; two" }],
    ["Stock, March\nid,a,b\n1,2,3\n", { id: 1, a: 2, b: 3 }],
  ])("a separator in a cell or a title does not mislead: %j", async (text, document) => {
    expect((await documentsOf("d.csv", text))[0]).toEqual(document);
  });

  test.each([
    ["a|b\n1,5|2", /separated by bars/],
    ["a,b\n1,2,3", /:2: .*title/],
    ['Report\na,b\n1,2\n3,x"y', /:4: a quote/],
    [`${"a,".repeat(100_000)}a\n1`, /100,000 names/],
    ["Report,,\na,b,c", /:1: column 2 has no name/],
    ["a,a.b\n1,2", /:1: .*clashes/],
    ['a,b\n1,2\n3,x"y', /:3: a quote/],
    ['a,b\n1,"2', /never closed/],
    [`a,b\n1,${"x".repeat(17_000_000)}`, /16 MB/],
    [`${"a.".repeat(200)}a,b\n1,2`, /180 levels/],
  ])("names the cause, case %#", async (text, message) => {
    await expect(read("d.csv", text)).rejects.toThrow(message);
  });
});

describe("what an import would do", () => {
  const SCHEMA = { required: ["zip"], properties: { zip: { bsonType: "string" }, qty: { bsonType: "int" } } };
  const checkTable = async (content, ...flags) =>
    (
      await cli.run(["check", cli.file("d.csv", content), "--schema", cli.file("s.json", SCHEMA), "--json", ...flags])
    ).json();

  test("what mongoimport would lose gives the status 1, and is in the JSON too", async () => {
    const { status, stderr, json } = await check("d.tsv", "zip\tqty\nA\t1", SCHEMA);
    expect(json()).toMatchObject({
      total: 1,
      invalid: 0,
      warnings: [expect.stringMatching(/^d.tsv:2: mongoimport drops/)],
    });
    expect([status, stderr]).toEqual([1, `warning: ${json().warnings[0]}\n`]);
    expect((await check("d.tsv", "zip\tqty\nA\t1\n", SCHEMA)).json()).toEqual({ total: 1, invalid: 0, groups: [] });
  });

  test("line ends are seen wherever the chunks end", async () => {
    const sample = 'a,b\r\n"x\ry",1\r\n""\r\n \r\n2,3\r4,5';
    for (const size of [1, 2, 3, 100]) {
      async function* chunks() {
        for (let start = 0; start < sample.length; start += size) yield sample.slice(start, start + size);
      }
      const warnings: string[] = [];
      const rows = await collect(
        tableDocuments(chunks(), { sample, label: "d", flags: {}, warn: (text) => warnings.push(text) }),
      );
      expect(rows.map(({ line }) => line)).toEqual([2, 4, 6, 7]);
      expect(warnings).toEqual([expect.stringMatching(/^d:5: a blank/), expect.stringMatching(/^d:6: .*CR alone/)]);
    }
  });

  test("hints name mongoimport's flags", async () => {
    const hints = (await checkTable("zip,qty\n1984,\n")).groups.map(({ hint }) => hint);
    expect(hints).toEqual([
      expect.stringContaining("--ignoreBlanks"),
      expect.stringMatching(/zip.string\(\).*--columnsHaveTypes/),
    ]);
    expect((await checkTable("zip.string(),qty.auto()\n1984,\n", "--columnsHaveTypes", "--ignoreBlanks")).invalid).toBe(
      0,
    );
  });

  test("a cell that does not fit its column's type is invalid", async () => {
    expect(await checkTable("zip.string(),qty.int32()\nA,1\nB,1.0\n", "--columnsHaveTypes")).toMatchObject({
      total: 2,
      groups: [{ keyword: "columnType", path: "qty", examples: [{ line: 3 }] }],
    });
  });

  test("lost zeros are told once for each column, by infer too", async () => {
    const { stderr } = await cli.run(["infer", cli.file("d.csv", "zip,n\n12345,0\n01234,0.5\n00501,-0\n")]);
    expect(stderr).toMatch(
      /^warning: d.csv:3: "01234" loses its leading zeros.*zip.string\(\).*\nd.csv: all 3 documents\n/,
    );
    expect(stderr.match(/warning:/g)).toHaveLength(1);
  });

  test("the index of pandas is a field with no name, and comments are no header", async () => {
    expect(await checkTable(",zip\n0,A\n")).toMatchObject({
      invalid: 0,
      warnings: [expect.stringContaining("index=False")],
    });
    expect((await checkTable("# Made today\n# By us\nzip,qty\nA,1\n")).warnings).toEqual([
      expect.stringContaining("the real one, which is line 3"),
    ]);
  });

  test("a closed schema refuses the column with no name, and not the document", async () => {
    const closed = cli.file("s.json", { additionalProperties: false, properties: { _id: {}, zip: {} } });
    const { stdout } = await cli.run(["check", cli.file("d.csv", ",zip\n0,A\n"), "--schema", closed]);
    expect(stdout).toContain('"" is not allowed');
  });

  test.each(["", "zip,qty\n"])("%j is not called fine", async (content) => {
    const { stdout } = await cli.run(["check", cli.file("d.csv", content), "--schema", cli.file("s.json", SCHEMA)]);
    expect(stdout).toBe("No documents, so nothing was checked\n");
  });
});

test("infer escapes control characters in names", async () => {
  const name = "a\u001b\u007f\u009b\u202e";
  const { stdout, json } = await cli.run(["infer", cli.file("d.json", { [name]: 1 })]);
  expect(stdout).toMatch(/^[ -~\n]*$/);
  expect(json().$jsonSchema.required).toEqual([name]);
});

describe("shell syntax", () => {
  const text = `// seed\nuse shop\ndb.orders.insertMany([\n{ _id: ObjectId(), at: new Date(), note: 'it\\'s }', re: /[}']/ }, /* { */\n{ "n": NumberLong(5) },\n]);\n`;

  test("is read wherever the chunks end", async () => {
    for (const size of [1, 2, 7, 1000]) {
      async function* chunks() {
        for (let start = 0; start < text.length; start += size) yield text.slice(start, start + size);
      }
      const located = await collect(shellDocuments(chunks(), "seed"));
      expect(located.map(({ document, line }) => [line, ...Object.values(document).map(typeOf)])).toEqual([
        [4, "objectId", "date", "string", "regex"],
        [5, "long"],
      ]);
    }
    expect((await check("seed", text, {})).json().total).toBe(2);
  });

  test.each([
    ["[{ a: 1 },\n{ a: f() }]", /:2: f\(\)/],
    ["[{ a: 1 }], { ordered: false }", /only documents/],
    ["{ a: 1 }\ndb.a.drop()", /:2: expected a document/],
    [`db.a.drop();\ndb.a.insertMany([${"{},".repeat(400_000)}])`, /:1: .*a script this large/],
    ["[{ a: 1 }", /ends inside the array/],
    ["{a:".repeat(100_000), /180 levels/],
    [`{a:[${"1,".repeat(400_000)}]}`, /too large/],
  ])("names the cause, case %#", async (content, message) => {
    await expect(read("d.js", content)).rejects.toThrow(message);
  });
});

test("deprecated types keep their type", async () => {
  const bytes = Buffer.from(BSON.serialize({ list: [null], pointer: "a".repeat(13) }));
  bytes[bytes.indexOf(0x0a)] = 0x06;
  const pointer = bytes.indexOf("pointer");
  bytes[pointer - 1] = 0x0c;
  bytes.set([2, 0, 0, 0, 0x61, 0], pointer + 8);
  const json = `{"list":[{"$undefined":true}],"pointer":{"$dbPointer":{"$ref":"a","$id":{"$oid":"${"a".repeat(24)}"}}}}`;
  for (const content of [bytes, json]) {
    const schema = (first, second) => ({
      properties: { list: { items: { bsonType: first } }, pointer: { bsonType: second } },
    });
    expect((await check("old", content, schema("undefined", "dbPointer"))).json().invalid).toBe(0);
    expect((await check("old", content, schema("null", "object"))).json().groups).toHaveLength(2);
  }
});

test("an _id that the import refuses is invalid under any validator", async () => {
  const ids = [
    "1",
    "[1]",
    '{"$regularExpression":{"pattern":"a","options":""}}',
    '{"$a":1}',
    "1.0",
    '"1"',
    '{"a":1,"b":2}',
    '{"b":2,"a":1}',
  ];
  const { groups } = (
    await check("ids.json", ids.map((id) => `{"_id":${id}}`).join("\n"), { required: ["_id"] })
  ).json();
  expect(groups.flatMap(({ examples }) => examples.map(({ line }) => line)).sort()).toEqual([2, 3, 4, 5]);
});

test("rules that need a server are counted, and are no all-clear alone", async () => {
  const query = { sku: { $type: "string" } };
  expect(await check("d.json", "{}", { ...query, $jsonSchema: { bsonType: "object" } })).toMatchObject({
    status: 2,
    stdout: "",
  });
  const { status, stdout } = await cli.run([
    "check",
    "d.json",
    "--schema",
    cli.file("s.json", { ...query, $jsonSchema: { required: ["_id"] } }),
  ]);
  expect([status, stdout]).toEqual([2, "1 document, none invalid; 1 rule not checked\n"]);
});

test("a dump is checked against its own metadata", async () => {
  mkdirSync(join(cli.folder, "dump/shop"), { recursive: true });
  for (const [name, options] of Object.entries({
    a: { validator: { $jsonSchema: { required: ["a"] } } },
    b: { validator: { $jsonSchema: { required: ["b"] } } },
    c: {},
  })) {
    cli.file(`dump/shop/${name}.bson.gz`, gzipSync(BSON.serialize({ _id: 1, a: 1 })));
    cli.file(`dump/shop/${name}.metadata.json.gz`, gzipSync(JSON.stringify({ options, indexes: [] })));
  }
  expect((await cli.run(["check", "dump", "--json"])).json()).toMatchObject({
    total: 2,
    invalid: 1,
    groups: [{ namespace: "shop.b", path: "b" }],
  });
  expect((await cli.run(["check", "dump/shop"])).stdout).toContain("shop.c: no validator");
  expect((await cli.run(["check", "dump/shop/a.bson.gz"])).status).toBe(0);
});

test("infer takes several files", async () => {
  const { json } = await cli.run(["infer", cli.file("one.csv", "a,b\n1,2"), cli.file("two.json", { a: 1 })]);
  expect(json().$jsonSchema.required).toContain("a");
  expect(json().$jsonSchema.required).not.toContain("b");
});
