import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BSON } from "mongodb";
import { afterAll, expect, test } from "vitest";
import { convertSchema } from "../../../src/index.js";
import { parseValue } from "../../../src/tools/files/filter.js";
import { UserError } from "../../../src/tools/files/user-error.js";

const baseDir = mkdtempSync(join(tmpdir(), "mongo-why-ejson-"));
afterAll(() => rmSync(baseDir, { recursive: true }));

async function fromReferencedFile(text, name = "value.json") {
  writeFileSync(join(baseDir, name), `{ "enum": [${text}] }`);
  return (await convertSchema({ $ref: name }, { baseDir })).output.$jsonSchema.enum[0];
}

const fromFlag = (text) => parseValue("--set a", text, "");
const getBytes = (value) => Buffer.from(BSON.serialize({ value })).toString("hex");

test.for([
  '{"$date": "2026-02-30T00:00:00Z"}',
  '{"$date": "2026-02-30"}',
  '{"$date": {"$numberLong": "9223372036854775807"}}',
  '{"$numberInt": "3000000000"}',
  '{"$numberInt": 1.5}',
  '{"$numberLong": "9223372036854775808"}',
  '{"$numberDouble": "1.5 kg"}',
  '{"$numberDouble": "1e999"}',
  '{"$binary": {"base64": "not base64!", "subType": "00"}}',
  '{"$timestamp": {"t": -1, "i": 1}}',
])("%s is refused in a flag and in a referenced file", async (text) => {
  await expect(fromFlag(text)).rejects.toBeInstanceOf(UserError);
  await expect(fromReferencedFile(text)).rejects.toThrow("is not a valid $");
  await expect(fromReferencedFile(text, "value.yaml")).rejects.toThrow("is not a valid $");
});

test.for(['ISODate("2026-02-30T00:00:00Z")', 'ISODate("2026-02-30")', 'ISODate("20260230")', 'new Date("2025-02-29")'])(
  "%s is not moved to March",
  async (text) => {
    await expect(fromFlag(text)).rejects.toThrow("is not valid");
  },
);

test.for([
  '{"$date": "2024-02-29"}',
  '{"$date": "2024-02-29T10:00:00"}',
  '{"$date": "+012024-01-31T00:00:00Z"}',
  '{"$date": {"$numberLong": "-1"}}',
  '{"$numberInt": 5}',
  '{"$numberDouble": 5}',
  '{"$numberDouble": "-0.0"}',
  '{"$numberDouble": "3000000000.0"}',
  '{"$numberLong": "9223372036854775807"}',
  '{"$uuid": "0123456789abcdef0123456789abcdef"}',
  '{"$binary": {"base64": "AQI"}}',
  '{"$regularExpression": {"pattern": "^a"}}',
  '{"$timestamp": {"t": 4000000000, "i": 1}}',
])("%s means what it means to the bson package", async (text) => {
  const expected = getBytes(BSON.EJSON.parse(text, { relaxed: false }));
  expect(getBytes(await fromFlag(text))).toBe(expected);
  expect(getBytes(await fromReferencedFile(text))).toBe(expected);
});

test.for([
  ["a date in words", '{"$date": "March 5, 2020 UTC"}', "value.json", /is not a valid \$date/],
  ["a bare word in JSON", "tru", "value.json", /cannot be read .*JSON/],
  ["an unknown YAML tag", "!include other.yaml", "value.yaml", /cannot be read \(line 1: .*!include/],
])("a referenced file with %s is refused", async ([, text, name, message]) => {
  await expect(fromReferencedFile(text, name)).rejects.toThrow(message);
});
