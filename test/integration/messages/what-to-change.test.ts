import { Decimal128, ObjectId } from "mongodb";
import { describe, expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

async function refuse(validator, write, { stored = [], options = {} } = {}) {
  const collection = explainValidation(await server.collection({ validator }, stored), options);
  const error = await refusal(typeof write === "function" ? write(collection) : collection.insertOne({ ...write }));
  const [{ issues }] = error.explanation.failures;
  return { collection, error, issues, issue: issues[0] };
}
const schema = ($jsonSchema) => ({ $jsonSchema });
const field = (rules) => schema({ properties: { f: rules } });

describe("a $nor", () => {
  const overdrawn = { plan: "prepaid", credit: { $lt: 0 } };
  const account = { plan: "prepaid", credit: new Decimal128("-4.20") };
  const RULE = 'must be at least 0 when plan is "prepaid"';

  test.for([
    ["puts the tag into the condition", [overdrawn], account, `credit ${RULE}, found -4.20`],
    ["does so in any order", [{ credit: { $lt: 0 }, plan: "prepaid" }], account, `credit ${RULE}, found -4.20`],
    ["tells only the filter that matches", [{ plan: "free" }, overdrawn], account, `credit ${RULE}, found -4.20`],
    ["does not repeat a forbidden value", [{ a: 1, b: 2 }], { a: 1, b: 2 }, "b must not be 2 when a is 1"],
    ["says which of a list was found", [{ a: { $in: [1, 2] } }], { a: 2 }, "a must not be one of 1, 2, found 2"],
    ["turns a range inside out", [{ a: { $gt: 1, $lt: 5 } }], { a: 3 }, "a must be at most 1 or at least 5, found 3"],
    ["asks for a missing field", [{ b: { $exists: false }, a: 1 }], { a: 1 }, "b is required when a is 1"],
    [
      "gives the values where no one field is at fault",
      [{ $or: [{ a: 1 }, { b: 1 }] }],
      { a: 1, b: 2 },
      "a must not be 1; b must not be 1, where a is 1, b is 2",
    ],
  ])("%s", async ([, $nor, document, message]) => {
    expect((await refuse({ $nor }, document)).issues).toMatchObject([{ keyword: "$nor", path: "", message }]);
  });

  test.runIf(server.hasErrInfo)("is listed under its field, with how the update got there", async () => {
    const spend = (collection) => collection.updateOne({ _id: 1 }, { $inc: { credit: -5 } });
    const { error } = await refuse({ $nor: [overdrawn] }, spend, { stored: [{ _id: 1, plan: "prepaid", credit: 3 }] });
    expect(error.message.split("\n").at(-1)).toBe(`    credit  ${RULE}, found -2 (was 3, $inc -5)`);
  });

  test("does not give a hidden value away by singling out its filter", async () => {
    const options = { redact: ["role"] };
    const { issue } = await refuse({ $nor: [{ role: "a" }, { role: "b" }] }, { role: "b" }, { options });
    expect(issue.message).toBe('role must not be "a"; role must not be "b", where role is a string (hidden)');
  });
});

describe("a oneOf that several alternatives match", () => {
  const form = (name) => ({ properties: { form: { enum: [name] } } });
  const typed = (name) => ({ required: [name], properties: { [name]: { bsonType: "int" } } });

  test("asks for the tag that would tell them apart", async () => {
    const { collection, issue } = await refuse(schema({ oneOf: [form("disc"), form("tape")] }), {});
    expect(issue.message).toBe(
      'must have form: one of "disc", "tape"; without form it matches 2 alternatives, and only one may match',
    );
    expect(issue.hint).toBeUndefined();
    await collection.insertOne({ form: "tape" });
  });

  test.for([
    ["names the fields of which one must go", [typed("a"), typed("b")], { a: 1, b: 1 }, 'keep only one of "a" or "b"'],
    ["says where no field tells them apart", [typed("a"), form("disc")], { a: 1 }, "nothing here tells"],
    ["says where plain values overlap", [{ minimum: 1 }, { maximum: 9 }], 4, "these alternatives overlap"],
  ])("%s", async ([, oneOf, f, hint]) => {
    expect((await refuse(field({ oneOf }), { f })).issue.hint).toContain(hint);
  });
});

describe("a missing field", () => {
  const needsA = (rest) => schema({ required: ["a"], ...rest });

  test.for([
    ["no rule at all", needsA({})],
    ["only a description", needsA({ properties: { a: { description: "Anything" } } })],
    ["rules for other fields", { ...needsA({ patternProperties: { "^b": { bsonType: "int" } } }), b: { $ne: 1 } }],
    ["$exists alone", { a: { $exists: true } }],
  ])("with %s takes any value", async ([, validator]) => {
    const { collection, issue } = await refuse(validator, {});
    expect(issue).toMatchObject({ message: "is required: any value will do", expected: "any value" });
    await collection.insertMany([{ a: null }, { a: [1] }, { a: "x" }]);
  });

  test.for([
    ["a rule that has no words", needsA({ properties: { a: { not: { bsonType: "null" } } } })],
    ["a query operator", { ...needsA({}), a: { $ne: 1 } }],
    ["a query operator below it", { ...needsA({}), "a.b": { $ne: 1 } }],
    ["an $expr", { ...needsA({}), $expr: { $ne: ["$a", 1] } }],
    ["a second schema", { $and: [needsA({}), schema({ properties: { a: { bsonType: "int" } } })] }],
    ["a union", needsA({ anyOf: [{ properties: { a: { minimum: 1 } } }, { required: ["b"] }] })],
    ["a dotted name", needsA({ properties: { "a.b": { bsonType: "int" } } })],
    ["a closed schema", needsA({ properties: { _id: {} }, additionalProperties: false })],
    ["a not that forbids it", needsA({ not: { required: ["a"] } })],
    ["a limit on fields", needsA({ maxProperties: 1 })],
  ])("under %s is not said to take any value", async ([, validator]) => {
    expect((await refuse(validator, {})).issue.message).toBe("is required");
  });

  test.for([
    ["the document", schema({ required: ["id"] }), {}],
    ["a subdocument", field({ required: ["id"] }), { f: { _id: new ObjectId() } }],
    ["a query", { id: { $exists: true } }, {}],
  ])("id beside an _id gets a hint, in %s", async ([, validator, document]) => {
    expect((await refuse(validator, document)).issue.hint).toContain('"_id", which does not count as "id"');
  });

  test("id with no _id beside it gets no hint", async () => {
    expect((await refuse(field({ required: ["id"] }), { f: {} })).issue.hint).toBeUndefined();
  });
});

describe("an object in the place of another type", () => {
  const date = field({ bsonType: "date" });
  const f = { seconds: 1, nanos: 0 };

  test.for([
    ["names its keys", date, f, {}, 'an object with the keys "seconds" and "nanos"'],
    ["does so under $type", { f: { $type: "date" } }, f, {}, 'an object with the keys "seconds" and "nanos"'],
    ["says that it has none", date, {}, {}, "an object with no keys"],
    ["counts the later ones", date, { ...[..."abcdefgh"] }, {}, '"4", "5" and 2 more'],
    ["names none where values are hidden", date, f, { values: "hide" }, "an object (hidden)"],
    ["hides the keys that redact covers", date, f, { redact: ["f.*"] }, "with the keys [hidden] and [hidden]"],
  ])("%s", async ([, validator, value, options, ending]) => {
    const { issue } = await refuse(validator, { f: value }, { options });
    expect(issue.message).toMatch(/^must be a date, found an object/);
    expect(issue.message.slice(-ending.length)).toBe(ending);
  });
});
