import { describe, expect, test } from "vitest";
import { z } from "zod";
import {
  auditCollection,
  convertSchema,
  createValidator,
  explainValidation,
  fieldErrors,
  formatExplanation,
  repairCollection,
} from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

async function createCollection(schema, stored = [], values = "show") {
  const { output: validator } = await convertSchema(schema);
  return explainValidation(await server.collection({ validator }, stored), { values });
}
const readMessages = (error) => Object.fromEntries(fieldErrors(error).map(({ path, message }) => [path, message]));

describe("a custom message", () => {
  const User = z.object({ age: z.number().min(18, "err.age") });

  test.for([
    ["show", "must be at least 18, found 7"],
    ["hide", "must be at least 18, found an int (hidden)"],
  ])("stands beside the rule for the developer, and alone in the form, with values: %s", async ([values, rule]) => {
    const error = await refusal((await createCollection(User, [], values)).insertOne({ age: 7 }));
    const [headline, ...details] = formatExplanation(error.explanation).split("\n");
    expect(headline).toContain(`age err.age (${rule})`);
    expect(details.map((line) => line.trim())).toEqual(expect.arrayContaining(["age  err.age", rule]));
    expect(readMessages(error)).toEqual({ age: "err.age" });
  });

  test("stands beside the rule in an audit too", async () => {
    const { groups } = await auditCollection(await createCollection(User, [{ age: 7 }, { age: 8 }]));
    expect(groups).toMatchObject([{ count: 2, message: "err.age (must be at least 18)" }]);
  });

  test("of Zod is kept for a missing field, and for a value of the wrong type", async () => {
    const schema = z.object({
      name: z.string({ error: "err.name" }).trim(),
      plan: z.enum(["free"], "err.plan").nullable(),
      nick: z.string({ error: ({ input }) => (input === undefined ? "err.missing" : "err.other") }),
      code: z.string({ error: ({ input }) => input.toString() }).min(2, "err.short"),
    });
    const users = await createCollection(schema);
    expect(readMessages(await refusal(users.insertOne({})))).toEqual({
      name: "err.name",
      plan: "err.plan",
      nick: "err.missing",
      code: "is required",
    });
    expect(readMessages(await refusal(users.insertOne({ name: 1, plan: "x", nick: 1, code: "ab" })))).toEqual({
      name: "err.name",
      plan: "err.plan",
      nick: "must be text",
    });
  });

  test("of Zod's type is used for a check that has none, as Zod uses it", async () => {
    const schema = z.object({ a: z.string("A").min(2), b: z.int("B").min(2, "own"), c: z.string("C").email() });
    const document = { a: "x", b: 1, c: "x" };
    const ofZod = schema.safeParse(document).error.issues.map(({ path, message }) => [path[0], message]);
    const error = await refusal((await createCollection(schema)).insertOne(document));
    expect(readMessages(error)).toEqual(Object.fromEntries(ofZod));
  });
});

describe("null in an optional field", () => {
  const nick = { bsonType: "string" };
  const readHint = async (write) => (await refusal(write)).explanation.failures[0].issues[0].hint;

  test("gets a hint that fits the write", async () => {
    const users = await createCollection({ properties: { nick, card: { properties: { nick } } } }, [{ _id: 1 }]);
    expect(await readHint(users.insertOne({ nick: null }))).toContain("leave the key out");
    expect(await readHint(users.updateOne({}, { $set: { nick: null } }))).toContain("remove it with $unset");
    expect(await readHint(users.updateOne({}, { $set: { card: { nick: null } } }))).toContain("leave the key out");
    expect(await readHint(users.updateOne({}, [{ $set: { nick: null } }]))).toContain("$$REMOVE");
  });

  test.for([
    [{ required: ["nick"], properties: { nick } }, { nick: null }],
    [{ allOf: [{ required: ["nick"] }, { properties: { nick } }] }, { nick: null }],
    [
      { dependencies: { a: ["nick"] }, properties: { nick } },
      { a: 1, nick: null },
    ],
    [{ anyOf: [{ required: ["nick"] }, { required: ["b"] }], properties: { nick } }, { nick: null }],
    [{ properties: { tags: { items: nick } } }, { tags: [null] }],
  ])("gets none under %j, where leaving it out is no fix", ([schema, document]) => {
    expect(
      createValidator(schema)
        .validate(document)
        .issues.map(({ hint }) => hint),
    ).toEqual([undefined]);
  });
});

describe("a closed union with no tag", () => {
  const closed = (required, more = {}) => ({
    additionalProperties: false,
    required,
    properties: { _id: {}, ...Object.fromEntries(required.map((name) => [name, {}])), ...more },
  });
  const source = { anyOf: [closed(["url"], { note: {} }), closed(["file"], { size: {} })] };

  test.for([
    [source, { url: 1, stray: 1 }, "stray"],
    [source, { url: 1, note: 1, size: 1 }, "size"],
    [source, { url: 1, note: 1, file: 1 }, ""],
    [source, { stray: 1 }, ""],
    [{ anyOf: [closed(["name"]), closed(["name", "card", "cvc"])] }, { name: 1, card: 1 }, ""],
    [{ anyOf: [closed(["name"]), closed(["name"], { age: { minimum: 18 } })] }, { name: 1, age: 7 }, ""],
  ])("names a field only where one branch is nearest, in case %#", async ([schema, document, path]) => {
    const { output: validator } = await convertSchema(schema);
    const bare = await server.collection({ validator });
    for (const collection of server.hasErrInfo ? [bare, explainValidation(bare)] : [explainValidation(bare)])
      expect(Object.keys(readMessages(await refusal(collection.insertOne({ ...document }))))).toEqual([path]);
  });

  test("loses no stray field to a repair's guess", async () => {
    const stored = [{ _id: 1, url: 1, note: 1, size: 1 }];
    const collection = await server.collection({ validator: { $jsonSchema: source } }, stored);
    expect(await repairCollection(collection, { guess: true })).toMatchObject({ invalid: 1, mended: 0 });
  });
});
