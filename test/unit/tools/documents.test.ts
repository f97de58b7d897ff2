import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { BSON } from "mongodb";
import { afterAll, describe, expect, test } from "vitest";
import { typeOf } from "../../../src/mongo/bson/type.js";
import { readDocuments } from "../../../src/tools/files/documents/index.js";
import { jsonDocuments } from "../../../src/tools/files/documents/json-documents.js";
import { labelOf, readText } from "../../../src/tools/files/text.js";
import { UserError } from "../../../src/tools/files/user-error.js";

const folder = mkdtempSync(join(tmpdir(), "mongo-why-"));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(content) {
  const path = join(folder, "orders");
  writeFileSync(path, content);
  return path;
}

async function collect(batches) {
  const all = [];
  for await (const batch of batches) all.push(...batch);
  return all;
}

const read = (content) => collect(readDocuments(saved(content)));
const documentsOf = async (content) => (await read(content)).map(({ document }) => document);
const readValue = async (json) => (await documentsOf(`{"value":${json}}`))[0].value;
const canonical = (value) => BSON.EJSON.stringify(value, { relaxed: false });
const dump = (documents) => Buffer.concat(documents.map((document) => BSON.serialize(document)));
const utf16 = (text) => Buffer.from(text, "utf16le");
const nested = (levels) => `${'{"a":'.repeat(levels)}1${"}".repeat(levels)}`;

async function problemOf(reading) {
  const error = await reading.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).not.toContain("\n");
  return error.message.replace(folder + sep, "");
}

describe("layouts and encodings", () => {
  const orders = [{ 名前: 'Zoë "}{" 🙂\\', tags: [1, { price: 2.5 }] }, {}, { note: null }];
  const lines = orders.map((order) => JSON.stringify(order)).join("\n");

  test.each([
    ["JSON Lines", lines],
    ["an array", JSON.stringify(orders)],
    ["an indented array", JSON.stringify(orders, null, 2)],
    ["indented documents", orders.map((order) => JSON.stringify(order, null, "\t")).join("")],
    ["CRLF and blank lines", `\r\n${lines.replaceAll("\n", "\r\n\r\n")}\r\n`],
    ["a byte-order mark", `\uFEFF${lines}`],
    ["marked UTF-16LE", utf16(`\uFEFF${lines}`)],
    ["marked UTF-16BE", utf16(`\uFEFF${lines}`).swap16()],
  ])("reads %s, plain and in gzip", async (_name, content) => {
    expect(await documentsOf(content)).toEqual(orders);
    expect(await documentsOf(gzipSync(content))).toEqual(orders);
  });

  test("reads BSON, plain and in gzip, and numbers its documents", async () => {
    expect(canonical(await documentsOf(dump(orders)))).toBe(canonical(orders));
    expect((await read(gzipSync(dump(orders)))).map(({ line }) => line)).toEqual([1, 2, 3]);
  });

  test.each([0x7b, 0x5b, 0xfeff, 0x22007b, 0x088b1f])(
    "reads BSON whose length %i looks like a signature",
    async (size) => {
      const bytes = dump([{ _id: "x".repeat(size - 15) }]);
      expect(bytes.length).toBe(size);
      expect(await read(bytes)).toHaveLength(1);
    },
  );

  test.each(["", "\n \n", "[]", "\uFEFF"])("finds no document in %j", async (content) => {
    expect(await read(content)).toEqual([]);
  });

  test.each(["\n", "\r\n", "\r"])("gives the line where each document starts, with %j", async (lineEnd) => {
    const located = await read('[\n{\n"a":1\n},\n\n{},{}]'.replaceAll("\n", lineEnd));
    expect(located.map(({ line }) => line)).toEqual([2, 6, 6]);
  });

  test("keeps characters whole across chunks, and reports progress", async () => {
    const text = JSON.stringify({ text: "é€🙂x".repeat(60_000) });
    for (const content of [text, utf16(`\uFEFF${text}`), utf16(`\uFEFF ${text}`).swap16()]) {
      const shares = [];
      const [{ document }] = await collect(
        readDocuments(saved(content), { onProgress: (share) => shares.push(share) }),
      );
      expect(JSON.stringify(document)).toBe(text);
      expect(shares[0]).toBeLessThan(1);
      expect(shares.at(-1)).toBe(1);
    }
  });

  test("agrees with JSON.parse wherever the chunks end", async () => {
    const documents = fc.array(fc.dictionary(fc.string(), fc.oneof(fc.string(), fc.integer(), fc.array(fc.string()))));
    const property = fc.asyncProperty(documents, fc.integer({ min: 1, max: 30 }), async (expected, size) => {
      const text = JSON.stringify(expected, null, 1).replaceAll("\n", "\r\n");
      async function* chunks() {
        for (let start = 0; start < text.length; start += size) yield text.slice(start, start + size);
      }
      const located = await collect(jsonDocuments(chunks(), "orders"));
      expect(JSON.stringify(located.map(({ document }) => document))).toBe(JSON.stringify(expected));
      expect(located).toEqual(await read(text));
    });
    await fc.assert(property, { seed: 1 });
  });

  test("reads whole text the same way", async () => {
    expect(await readText(saved(gzipSync(utf16("\uFEFFname: Zoë"))))).toBe("name: Zoë");
    expect(labelOf("-")).toBe("standard input");
  });
});

describe("types", () => {
  test.each([
    ["5", "int", "5"],
    ["-0", "int", "0"],
    ["-2147483648", "int", "-2147483648"],
    ["2147483648", "long", "2147483648"],
    ["9007199254740993", "long", "9007199254740993"],
    ["-9223372036854775808", "long", "-9223372036854775808"],
    ["9223372036854775808", "double", "9223372036854776000"],
    ["5.0", "double", "5"],
    ["1e3", "double", "1000"],
    ["5.50", "double", "5.5"],
    ["1.00000000000000001", "double", "1"],
    ['"5.0"', "string", "5.0"],
  ])("%s is a %s", async (json, type, digits) => {
    const value = await readValue(json);
    expect([typeOf(value), String(value)]).toEqual([type, digits]);
  });

  test.each([true, false])("reads what the bson package writes, relaxed: %s", async (relaxed) => {
    const document = {
      id: new BSON.ObjectId("0123456789abcdef01234567"),
      dates: [new Date("2024-02-29T10:00:00.123Z"), new Date(-1e12)],
      numbers: [1, 1.5, Number.NaN, -Infinity, BSON.Long.fromNumber(2 ** 40), new BSON.Decimal128("9.90")],
      binary: [new BSON.Binary(Buffer.from("ab"), 128), new BSON.UUID("01234567-89ab-4def-8123-456789abcdef")],
      code: [new BSON.Code("f()"), new BSON.Code("f(a)", { a: 1 })],
      others: [new BSON.BSONRegExp("^a", "i"), new BSON.Timestamp({ t: 4e9, i: 1 }), new BSON.BSONSymbol("s")],
      bounds: [new BSON.MinKey(), new BSON.MaxKey()],
    };
    expect(dump(await documentsOf(BSON.EJSON.stringify(document, { relaxed })))).toEqual(dump([document]));
  });

  test("reads the older forms of dates and binary data", async () => {
    expect(await readValue('{"$date":1700000000000}')).toEqual(new Date(1.7e12));
    expect(await readValue('{"$date":"2024-01-01T01:00:00.000+0100"}')).toEqual(new Date("2024-01-01T00:00Z"));
    expect(await readValue('{"$binary":"YWI=","$type":"80"}')).toEqual(new BSON.Binary(Buffer.from("ab"), 128));
  });

  test.each([
    '{"$regex":"^a","$options":"i"}',
    '{"$ref":"shop.users","$id":1}',
    '{"$type":"string"}',
    '{"_bsontype":"Long"}',
    '{"__proto__":{"a":1}}',
  ])("%s stays data", async (json) => {
    const value = await readValue(json);
    expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
    expect(JSON.stringify(value)).toBe(json);
  });
});

describe("problems", () => {
  test.each([
    ['{}\n{"a":1\n{"a":2}\n', /^orders:2: .*closing bracket is missing/],
    ['{}\n{"a":"x}\n{}', /^orders:2: .*string does not end/],
    ['{\n"a":1,\n}', /^orders:2: .*remove the comma/],
    ['{\n\n"a":b}', /^orders:3: .*unexpected b;/],
    ['{"a":05.0}', /^orders:1: not valid JSON/],
    ['{}\n{"a":[1,', /^orders:2: the input ends inside this document/],
    ["[{},\n{}\n", /^orders:2: the input ends inside the array/],
    ["[{}\n{}]", /^orders:2: expected a comma/],
    ["[{},]", /^orders:1: the array ends with a comma/],
    ["{},\n{}", /^orders:1: a comma outside an array/],
    ["[{},\n5]", /^orders:2: expected a document, found 5/],
    ['{"$numberInt":"1"}', /^orders:1: expected a document/],
    ['{"a":1,\n"a":2}', /^orders:2: the field "a" appears twice/],
    ['{"a\\u0000":1}', /^orders:1: .*NUL/],
    ['{"a":1e999}', /^orders:1: .*too large for a double/],
    ['{"a":{"$numberInt":"1","b":2}}', /^orders:1: .*"b" beside it/],
    [Buffer.from('{}\n{"a":"Zoë"}', "latin1"), /^orders: .*legacy code page/],
    [utf16('\uFEFF{}\n{"a":"\ud800"}'), /^orders: this is not valid UTF-16/],
    [utf16('{"a":1}'), /^orders: this is UTF-16 with no byte-order mark/],
    [utf16('{"a":1}').swap16(), /^orders: this is UTF-16 with no byte-order mark/],
    [Buffer.from("fffe00007b0000007d000000", "hex"), /^orders: this is .*UTF-32/],
    [utf16("\uFEFF{}\n").subarray(0, -1), /^orders: .*cut short/],
    [gzipSync("{}").subarray(0, -4), /^orders: the gzip data is cut short/],
    [gzipSync("{}").fill(0xff, 10), /^orders: the gzip data is corrupt/],
    [dump([{ a: 1 }, { a: 2 }]).subarray(0, -1), /^orders:2: the BSON ends inside/],
    [dump([{ a: 1 }, { a: 2 }]).fill(0x77, 16), /^orders:2: this BSON document is corrupt/],
  ])("names the place and the cause, case %#", async (content, message) => {
    expect(await problemOf(read(content))).toMatch(message);
  });

  test.each([
    ["$oid", '"abc"'],
    ["$date", '"2023-02-30T00:00:00Z"'],
    ["$date", '"01/02/2024"'],
    ["$date", '"2024-01-02T00:00:00"'],
    ["$numberInt", '"2147483648"'],
    ["$numberInt", '"1.5"'],
    ["$numberLong", '"9223372036854775808"'],
    ["$numberDouble", '"1,5"'],
    ["$numberDecimal", '"x"'],
    ["$binary", '{"base64":"!","subType":"00"}'],
    ["$timestamp", '{"t":-1,"i":1}'],
  ])("refuses a %s of %s", async (name, json) => {
    expect(await problemOf(read(`{}\n{"a":{"${name}":${json}}}`))).toContain(
      `orders:2: ${json} is not a valid ${name};`,
    );
  });

  test("names a missing file and a directory", async () => {
    expect(await problemOf(readText(join(folder, "absent")))).toMatch(/^absent: no such file/);
    expect(await problemOf(collect(readDocuments(folder)))).toContain("is a directory");
  });

  test("takes 180 levels and no more", async () => {
    expect(await read(nested(180).replace("1", '{"$date":{"$numberLong":"1"}}'))).toHaveLength(1);
    expect(await read(dump([JSON.parse(nested(180))]))).toHaveLength(1);
    for (const content of [nested(181), nested(100_000), dump([JSON.parse(nested(181))])]) {
      expect(await problemOf(read(content))).toMatch(/^orders:1: .*180 levels/);
    }
  });

  test("takes 16 MB and no more", async () => {
    const text = "x".repeat(16 * 1024 * 1024 - BSON.calculateObjectSize({ text: "" }));
    expect(await read(JSON.stringify({ text }))).toHaveLength(1);
    expect(await problemOf(read(JSON.stringify({ text: `${text}x` })))).toMatch(/^orders:1: .*16 MB/);
  });

  test("gives up on a document that never ends", async () => {
    async function* endless() {
      yield '{"text":"';
      for (;;) yield "x".repeat(1 << 20);
    }
    expect(await problemOf(collect(jsonDocuments(endless(), "orders")))).toMatch(/^orders:1: .*16 MB/);
  });
});
