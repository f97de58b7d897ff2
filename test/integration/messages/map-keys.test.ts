import { expect, test, vi } from "vitest";
import {
  auditCollection,
  createValidator,
  explainError,
  explainValidation,
  fieldErrors,
  previewWrite,
  serializeError,
} from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const HIDE = { values: "hide" };
const mapOf = (conditions) => ({ $jsonSchema: { properties: { conditions } } });
const DATES = mapOf({ additionalProperties: { bsonType: "date" } });

test.for([
  ["additionalProperties", { additionalProperties: { bsonType: "date" } }, ""],
  ["patternProperties", { patternProperties: { "^[a-z]+$": { required: ["since"] } } }, ".since"],
  ["a union", { additionalProperties: { anyOf: [{ required: ["since"] }, { required: ["until"] }] } }, ""],
  ["a custom message", { additionalProperties: { type: "null", errorMessage: "${0#} is ${0}" } }, ""],
])("a stored key under %s is hidden with the values", async ([, schema, below]) => {
  const { collectionName } = await server.collection({}, [{ _id: 1, conditions: { psoriasis: {} } }]);
  const logger = { error: vi.fn(), warn() {} };
  const db = explainValidation(server.db, { ...HIDE, logger });
  await db.command({ collMod: collectionName, validator: mapOf(schema) });
  const collection = db.collection(collectionName);
  const error = await refusal(collection.updateOne({}, { $set: { n: 1 } }));
  const audit = await auditCollection(collection, HIDE);
  const paths = [error.explanation.failures[0].issues[0].path, audit.groups[0].path];
  expect(paths).toEqual(Array(2).fill(`conditions.[hidden]${below}`));
  const fromErrInfo = await explainError({ code: 121, errInfo: error.errInfo }, HIDE);
  expect(JSON.stringify([error.stack, error.explanation, logger.error.mock.calls, audit, fromErrInfo])).not.toContain(
    "psoriasis",
  );
});

const dates = { additionalProperties: { bsonType: "date" } };
const none = { properties: { none: {} }, additionalProperties: false };
const around = (conditions) => ({ properties: { conditions } });

test.for([
  ["anyOf", around({ anyOf: [dates, none] })],
  ["oneOf", around({ oneOf: [none, dates] })],
  ["allOf", around({ allOf: [none, { additionalProperties: { bsonType: "string" } }] })],
  ["a union further up", { anyOf: [around(dates), around(none)] }],
  ["$or", { $or: [dates, none].map(mapOf) }],
  ["a union whose map fails otherwise", around({ anyOf: [{ additionalProperties: {}, minProperties: 2 }, none] })],
  ["a union with a hint", around({ anyOf: [dates, { required: ["psoriasys"] }] })],
  ["a union with a message", around({ anyOf: [dates, { ...none, errorMessage: { additionalProperties: "${0#}" } }] })],
])("a map's key is hidden in every part of %s", async ([, rules]) => {
  const { collectionName } = await server.collection({}, [{ _id: 1, conditions: { psoriasis: "x" } }]);
  const db = explainValidation(server.db, HIDE);
  await db.command({ collMod: collectionName, validator: rules.$or ? rules : { $jsonSchema: rules } });
  const collection = db.collection(collectionName);
  const error = await refusal(collection.updateOne({}, { $set: { n: 1 } }));
  const audit = await auditCollection(collection, HIDE);
  const outputs = [error.stack, error.explanation, serializeError(error), audit];
  if (server.hasErrInfo) outputs.push(await explainError({ code: 121, errInfo: error.errInfo }, HIDE));
  for (const output of outputs) {
    expect(JSON.stringify(output)).toContain("conditions");
    expect(JSON.stringify(output)).not.toContain("psoriasis");
  }
});

test("a map hides the names of its own object alone, also in an array", () => {
  const textOf = (validator, document) => JSON.stringify(createValidator(validator, HIDE).validate(document).issues);
  const listOf = (items) => ({ properties: { list: { items }, other: none } });
  const text = textOf({ anyOf: [listOf(dates), listOf(none)] }, { list: [{ psoriasis: 1 }], other: { stray: 1 } });
  expect(text).toContain("other.stray");
  expect(text).not.toContain("psoriasis");
  expect(textOf(mapOf({ anyOf: [none, { required: ["a"] }] }), { conditions: { stray: 1 } })).toContain("stray");
});

const pathsUnder = (validator, document, options = HIDE) =>
  createValidator(validator, options)
    .validate(document)
    .issues.map(({ path }) => path);

test("a key that fits no pattern is hidden, and a misspelt field of a closed object is not", () => {
  const document = { conditions: { Psoriasis: 1 } };
  const closed = { additionalProperties: false };
  expect(pathsUnder(mapOf({ ...closed, patternProperties: { "^[a-z]+$": {} } }), document)).toEqual([
    "conditions.[hidden]",
  ]);
  expect(pathsUnder(mapOf(closed), document)).toEqual(["conditions.Psoriasis"]);
});

test("reveal shows a map's keys, and a document's _id is no key", () => {
  expect(pathsUnder(DATES, { conditions: { flu: 1 } }, { ...HIDE, reveal: ["conditions"] })).toEqual([
    "conditions.flu",
  ]);
  expect(pathsUnder({ additionalProperties: { bsonType: "date" } }, { _id: 1, flu: 1 })).toEqual(["_id", "[hidden]"]);
});

test("a note does not name a key", async () => {
  const collection = await server.collection({ validator: DATES }, [{ conditions: { psoriasis: new Date() } }]);
  const operation = { updateOne: { filter: {}, update: { $inc: { "conditions.psoriasis": 1 } } } };
  const noteUnder = async (options) => (await previewWrite(collection, operation, options)).failures[0].note;
  expect(await noteUnder({})).toContain("$inc of conditions.psoriasis needs a number");
  expect(await noteUnder(HIDE)).toContain("$inc of [hidden] needs a number");
});

test("a hint does not name a key", async () => {
  const map = { required: ["general"], additionalProperties: { bsonType: "int" } };
  const collection = await server.collection({ validator: mapOf(map) }, [{ conditions: { general: 1 } }]);
  for (const [key, write] of [
    ["genral", (handle) => handle.insertOne({ conditions: { genral: 1 } })],
    ["psoriasis", (handle) => handle.updateOne({}, { $set: { conditions: { psoriasis: 1 } } })],
  ]) {
    expect((await refusal(write(explainValidation(collection)))).message).toContain(key);
    expect((await refusal(write(explainValidation(collection, HIDE)))).message).not.toContain(key);
  }
});

test("a form still gets the key that it sent", async () => {
  const collection = explainValidation(await server.collection({ validator: DATES }), HIDE);
  expect(fieldErrors(await refusal(collection.insertOne({ conditions: { flu: 1 } })))).toMatchObject([
    { path: "conditions.flu" },
  ]);
  expect(createValidator(DATES, HIDE)["~standard"].validate({ conditions: { "a.b": 7 } }).issues).toEqual([
    { path: ["conditions", "a.b"], message: "must be a date, found an int (hidden)" },
  ]);
});

test("a name in a path is clipped at 200 characters", () => {
  const conditions = { ["a".repeat(200)]: 1, ["b".repeat(100_000)]: 1 };
  for (const validator of [DATES, mapOf({ additionalProperties: false })]) {
    const { issues } = createValidator(validator).validate({ conditions });
    expect(issues.map(({ path }) => path)).toEqual([`conditions.${"a".repeat(200)}`, `conditions.${"b".repeat(199)}…`]);
    expect(JSON.stringify(issues)).not.toContain("[hidden]");
    expect(JSON.stringify(issues).length).toBeLessThan(3000);
  }
});
