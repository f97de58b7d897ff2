import { Type } from "@sinclair/typebox";
import { type } from "arktype";
import { Mongoose } from "mongoose";
import * as v from "valibot";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { applyValidators, explainValidation, fieldErrors, previewWrite } from "../../../src/index.js";
import { explainMongoose } from "../../../src/integrations/mongoose/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const fields = (properties, rest = {}) => ({ $jsonSchema: { properties, ...rest } });
const STORED = fields({ plan: { enum: ["free", "pro"] }, age: { minimum: 18 } });
const PLANS = ["free", "pro", "team"];
const User = z.object({ plan: z.enum(PLANS), age: z.number().min(18) });

async function inStep(validator, schema, stored = [], options = {}) {
  const bare = await server.collection({ validator }, stored);
  return explainValidation(bare, { validators: { [bare.collectionName]: schema }, ...options });
}

/** For each refused document, the issues that are marked, and those that are not. */
function driftIn(error) {
  const name = ({ keyword, path }) => `${keyword} ${path}`.trim();
  return (error.explanation ?? error).failures.map(({ issues }) => ({
    drift: issues.filter(({ drift }) => drift === true).map(name),
    faults: issues.filter((issue) => !("drift" in issue)).map(name),
  }));
}

test.for([
  ["Zod", User],
  ["Valibot", v.object({ plan: v.picklist(PLANS), age: v.pipe(v.number(), v.minValue(18)) })],
  ["ArkType", type({ plan: "'free' | 'pro' | 'team'", age: "number >= 18" })],
  [
    "TypeBox",
    Type.Object({ plan: Type.Union(PLANS.map((plan) => Type.Literal(plan))), age: Type.Number({ minimum: 18 }) }),
  ],
  ["Mongoose", new new Mongoose().Schema({ plan: { type: String, enum: PLANS }, age: { type: Number, min: 18 } })],
  [
    "Mongoose, with a hook",
    new new Mongoose().Schema({ plan: String, age: { type: Number, min: 18 } }).pre("save", () => {}),
  ],
  [
    "JSON Schema",
    { $defs: { plan: { enum: PLANS } }, properties: { plan: { $ref: "#/$defs/plan" }, age: { minimum: 18 } } },
  ],
  ["query operators", { plan: { $in: PLANS }, age: { $gte: 18 } }],
  ["a collection's options", { validator: User, validationLevel: "moderate" }],
])("under a schema in %s, only the issue that it does not have is drift", async ([, schema]) => {
  const users = await inStep(STORED, schema);
  const error = await refusal(users.insertOne({ plan: "team", age: 7 }));
  expect(driftIn(error)).toEqual([{ drift: ["enum plan"], faults: ["minimum age"] }]);
  expect(fieldErrors(error).map(({ path }) => path)).toEqual(["age"]);
});

test("the first line says that the two differ, the hint gives the command, and no user is blamed", async () => {
  const logger = { error: vi.fn(), warn: vi.fn() };
  const users = await inStep(STORED, User, [], { logger });

  const error = await refusal(users.insertOne({ plan: "team", age: 30 }));

  expect(error.message.split("\n")[0]).toMatch(/whose stored validator differs from the code's schema: plan must be/);
  expect(error.explanation.failures[0].issues[0].hint).toContain(`mongo-why apply ${users.dbName} --schema`);
  expect(logger.error.mock.calls[0][0].validation.drift).toBe(true);
  expect(fieldErrors(error)).toBeUndefined();
});

test("a first line that says that the two differ quotes the issue in which they do", async () => {
  const users = await inStep(STORED, User);
  const rows = ["gold", "team"].map((plan) => ({ plan, age: 30 }));
  const error = await refusal(users.insertMany(rows, { ordered: false }));
  expect(error.message.split("\n")[0]).toMatch(/differs from the code's schema: plan .* found "team"/);
});

test("a fault under both says nothing of drift, and an accepted write costs nothing", async () => {
  const schema = {
    get properties() {
      return read();
    },
  };
  const read = vi.fn(() => ({ age: { minimum: 21 } }));
  const users = await inStep(STORED, schema);
  const commands = await server.commandsDuring(() => users.insertOne({ age: 30 }));
  expect([commands.length, read.mock.calls.length]).toEqual([1, 0]);

  const error = await refusal(users.insertOne({ age: 7 }));

  expect(driftIn(error)).toEqual([{ drift: [], faults: ["minimum age"] }]);
  expect(error.message).not.toMatch(/differs|apply/);
});

test("an update, a batch and a preview are judged by the documents that they would store", async () => {
  const users = await inStep(STORED, User, [{ _id: 1, plan: "pro", age: 30 }]);
  const update = { $set: { plan: "team" }, $inc: { age: -20 } };
  const both = { drift: ["enum plan"], faults: ["minimum age"] };

  expect(driftIn(await refusal(users.updateOne({ _id: 1 }, update)))).toEqual([both]);
  expect(driftIn(await previewWrite(users, { updateOne: { filter: { _id: 1 }, update } }))).toEqual([both]);
  const rows = ["team", "gold"].map((plan) => ({ plan, age: 30 }));
  const error = await refusal(users.insertMany(rows, { ordered: false }));
  expect(driftIn(error)).toEqual([
    { drift: ["enum plan"], faults: [] },
    { drift: [], faults: ["enum plan"] },
  ]);
  // A list without the first row would suggest that it was saved.
  expect(fieldErrors(error)).toBeUndefined();
});

const ODD = { type: "string", format: "odd" };
const closed = { additionalProperties: false };
const tagged = (...kinds) => ({
  anyOf: kinds.map((kind) => ({ required: [kind], properties: { kind: { enum: [kind] } } })),
});

test.for([
  ["a field that is no longer required", fields({}, { required: ["a"] }), {}, {}, ["required a"]],
  [
    "a field that is new",
    fields({ _id: {} }, closed),
    fields({ _id: {}, a: {} }, closed),
    { a: 1 },
    ["additionalProperties a"],
  ],
  [
    "a branch that is new",
    { $jsonSchema: tagged("a", "b") },
    tagged("a", "b", "c"),
    { kind: "c", c: 1 },
    ["enum kind"],
  ],
  [
    "a query rule that is gone",
    { $expr: { $lt: ["$a", "$b"] } },
    fields({ c: { minimum: 0 } }),
    { a: 2, b: 1, c: -1 },
    ["$expr"],
  ],
  [
    "a length beside a pattern that both refuse",
    fields({ a: { maxLength: 1, pattern: "^x" } }),
    fields({ a: { maxLength: 9, pattern: "^x" } }),
    { a: "abc" },
    ["maxLength a"],
  ],
  [
    "an item of an array that the code finds too long",
    fields({ a: { items: { minimum: 5 } } }),
    fields({ a: { maxItems: 0 } }),
    { a: [1] },
    ["minimum a.0"],
  ],
  [
    "a rule beside a refine on another field",
    STORED,
    User.extend({ age: z.number().refine(Boolean) }),
    { plan: "team", age: 30 },
    ["enum plan"],
  ],
])("%s is drift", async ([, stored, schema, document, drift]) => {
  const error = await refusal((await inStep(stored, schema)).insertOne(document));
  expect(driftIn(error)[0].drift).toEqual(drift);
});

test.for([
  [
    "the code refuses the value by another keyword",
    fields({ a: { bsonType: "string" } }),
    fields({ a: { enum: ["x"] } }),
    { a: 5 },
  ],
  [
    "the code refuses what holds the value",
    fields({ a: { items: { minimum: 5 } } }),
    fields({ a: { bsonType: "string" } }),
    { a: [1] },
  ],
  [
    "the code refuses it by a query",
    fields({ a: { items: { properties: { n: { minimum: 5 } } } } }),
    { "a.n": { $gte: 5 } },
    { a: [{ n: 1 }] },
  ],
  [
    "a refine may refuse it",
    STORED,
    User.extend({ plan: z.string().refine((plan) => plan !== "team") }),
    { plan: "team", age: 30 },
  ],
  [
    "the second of two transforms may",
    STORED,
    z.object({ nick: z.string().transform(String), plan: z.string().transform(String) }),
    { plan: "team" },
  ],
  ["a format that two fields share may", STORED, { properties: { nick: ODD, plan: ODD } }, { plan: "team" }],
  [
    "the format of a field that is referred to may",
    STORED,
    { properties: { nick: ODD, plan: { $ref: "#/properties/nick" } } },
    { plan: "team" },
  ],
  ["a refine of the whole document may", STORED, User.refine(({ plan }) => plan !== "team"), { plan: "team", age: 30 }],
  [
    "a refine of each item may",
    fields({ a: { items: { minimum: 5 } } }),
    z.object({ a: z.array(z.number().refine(Boolean)) }),
    { a: [0] },
  ],
  [
    "the code's union has no clear branch",
    STORED,
    { anyOf: [{ required: ["x"] }, { required: ["y"] }] },
    { plan: "team" },
  ],
  ["the code's schema cannot be translated", STORED, { properties: { plan: { $ref: "#/nowhere" } } }, { plan: "team" }],
])("no drift is claimed where %s", async ([, stored, schema, document]) => {
  const error = await refusal((await inStep(stored, schema)).insertOne(document));
  expect(driftIn(error)).toEqual([{ drift: [], faults: [expect.any(String)] }]);
});

test("a collection that is not in the table has no drift, even if it is named like a method", async () => {
  const db = explainValidation(server.db, { validators: { users: User } });
  const collection = await db.createCollection("constructor", { validator: STORED });
  expect(driftIn(await refusal(collection.insertOne({ plan: "team" })))).toEqual([
    { drift: [], faults: ["enum plan"] },
  ]);
});

test.for([
  ["one schema", User],
  ["one validator", STORED],
  ["a list", [User]],
  ["a Map", new Map([["users", User]])],
  ["a file's name", { users: "users.json" }],
])("%s in the place of the table is refused at once", ([, validators]) => {
  expect(() => explainValidation(server.db, { validators })).toThrow(/validators must have a schema for each/);
});

test("applyValidators does not take a Map for an empty table", async () => {
  await expect(applyValidators(server.db, new Map([["users", User]]), { check: true })).rejects.toThrow(TypeError);
});

describe("a Mongoose model", () => {
  async function createModel(validator, definition, stored = []) {
    const { collectionName } = await server.collection({ validator }, stored);
    const mongoose = explainMongoose(new Mongoose());
    await mongoose.connect(server.uri, { dbName: server.db.databaseName });
    onTestFinished(() => mongoose.disconnect());
    const schema = new mongoose.Schema(definition, { versionKey: false }).pre("save", () => {});
    return mongoose.model("Member", schema, collectionName);
  }
  const firstIssue = async (write) => (await refusal(write)).explanation.failures[0].issues[0];

  test.for([
    ["an enum member", STORED, { plan: { type: String, enum: [...PLANS, "pros"] } }, { plan: "pros" }, "allows this"],
    ["a bound", STORED, { age: { type: Number, min: 16 } }, { age: 17 }, "allows this"],
    ["a rule that only the server has", STORED, { age: Number }, { age: 17 }, "allows this"],
    [
      "a required path that it lacks",
      fields({}, { required: ["team"] }),
      { age: Number },
      { team: "a" },
      "has no such path",
    ],
    ["a path that the validator forbids", fields({ _id: {} }, closed), { age: Number }, { age: 1 }, "has this path"],
  ])("is named in the hint for %s, which is no drift", async ([, validator, definition, document, words]) => {
    const Member = await createModel(validator, definition);
    const issue = await firstIssue(Member.create(document));
    expect(issue.hint).toMatch(new RegExp(`^the model Member ${words}.*mongo-why apply`));
    expect(issue).not.toHaveProperty("drift");
  });

  test.for([
    ["has the same bound", { type: Number, min: 18 }],
    ["leaves the bound to the server", Number],
  ])("is not named for an $inc where it %s", async ([, age]) => {
    const Member = await createModel(STORED, { _id: Number, age }, [{ _id: 1, age: 20 }]);
    expect((await firstIssue(Member.updateOne({ _id: 1 }, { $inc: { age: -10 } }))).hint).toBeUndefined();
  });

  test("has the paths of its discriminators, and leaves their functions undecided", async () => {
    const Member = await createModel(
      fields({ plan: { enum: ["free"] }, nick: { maxLength: 1 } }, { required: ["age"] }),
      {},
    );
    const paths = { plan: { type: String, enum: PLANS }, age: Number, nick: { type: String, validate: Boolean } };
    const Guest = Member.discriminator("Guest", new Member.base.Schema(paths));
    expect((await firstIssue(Guest.create({ plan: "team", age: 1 }))).hint).toMatch(/^the model Member allows this/);
    expect((await firstIssue(Guest.create({}))).hint).toMatch(/^the model Member allows this/);
    expect((await firstIssue(Guest.create({ nick: "ab", age: 1 }))).hint).toBeUndefined();
  });

  test("does not take the place of a hint on a misspelt value, where it has no enum", async () => {
    const Member = await createModel(STORED, { plan: String });
    expect((await firstIssue(Member.create({ plan: "Free" }))).hint).toContain('"free"');
  });
});
