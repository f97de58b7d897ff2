import { inspect } from "node:util";
import pino from "pino";
import { describe, expect, test } from "vitest";
import {
  auditCollection,
  createValidator,
  explainError,
  explainValidation,
  fieldErrors,
  formatExplanation,
  previewWrite,
  serializeError,
} from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { setNodeEnv } from "../../support/environment.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const properties = { dx: { maxLength: 3 }, risk: { maximum: 100 }, password: { minLength: 9 } };
const validator = { $jsonSchema: { required: ["dx"], properties } };
const bare = await server.collection({ validator }, [{ _id: 1, dx: "flu", risk: 73519 }]);
const rename = (options) => refusal(explainValidation(bare, options).updateOne({ _id: 1 }, { $set: { nick: "n" } }));

const POINTING = "Document failed validation (details in error.cause)";
const HOW_TO_SHOW = 'values: "show"';

test.for([
  ["development", {}, true],
  ["test", {}, true],
  [undefined, { NODE_TEST_CONTEXT: "child-v8" }, true],
  [undefined, {}, false],
  ["", {}, false],
  ["staging", {}, false],
  ["production", {}, false],
  ["production", { NODE_TEST_CONTEXT: "child-v8" }, false],
])("NODE_ENV %j with %j is development: %s", async ([name, more, isDevelopment]) => {
  setNodeEnv(name, more);
  const { message, stack, cause } = await rename();
  if (isDevelopment) {
    for (const text of [message, stack]) expect(text).toContain("risk must be at most 100, found 73519");
    expect(cause).toBeUndefined();
  } else {
    expect(message.endsWith(POINTING)).toBe(true);
    expect(stack).toContain(message);
    expect(stack).not.toMatch(/risk|73519/);
    expect(cause.message).toContain("risk must be at most 100, found an int (hidden)");
  }
});

describe("with no NODE_ENV", () => {
  test("the cause is a bare Error, which printers show and JSON leaves out", async () => {
    setNodeEnv(undefined);
    const error = await rename();
    expect(error.cause).toBeInstanceOf(Error);
    expect([error.cause.message, error.cause.stack]).toEqual([formatExplanation(error.explanation), ""]);
    expect([Object.keys(error).includes("cause"), Object.keys(error.cause)]).toEqual([false, []]);
    for (const printed of [inspect(error), pino.stdSerializers.err(error).message, serializeError(error).cause.message])
      expect(printed).toMatch(/risk {2}must be at most 100/);
    expect(JSON.stringify(serializeError(error))).not.toContain("73519");
  });

  test.for([
    [{ message: true }, false],
    [{ message: true, values: "show" }, true],
  ])("the options %j win", async ([options, showsValue]) => {
    setNodeEnv(undefined);
    const { message, cause } = await rename(options);
    expect([message.includes("at most 100"), message.includes("73519"), cause]).toEqual([true, showsValue, undefined]);
  });

  test("scrub and serializeError keep the words that point to the cause, also after a text that they cut", async () => {
    setNodeEnv(undefined);
    const batch = [{ _id: 1, dx: "flu" }, {}];
    const error = await refusal(explainValidation(bare, { scrub: true }).insertMany(batch, { ordered: false }));
    expect(error.message).toMatch(/^E11000 .* dup key: \[hidden\] \(details in error\.cause\)$/);
    expect([serializeError(error).message, error.cause.message]).toEqual([
      error.message,
      expect.stringContaining("dx is required"),
    ]);
  });

  test("a cause of the driver's follows ours", async () => {
    setNodeEnv(undefined);
    const handle = server.db.collection(bare.collectionName);
    const lost = new Error("connection lost");
    const thrown = Object.assign(await refusal(handle.insertOne({})), { cause: lost });
    handle.insertOne = () => Promise.reject(thrown);
    const error = await refusal(explainValidation(handle).insertOne({}));
    expect(error.cause.cause).toBe(lost);
    expect([Object.keys(error).includes("cause"), serializeError(error).cause.cause.message]).toEqual([
      false,
      lost.message,
    ]);
  });

  test("a batch is not taken for one that was cut off, and an error that wraps ours is still read", async () => {
    setNodeEnv(undefined);
    const error = await refusal(explainValidation(bare).insertMany([{}]));
    expect(error.explanation.written).toBe("none");
    const outer = new Error("could not save", { cause: error });
    expect(fieldErrors(outer)).toMatchObject([{ path: "dx", index: 0 }]);
    expect((await explainError(outer, { collection: bare })).failures[0].issues).toMatchObject([{ path: "dx" }]);
    expect([fieldErrors(error.cause), await explainError(error.cause)]).toEqual([undefined, undefined]);
  });

  test("the text says once how to show values, where that would show any", async () => {
    setNodeEnv(undefined);
    const timesSaid = async (documents, options) => {
      const { cause } = await refusal(explainValidation(bare, options).insertMany(documents, { ordered: false }));
      return cause.message.split(/values: "show"|reveal/).length - 1;
    };
    const risky = ["ann", "bob"].map((_id) => ({ _id, dx: "flu", risk: 101 }));
    expect(await timesSaid(risky)).toBe(1);
    expect(await timesSaid([{ _id: "ann" }])).toBe(1);
    expect(await timesSaid(risky, { reveal: ["_id", "risk"] })).toBe(0);
    expect(await timesSaid([{ dx: "flu", risk: 101 }], { values: "hide" })).toBe(0);
    expect(await timesSaid([{ password: "short" }])).toBe(0);
  });

  test("the other functions hide values too", async () => {
    setNodeEnv(undefined);
    const document = { dx: "flu", risk: 73519 };
    const explanations = [
      await previewWrite(bare, { insertOne: { document } }),
      await explainError(await refusal(bare.insertOne(document)), { collection: bare, document }),
    ];
    for (const explanation of explanations) expect(formatExplanation(explanation)).toContain(HOW_TO_SHOW);
    const text = JSON.stringify([explanations, createValidator(validator).validate(document)]);
    expect([text.split("found an int (hidden)").length - 1, text.includes("73519")]).toEqual([3, false]);
    const { breakdown } = await auditCollection(bare, { by: "dx" });
    expect(breakdown.map(({ value }) => value)).toEqual(["[hidden]"]);
  });
});

test("a message that is no boolean is refused", () => {
  expect(() => explainValidation(bare, { message: "false" })).toThrow("message must be true or false");
});
