import { Long, ObjectId } from "mongodb";
import { describe, expect, test } from "vitest";
import { convertSchema, explainValidation, formatExplanation, serializeError } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const STOCK = { $jsonSchema: { title: "Stock", properties: { qty: { minimum: 0 } } } };

const wrapped = async (validator, stored, options) =>
  explainValidation(await server.collection({ validator }, stored), options);

async function stoppedUpdate() {
  const stored = [
    { _id: 1, qty: 9 },
    { _id: 2, qty: 1 },
  ];
  return refusal((await wrapped(STOCK, stored)).updateMany({}, { $inc: { qty: -2 } }));
}

const withId = (_id, options) => async () => refusal((await wrapped(STOCK, [], options)).insertOne({ _id, qty: -1 }));

const CASES = [
  ["a heading and what was written", stoppedUpdate, /schema: Stock.*a retry applies \$inc/s],
  ["an ObjectId", withId(new ObjectId("a".repeat(24))), /_id a{24}$/m],
  ["a date for an _id", withId(new Date(0)), /_id .*1970-01-01/],
  ["a long for an _id", withId(Long.fromString("9007199254740993")), /_id .*9007199254740993/],
  ["a hidden _id", withId("ann@example.com", { values: "hide" }), /_id \[hidden\] \(the option reveal/],
  [
    "the causes of a batch",
    async () => {
      const documents = Array.from({ length: 12 }, (_, index) => ({ qty: -1 - index }));
      return refusal((await wrapped(STOCK)).insertMany(documents, { ordered: false }));
    },
    /12 {2}qty must be at least 0$/m,
  ],
  [
    "the branches of a union",
    async () => {
      const anyOf = [
        { title: "Card", required: ["number", "expiry"] },
        { title: "Bank", required: ["iban", "bic"] },
      ];
      return refusal((await wrapped({ $jsonSchema: { anyOf } })).insertOne({ _id: 1 }));
    },
    /as "?Card/,
  ],
  [
    "our sentence under a custom message",
    async () => {
      const schema = { properties: { qty: { minimum: 0, errorMessage: "Sold out" } } };
      const collection = await wrapped((await convertSchema(schema)).output, [{ _id: 1, qty: 1 }]);
      return refusal(collection.updateOne({ _id: 1 }, { $inc: { qty: -2 } }));
    },
    /Sold out.*\$inc -2/s,
  ],
];

describe.each([
  ["spread", (explanation) => ({ ...explanation, failures: explanation.failures.map((one) => ({ ...one })) })],
  ["JSON", (explanation) => JSON.parse(JSON.stringify(explanation))],
  ["structuredClone", structuredClone],
])("a copy by %s reads as the explanation does", (_, copy) => {
  test.each(CASES)("with %s", async (_, refuse, words) => {
    const { explanation } = await refuse();

    expect(formatExplanation(explanation)).toMatch(words);
    expect(formatExplanation(copy(explanation))).toBe(formatExplanation(explanation));
  });
});

test("a hidden _id stays out of a copy", async () => {
  const { explanation } = await withId("ann@example.com", { values: "hide" })();

  expect(JSON.stringify(explanation)).not.toContain("ann@example.com");
  expect(explanation.failures[0].documentId).toBe("ann@example.com");
});

test("the log record warns of a retry", async () => {
  expect(serializeError(await stoppedUpdate()).explanation.aftermath).toContain("a retry applies $inc to those twice");
});
