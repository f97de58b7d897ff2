import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { BSON } from "mongodb";
import { describe, expect, test } from "vitest";
import { installMongoimport } from "../../scripts/mongod/conda.mjs";
import { readDocuments } from "../../src/tools/files/documents/index.js";
import { commandLine } from "../support/cli.js";
import { scratchDatabase } from "../support/database.js";

const MONGOIMPORT = installMongoimport();
const server = await scratchDatabase();
const cli = commandLine();
const TYPES = ["--columnsHaveTypes"];

const canonical = ({ _id, ...fields }: BSON.Document) =>
  BSON.EJSON.stringify(BSON.deserialize(BSON.serialize(fields), { promoteValues: false }), { relaxed: false });

async function imported(name, content, flags: string[] = [], validator = {}) {
  const collection = await server.collection({ validator });
  const type = name.split(".")[1];
  const { status } = spawnSync(
    MONGOIMPORT,
    [
      ...["--uri", server.uri, "--db", server.db.databaseName, "--collection", collection.collectionName],
      ...["--file", join(cli.folder, cli.file(name, content)), "--maintainInsertionOrder"],
      ...(type === "json" ? [] : ["--type", type, "--headerline"]),
      ...flags,
    ],
    { env: { ...process.env, TZ: "UTC" } },
  );
  return { status, documents: (await collection.find({}, { promoteValues: false }).toArray()).map(canonical) };
}

async function read(name, content, given: string[] = []) {
  const flags = Object.fromEntries(given.map((flag) => [flag.slice(2), true]));
  const [warnings, documents]: string[][] = [[], []];
  const path = join(cli.folder, cli.file(name, content));
  for await (const batch of readDocuments(path, { flags, warn: (text) => warnings.push(text) }))
    documents.push(...batch.filter(({ fault }) => !fault).map(({ document }) => canonical(document)));
  return { warnings, documents };
}

describe("we make the documents that mongoimport makes", () => {
  test.each([
    ["d.csv", "a,b\n007,+5\n2147483648,9223372036854775808\n5.,1e3\n1_000,0x1p-2\ninf,NaN\n0x10,1e999\ntrue,-0\n"],
    ["d.csv", '\ufeffa , b.c\r\n x ," y "\r\n"p\r\nq","r\rs"\r\n\r\n1'],
    ["d.csv", ",name,n,ok,at\n0,x,1.0,True,2024-01-31 12:00:00\n1,,,False,\n"],
    ["d.csv", 'a\n""\n1\n""'],
    ["d.csv", "a,b,\n1,2,\n1,2,3,4\n"],
    ["d.tsv", '\ta\n0\t"x"\n1\t 5 \n'],
    ["d.tsv", 'a\n x\n"y"\n'],
    ["d.csv", 'a,b.c,d\n"", ,1\n,,\n', ["--ignoreBlanks"]],
    ["d.csv", "t.0,t.1,u.0.0,u.0.1,v.0.a,v.0.b,w.01\n1,2,3,4,5,6,7\n", ["--useArrayIndexFields"]],
    ["d.csv", "t.0.a,t.1.a,t.1.b,u.0,u.1\n,2,3,4,\n", ["--useArrayIndexFields", "--ignoreBlanks"]],
    ["d.tsv", "a.b.string()\tc.date(Jan 2, 2006)\td.int32()\n01\tMay 3, 2021\t\n", [...TYPES, "--ignoreBlanks"]],
    ["d.json", '{"a":5,"b":5.0,"c":2147483648,"d":{"$date":"2024-01-31T12:00:00+0100"}}\r{"a":{"$numberLong":"1"}}'],
  ])("the documents are the same for %s with %j", async (name, content, flags = []) => {
    const { documents } = await read(name, content, flags);
    expect(await imported(name, content, flags)).toEqual({ status: 0, documents });
  });
});

describe("a typed column takes the cells that mongoimport takes", () => {
  const NUMBERS = "5|-0|+7|007|2147483648|9223372036854775808|1.0|.5|5.|1e3|1_000|0x10|inf|-Infinity|NaN|1e999|x|";
  test.each([
    ...["auto()", "string()", "int32()", "int64()", "double()", "decimal()"].map((type) => [type, NUMBERS]),
    ["decimal()", "9.990|1E-6176|1E-7000|1234567890123456789012345678901234|12345678901234567890123456789012345"],
    ["boolean()", "true|True|FALSE|1|0|yes|t|2|"],
    ["binary(hex)", "0aFF|0|zz|"],
    ["binary(base64)", "AQI=|AQI|AQ==|A===|A-_B|AQID"],
    ["binary(base32)", "AEBA====|AE======|AEB=====|aeba====|MZXW6YTB|MZXW6"],
    ["date(2006-01-02)", "2024-02-29|2023-02-29|2024-2-9|2024-13-01|2024-00-10|0001-01-01|2024-01-31 10:00|"],
    [
      "date_go(2006-01-02T15:04:05Z07:00)",
      "2024-01-31T12:00:00Z|2024-01-31T2:00:00.1239-05:30|2024-01-31T24:00:00Z|2024-01-31T12:00:60Z|2024-01-31T12:00:00+0100",
    ],
    ["date(1/2/06 3:04 PM)", "1/2/69 12:05 AM|12/31/68 12:05 PM|01/02/24   1:05 PM|1/2/24 13:05 PM|1/2/24 1:05 pm"],
    [
      "date(Mon, _2 January 2006 MST)",
      "Tue,  3 may 2021 UTC|Xyz, 3 May 2021 UTC|Tue, 13 May 2021 CEST|Tue, 3 May 2021 Z",
    ],
    ["date(15:04:05.000 -0700)", "10:00:00.123 +0100|10:00:00,123 -0000|10:00:00.12 +0100|10:00:00.123 Z"],
    ["date(20060102 \\(05.999\\))", "20240131 (07)|20240131 (07.5)|2024131 (07)"],
    ["date_ms(yyyy-MM-dd H:mm:ss zzz)", "2024-01-31 7:08:09 +02:00|2024-01-31 7:8:09 +02:00"],
    ["date_ms(dddd d MMM yy h:m tt)", "Friday 5 Jan 24 7:8 PM|Fri 5 Jan 24 7:8 PM"],
    ["date_oracle(dd-Mon-yyyy HH24:MI:SS)", "31-JAN-2024 23:08:09|31-01-2024 23:08:09"],
  ])("the same cells are taken and skipped under %s", async (type, cells) => {
    const rows = cells.split("|").map((cell, index) => `${index}\t${cell}\n`);
    const content = `n.int32()\ta.${type}\n${rows.join("")}`;
    const { documents } = await read("d.tsv", content, TYPES);
    expect(documents).not.toEqual([]);
    expect(await imported("d.tsv", content, [...TYPES, "--parseGrace", "skipRow"])).toEqual({ status: 0, documents });
  });
});

describe("where mongoimport fails or stores something else, we warn", () => {
  const date = (text) => `{"a":{"$date":"${text}"}}`;
  test.each([
    [/UTF-16/, "d.csv", Buffer.from("\ufeffa,b\r\n1,2\r\n", "utf16le")],
    [/UTF-16/, "d.json", Buffer.from('\ufeff{"a":1}', "utf16le")],
    [/gunzip/, "d.json", gzipSync('{"a":1}')],
    [/two byte-order marks/, "d.csv", "\ufeff\ufeffa,b\n1,2\n"],
    [/:2: .*byte-order mark/, "d.json", '{"a":1}\n\ufeff{"a":2}'],
    [/:1: .*no seconds/, "d.json", date("2024-01-31T12:00Z")],
    [/:1: .*hour 24/, "d.json", date("2024-01-31T24:00:00Z")],
    [/\$type before \$binary/, "d.json", '{"a":{"$type":"00","$binary":"AQI="}}'],
    [/:2: .*one array/, "d.json", '[{"a":1}]\n[{"a":2}]', ["--jsonArray"]],
    [/refuses --ignoreBlanks/, "d.json", '{"a":1}', ["--ignoreBlanks"]],
    [/:3: .*drops this last row/, "d.tsv", "a\tb\n1\t2\n3\t4"],
    [/:2: .*drops this last row/, "d.tsv", "a\n1"],
    [/:1: .*CR alone/, "d.csv", "a,b\r1,2\r"],
    [/:1: .*CR alone/, "d.tsv", "a\tb\r1\t2\r"],
    [/:2: .*CR alone/, "d.csv", "a,b\n1,2\r3,4\n"],
    [/:1: .*space around/, "d.tsv", "a \tb\n1\t2\n"],
    [/:1: .*space around/, "d.csv", '"a ",b\n1,2\n'],
    [/:3: .*blank line/, "d.csv", "a,b\n1,2\n  \n"],
    [/:3: .*blank line/, "d.tsv", "a\tb\n1\t2\n\n"],
    [/:1: .*for the header/, "d.tsv", "\na\tb\n1\t2\n"],
    [/semicolons/, "d.csv", "a;b\n1;2\n"],
    [/:1: .*line 2/, "d.csv", "Stock\na,b\n1,2\n"],
    [/:1: .*line 2/, "d.csv", "sep=,\na,b\n1,2\n"],
    [/--type csv/, "d.tsv", "a,b\n1,2\n"],
    [/--jsonArray/, "d.jsonl", '[{"a":1}]'],
    [/--type tsv/, "d.csv", "a\tb\n1\t2\n"],
    [/:3: .*stops/, "d.csv", "a,field2\n1,2\n1,2,3\n"],
    [/:3: .*stops/, "d.csv", "a.int32()\n1\nx\n2\n", TYPES],
    [/:2: .*stops/, "d.csv", "t.0,t.1\n,1\n", ["--useArrayIndexFields", "--ignoreBlanks"]],
  ])("the warning matches %s for %s, and mongoimport does differ", async (warning, name, content, flags = []) => {
    const { documents, warnings } = await read(name, content, flags);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
    expect(await imported(name, content, flags)).not.toEqual({ status: 0, documents });
  });
});

test.each([
  [",,a\n0,1,x\n", /no name/],
  ["a.string(),b\n1,2\n", /"b" has no type/, TYPES],
  ["a.int()\n1\n", /lacks; it knows .*int32/, TYPES],
  ["a.int32(8)\n1\n", /takes none/, TYPES],
  ["a.binary()\n1\n", /base64/, TYPES],
  ["t.1,t.0\n1,2\n", /out of order/, ["--useArrayIndexFields"]],
  ["t.0,t.a\n1,2\n", /clashes/, ["--useArrayIndexFields"]],
])("both refuse the header of %j", async (content, message, flags = []) => {
  await expect(read("d.csv", content, flags)).rejects.toThrow(message);
  expect(await imported("d.csv", content, flags)).toEqual({ status: 1, documents: [] });
});

test.each([
  ["string", "01234"],
  ["bool", "True"],
  ["bool", "1"],
  ["double", "4"],
  ["long", "4"],
  ["decimal", "9.99"],
  ["date", "2024-01-31"],
  ["date", "2024-01-31 12:00:00.250"],
  ["date", "2024-01-31T12:00Z"],
  ["date", "2024-01-31 12:00:00+01:00"],
  ["date", "2024-01-31T12:00:00-0500"],
])("the hint for the %s %s works when followed", async (bsonType, cell) => {
  const validator = { $jsonSchema: { properties: { a: { bsonType } } } };
  const files = [cli.file("d.csv", `a,b\n${cell},1\n`), "--schema", cli.file("s.json", validator)];
  const [{ hint }] = (await cli.run(["check", ...files, "--json"])).json().groups;
  const heading = /write (.*) in the header/.exec(hint)?.[1];
  const { documents } = await imported("d.csv", `${heading},b.auto()\n${cell},1\n`, TYPES, validator);
  expect(documents).toHaveLength(1);
});
