import { BSONRegExp, BSONSymbol, DBRef, ObjectId } from "mongodb";
import { describe, expect, test } from "vitest";
import { getRuleSet } from "../../../src/check/rule-set.js";
import { conflictsWithErrInfo } from "../../../src/explain/err-info/compare.js";
import { readErrInfo } from "../../../src/explain/err-info/read.js";
import { asSent } from "../../../src/mongo/bson/typed.js";
import { scratchDatabase } from "../../support/database.js";
import { trial } from "../../support/schema-trial.js";

const server = await scratchDatabase();

async function tried(schema, document) {
  const example = { validator: { $jsonSchema: schema }, documents: [{ _id: 1, ...document }] };
  const [result] = await trial(server.db, await server.collection(), example);
  return result;
}

const field = (schema) => ({ properties: { a: schema } });
const named = (pattern) => ({ patternProperties: { [pattern]: { bsonType: "string" } } });
const dotted = (schema) => ({ properties: { "a.b": schema } });
const spread = (...values) => ({ a: values.map((value) => ({ b: value })) });
const text = { bsonType: "string" };

test.each([
  ["a name is matched byte by byte", named("^.$"), { é: 1 }, false],
  ["a name of two bytes", named("^..$"), { é: 1 }, true],
  ["a name's pattern is read byte by byte", named("^é$"), { é: 1 }, true],
  ["a name's case is ignored in ASCII only", named("(?i)É"), { é: 1 }, false],
  ["a name's pattern may ask for UTF-8", named("(*UTF8)^.$"), { é: 1 }, true],
  ["an absent field is not unencrypted", { required: ["a"], ...field({ encrypt: {} }) }, {}, true],
  ["a symbol breaks no pattern", field({ ...text, pattern: "^a" }), { a: new BSONSymbol("b") }, true],
  ["a regex breaks no pattern", field({ ...text, pattern: "^a" }), { a: new BSONRegExp("b") }, true],
  [
    "the same regex meets a pattern for another value",
    dotted({ pattern: "^a" }),
    spread(new BSONRegExp("^a"), "b"),
    false,
  ],
  ["a DBRef is shown as a document", field({ enum: [1] }), { a: new DBRef("c", new ObjectId()) }, true],
  ["one type drops the rules of others", dotted({ type: "object", pattern: "^a" }), spread({}, "b"), false],
  ["two types drop no rule", dotted({ type: ["object", "null"], pattern: "^a" }), spread({}, "b"), true],
  ["an array's item meets a bound for another value", dotted({ minimum: 3 }), spread([4], 2), false],
  ["an array's item meets a length for another value", dotted({ minLength: 2 }), spread(["ab"], "a"), false],
  ["an array reached by index meets nothing", { properties: { "a.0": { minimum: 3 } } }, { a: [[4], { 0: 2 }] }, true],
  ["a symbol meets a pattern for another value", dotted({ pattern: "^a" }), spread(new BSONSymbol("a"), "b"), false],
  ["each place of a tuple is met apart", dotted({ items: [text, text] }), spread(["a", 1], [1, "a"]), false],
  ["a dependency is set off by any value", dotted({ dependencies: { x: ["y"] } }), spread({ x: 1 }, {}), true],
  ["a dependency is met by any value", dotted({ dependencies: { x: ["y"] } }), spread({ x: 1 }, { y: 1 }), false],
  ["a required field's absence meets no type", dotted({ required: ["a"], ...field(text) }), spread({ a: 1 }, {}), true],
  ["an absence meets a bound", dotted({ required: ["a"], ...field({ minimum: 3 }) }), spread({ a: 1 }, {}), false],
])("our check agrees with the server where %s", async (_, schema, document, isRefused) => {
  expect(await tried(schema, document)).toMatchObject({ isRefused, differences: [] });
});

function agreementTests() {
  const schemaWith = (minimum) => ({
    required: ["name"],
    properties: { age: { minimum }, code: { ...text, pattern: "^a" }, tags: { items: text } },
  });
  const refused = { age: 3, code: "b", tags: [1, 2] };

  test.each([
    ["nothing has changed", 18, {}, false],
    ["a value has changed", 18, { age: 4 }, true],
    ["a bound has changed", 21, {}, true],
    ["a fault is gone", 18, { name: "Ann" }, true],
    ["a string has become a symbol", 18, { code: new BSONSymbol("b") }, true],
  ])("where %s, our check is compared rightly with errInfo", async (_, minimum, change, expected) => {
    const { errInfo } = await tried(schemaWith(18), refused);
    const { violations } = getRuleSet(asSent({ $jsonSchema: schemaWith(minimum) })).check(
      asSent({ ...refused, ...change }),
    );
    expect(conflictsWithErrInfo(violations, readErrInfo(errInfo))).toBe(expected);
  });

  test("a fault is new", async () => {
    const { errInfo } = await tried(schemaWith(18), { ...refused, age: 30 });
    const { violations } = await tried(schemaWith(18), refused);
    expect(conflictsWithErrInfo(violations, readErrInfo(errInfo))).toBe(true);
  });
}

// MongoDB 4.4 has no errInfo to agree with.
if (server.hasErrInfo) describe("agreement with errInfo", agreementTests);
