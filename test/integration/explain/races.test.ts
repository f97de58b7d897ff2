import { describe, expect, test } from "vitest";
import { explainError, explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";
import { blamed, STOCK, stocked } from "../../support/stock.js";

const server = await scratchDatabase();
const stock = (stored) => server.collection({ validator: STOCK }, stored);
const setValidator = ({ collectionName }, validator) => server.db.command({ collMod: collectionName, validator });

/** A wrapped handle on which `meddle` runs after the server's refusal, and before the wrapper hears of it. */
function racing({ collectionName }, method, meddle) {
  const handle = server.db.collection(collectionName);
  const send = handle[method].bind(handle);
  handle[method] = (...args) => send(...args).finally(meddle);
  return explainValidation(handle);
}

describe("between the refusal and our read", () => {
  const raced = async (meddle) => {
    const collection = await stock(stocked(2));
    return refusal(
      racing(collection, "updateOne", () => meddle(collection)).updateOne({ _id: 1 }, { $inc: { qty: -5 } }),
    );
  };

  test.for([
    [
      "the document is mended",
      (collection) => collection.updateOne({}, { $set: { qty: 9 } }),
      /no longer what|has changed/,
    ],
    ["the document is deleted", (collection) => collection.deleteMany({}), /no stored document/],
    ["the validator is removed", (collection) => setValidator(collection, {}), /no longer what|has changed/],
    ["the collection is dropped", (collection) => collection.drop(), /no longer exists/],
  ])("if %s, only what errInfo says is claimed, with a note", async ([, meddle, note]) => {
    const [failure] = (await raced(meddle)).explanation.failures;
    expect(failure.issues.map(({ value }) => value)).toEqual(server.hasErrInfo ? [-3] : []);
    expect([failure.certainty, failure.document]).toEqual([server.hasErrInfo ? "confirmed" : "unknown", undefined]);
    expect(failure.note).toMatch(note);
  });

  test.for([
    ["the document gets another bad value", (collection) => collection.updateOne({}, { $set: { qty: 1 } })],
    [
      "the validator gets another bound",
      (collection) => setValidator(collection, { $jsonSchema: { properties: { qty: { minimum: 0 } } } }),
    ],
    [
      "the validator gets another rule",
      (collection) => setValidator(collection, { $jsonSchema: { ...STOCK.$jsonSchema, required: ["sku"] } }),
    ],
  ])("%s: errInfo wins, and without it nothing is confirmed", async ([, meddle]) => {
    const [failure] = (await raced(meddle)).explanation.failures;
    expect(failure.certainty).toBe(server.hasErrInfo ? "confirmed" : "probable");
    expect(failure.note).toMatch(server.hasErrInfo ? /errInfo alone/ : /later read/);
    if (server.hasErrInfo)
      expect(failure.issues.map(({ message }) => message)).toEqual(["must be at least 1, found -3"]);
  });
});

test.for([
  ["another rule", { $jsonSchema: { required: ["sku"] } }, ["required sku"]],
  [
    "one more rule",
    { $jsonSchema: { ...STOCK.$jsonSchema, required: ["name", "sku"] } },
    ["minimum qty", "required name", "required sku"],
  ],
  ["one rule less", { $jsonSchema: { required: ["name"] } }, ["required name"]],
])("a validator that has just got %s is the one that explains", async ([, validator, issues]) => {
  const collection = explainValidation(await stock());
  await refusal(collection.insertOne({ qty: 0 }));
  await setValidator(collection, validator);
  const error = await refusal(collection.insertOne({ qty: 0 }));
  expect([issuesOf(error), error.explanation.failures[0].note]).toEqual([[issues], undefined]);
});

test.skipIf(!server.hasErrInfo)(
  "a field that is named like a keyword does not excuse a fault that errInfo lacks",
  async () => {
    const items = { properties: { a: { minimum: 0 }, b: { minimum: 0 } } };
    const bare = await server.collection({ validator: { $jsonSchema: { properties: { items } } } });
    const document = { items: { a: -1, b: 5 } };
    const send = bare.insertOne.bind(bare);
    bare.insertOne = (...given) => send(...given).finally(() => Object.assign(document.items, { b: -9 }));

    const error = await refusal(explainValidation(bare).insertOne(document));

    expect(issuesOf(error)).toEqual([["minimum items.a"]]);
  },
);

describe("an errInfo that says less than usual", () => {
  test("truncated for a large document", async () => {
    const validator = { $jsonSchema: { properties: { text: { maxLength: 5, pattern: "^b", enum: ["b"] } } } };
    const collection = explainValidation(await server.collection({ validator }));
    const error = await refusal(collection.insertOne({ _id: 1, text: "a".repeat(7_000_000) }));
    expect(issuesOf(error)).toEqual([["enum text", "maxLength text", "pattern text"]]);
    expect(blamed(error)).toEqual([[1, "confirmed"]]);
    const [alone] = (await explainError({ code: 121, errInfo: error.errInfo })).failures;
    expect(alone.note).toMatch(server.hasErrInfo ? /truncated/ : /no errInfo/);
    expect(alone.issues.map(({ value }) => value)).toEqual(server.hasErrInfo ? [undefined, undefined, undefined] : []);
  });

  test.for([
    ["no details", {}],
    ["details that are text", { details: "text" }],
    ["only a reason", { details: { reason: "too deep" }, truncated: true }],
    ["an unknown operator", { details: { operatorName: "$future", parts: [1] } }],
    [
      "an unknown keyword",
      { details: { operatorName: "$jsonSchema", schemaRulesNotSatisfied: [null, { operatorName: "future" }] } },
    ],
    ["clauses that are no list", { details: { operatorName: "$and", clausesNotSatisfied: 5 } }],
  ])("one with %s invents nothing, and does not hide what the document shows", async ([, errInfo]) => {
    expect((await explainError({ errInfo })).failures).toEqual([
      { namespace: "", issues: [], certainty: "unknown", note: expect.stringMatching(/errInfo/) },
    ]);
    expect(issuesOf(await explainError({ errInfo }, { collection: await stock(), document: {} }))).toEqual([
      ["required name"],
    ]);
  });
});

test.for([
  ["a type", { bsonType: "int" }, { bsonType: "string" }, "is required: a string"],
  ["a bound", { bsonType: "int", minimum: 1 }, { bsonType: "int", minimum: 2 }, "at least 2"],
])(
  "right after another client has changed %s, the words are those of the new validator",
  async ([, before, after, words]) => {
    const requiring = (a) => ({ $jsonSchema: { required: ["a"], properties: { a } } });
    const collection = explainValidation(await server.collection({ validator: requiring(before) }));
    await refusal(collection.insertOne({}));
    await setValidator(collection, requiring(after));

    const error = await refusal(collection.insertOne({}));

    expect(error.explanation.failures[0].issues[0].message).toContain(words);
  },
);

test("each refused insert reads the validator once, and nothing else", async () => {
  const collection = explainValidation(await stock());
  await refusal(collection.insertOne({ qty: 0 }));

  const commands = await server.commandsDuring(() => refusal(collection.insertOne({ qty: 0 })));

  expect(commands.map(({ commandName }) => commandName)).toEqual(["insert", "listCollections"]);
});
