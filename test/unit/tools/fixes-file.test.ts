import { writeFileSync } from "node:fs";
import { Decimal128, Long, ObjectId } from "mongodb";
import { expect, test } from "vitest";
import { readFixesFile } from "../../../src/tools/fixes-file/read.js";
import { buildOptions, checkRules } from "../../../src/tools/fixes-file/rules.js";
import { journalPaths } from "../../support/repairs.js";

const newPath = journalPaths();

async function read(content, extension = "yaml") {
  const path = `${newPath()}-f.${extension}`;
  writeFileSync(path, content);
  const rules = (await readFixesFile(path)).flatMap((section) => section.rules);
  checkRules(rules);
  return buildOptions(rules);
}

test("a key of map is the text as it is typed", async () => {
  const keys = ["yes", "no", "null", "~", "007", "1.0", "1e3", "2024-01-01", "True", "__proto__", "$date"];
  const lines = [...keys, '"[object Object]"', '"<<"'].map((key) => `      ${key}: 1\n`);
  const { map } = await read(`c:\n  map:\n    a:\n${lines.join("")}    b: { $oid: x }\n`);
  expect(Object.keys(map.a)).toEqual([...keys, "[object Object]", "<<"]);
  expect(map.b).toEqual({ $oid: "x" });
});

test("values are Extended JSON, in YAML and in JSON, however the file is saved", async () => {
  const id = "0123456789abcdef01234567";
  const json = `{\n\t"c": {"set": {"a": {"$date": "2024-01-31T12:00:00Z"}, "b": {"$oid": "${id}"},\n\t"c": 9007199254740993, "d": {"$numberDecimal": "9.90"}, "e": null, "f": 1e-7}}\n}`;
  const yaml = `c:\n  set:\n    a: { $date: 2024-01-31T12:00:00Z }\n    b: { $oid: ${id} }\n    c: 9007199254740993\n    d: { $numberDecimal: "9.90" }\n    e: null\n    f: 0.0000001\n`;
  const utf16 = Buffer.from(`\uFEFF${yaml.replaceAll("\n", "\r\n")}`, "utf16le");
  for (const options of [await read(json, "json"), await read(yaml), await read(utf16)])
    expect(options.set).toEqual({
      a: new Date("2024-01-31T12:00:00Z"),
      b: new ObjectId(id),
      c: Long.fromString("9007199254740993"),
      d: Decimal128.fromString("9.90"),
      e: null,
      f: 1e-7,
    });
});

test.for(["", "# nothing\n", "c:\n", "c:\n  #- guess: true\nd:\n  set:\n"])("%j decides nothing", async (text) => {
  expect(await read(text)).toEqual(buildOptions([]));
});

test.for(["...\n", "---\n"])("a file may end with %j", async (end) => {
  expect((await read(`---\nc:\n  guess: true\n${end}`)).guess).toBe(true);
});

test("in quotes, any sign is part of a text", async () => {
  const { blank, set } = await read(`c:\n  blank: ["<NA>", 'a,']\n  set:\n    a: "“b” // c"\n    b: https://d/\n`);
  expect([blank, set]).toEqual([["<NA>", "a,"], { a: "“b” // c", b: "https://d/" }]);
});

test("the items of a list add up, and may repeat each other", async () => {
  const items = [
    "blank: [a]",
    "blank: [b]",
    "map: { p: { x: 1 } }",
    "map: { p: { y: 2 } }",
    "guess: true",
    "guess: true",
  ];
  expect(await read(`c:\n${items.map((item) => `  - ${item}\n`).join("")}`)).toMatchObject({
    guess: true,
    blank: ["a", "b"],
    map: { p: { x: 1, y: 2 } },
  });
});

test.for([
  ["- c", 1, "a key for each collection"],
  ["guess: true", 1, "a key for each collection"],
  ["c:\n  guess: true\n  unsett: [a]", 3, 'did you mean "unset"?'],
  ["c:\n  guess: yes", 2, "true or false"],
  ["c:\n  unset: a", 2, "unset: [note]"],
  ["c:\n  unset:\n    - a\n    - _id", 4, "would change an _id"],
  ["c:\n  set:\n    a: b\n    b..c: 1", 4, "is not a path"],
  ["c:\n  set:\n    a: 1\n    a: 2", 4, "duplicated"],
  ["c:\n  map:\n    a:\n      1: 1\n      '1': 2", 5, "duplicated"],
  ["c:\n  guess: true\nc:\n  partial: true", 3, "duplicated"],
  ["c:\n  map:\n    a: true", 3, "map: { paid"],
  ["c:\n  map:\n    a:\n      [x, y]: 1", 4, "a key must be text"],
  ["c:\n  set:\n    a: 1\n    b:\n", 4, "a value is missing"],
  ["c:\n  set: { a: 1,500 }", 2, "a value is missing"],
  ["c:\n  blank:\n    - a\n    -\n", 2, "a value is missing"],
  ["c:\n  set:\n    zip: 00123", 3, '"00123" for the text'],
  ["c:\n  blank: [NULL]", 2, '"NULL" for the text'],
  ['c:\n  set:\n    at: ISODate("2024-01-01")', 3, "Extended JSON"],
  ["c:\n  set:\n    at: { $date: 2024-02-30 }", 3, "not a valid $date"],
  ["c:\n  set:\n    a: !!js/function x", 3, "unknown tag"],
  ["c:\n  - set: { a: [<VALUE>] }", 2, "<VALUE> is still to be filled in"],
  ["c:\n  - rename: { <PATH>: a }", 2, "<PATH> is still to be filled in"],
  ["c:\n  - set: { a: <open> }", 2, "with all its signs"],
  ["c:\n  blank:\n    - a\n    - “n/a”", 4, "with all its signs"],
  ["c:\n  set:\n    a: open,\n    b: 1", 3, "with all its signs"],
  ["c:\n  set:\n    a: open // for now", 3, "with all its signs"],
  ["c:\n  - compute: { a: trim($$value) }", 2, "with all its signs"],
  ["c:\n  set:\n    at: { $date: 2024-01-31T12:00:00 }", 3, "no time zone"],
  ["c:\n  rename: { a: a.b }", 2, "cannot move"],
  ["c:\n  - set: { a.*.b: 1 }\n  - unset: ['a.$[].b']", 3, "contradicts the set at"],
  ["c:\n  - map: { a: { x: 1 } }\n  - map: { a: { x: 2 } }", 3, "contradicts the map at"],
])("the mistake in %j is named with its line", async ([text, line, words]) => {
  const { message } = await read(text).catch((error) => error);
  expect(message).toMatch(new RegExp(`^\\S+f\\.yaml:${line}: `));
  expect(message).toContain(words);
});

test.for([
  '{"c": {"set":\n{"a": tru}}}',
  '{"c": {"set":\n{"a": 1 // one\n}}}',
  '{"c/": {"blank":\n["",]}}',
  "\n// x\n{}",
])("%j is refused as JSON, although YAML would take it", async (text) => {
  await expect(read(text, "json")).rejects.toThrow(/f\.json:2: /);
});
