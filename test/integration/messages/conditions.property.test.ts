import fc from "fast-check";
import { expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

const server = await scratchDatabase();

const NAMES = ["a", "b", "c"];
const DOCUMENTS = Array.from({ length: 8 }, (_, bits) => ({
  _id: bits,
  ...Object.fromEntries(NAMES.map((name, position) => [name, (bits >> position) & 1])),
}));

const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...NAMES).map((name) => ({ $eq: [`$${name}`, 1] })),
    fc.record({ $not: fc.tuple(tie("condition")) }),
    fc.record({ $and: fc.tuple(tie("condition"), tie("condition")) }),
    fc.record({ $or: fc.tuple(tie("condition"), tie("condition")) }),
  ),
}));

/** Reads a condition as someone would who knows brackets, and no precedence of "and" over "or". */
function holds(words, document) {
  let text = words.replace(/(\w)(?: \(\d\))? is (not )?1/g, (_, name, not) => String((document[name] === 1) !== !!not));
  const decide = (flat) => {
    expect(flat).toMatch(/^\w+(?:(?: and \w+)*|(?: or \w+)*)$/);
    return String(flat.includes(" or ") ? flat.includes("true") : !flat.includes("false"));
  };
  while (text.includes("(")) text = text.replace(/\(([^()]*)\)/, (_, flat) => decide(flat));
  return decide(text) === "true";
}

test("a condition in words holds for just the documents that the server refuses", { timeout: PROPERTY_TIMEOUT }, () =>
  fc.assert(
    fc.asyncProperty(condition, async (test) => {
      const collection = await server.collection({ validator: { $expr: { $cond: [test, "$approved", true] } } });
      const error = await explainValidation(collection)
        .insertMany(DOCUMENTS, { ordered: false })
        .catch((refusal) => refusal);
      const refused = error.writeErrors?.map(({ index }) => index) ?? [];
      for (const { issues } of error.explanation?.failures ?? []) {
        const [, words] = issues[0].message.split(", where ")[0].split(" when ");
        expect(DOCUMENTS.filter((document) => holds(words, document)).map(({ _id }) => _id)).toEqual(refused);
      }
      await collection.drop();
    }),
    propertyRuns(30),
  ),
);
