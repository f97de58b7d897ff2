import fc from "fast-check";
import { expect, test } from "vitest";
import { convertSchema, explainValidation, fieldErrors } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

const server = await scratchDatabase({ monitorCommands: false, writeConcern: { w: 1 } });

/** Every stored value holds one of these, also after the arithmetic below. No rule and no update does. */
const MARKER = /zqx|7351/;
const NAMES = ["a", "b", "c"];
const scalar = fc.constantFrom("zqx", 'zqx", zqx: "zqx', 735_190, 735_190.5);
const value = fc.oneof(
  scalar,
  fc.array(scalar, { maxLength: 3 }),
  fc.record({ inner: scalar }, { noNullPrototype: true }),
);
const stored = fc.dictionary(fc.constantFrom(...NAMES), value, { minKeys: 2, noNullPrototype: true });

const template = fc.constantFrom(
  "is ${0}",
  "${0} and ${/a} differ",
  "bad (got ${0}), unlike ${/b}",
  "${/c/inner}",
  "${0#}: ${1/c}",
);
const plainRule = fc.constantFrom(
  { maximum: 10 },
  { bsonType: "bool" },
  { enum: ["other"] },
  { pattern: "^a" },
  { maxItems: 1, uniqueItems: true, items: { maximum: 1, maxLength: 1 } },
  { required: ["other"], properties: { inner: { type: "null" } } },
  { anyOf: [{ type: "null" }, { maximum: 1, maxLength: 1 }] },
  {},
);
const rule = fc.oneof(
  plainRule,
  fc.tuple(plainRule, template).map(([one, errorMessage]) => ({ ...one, errorMessage })),
);
const query = fc.constantFrom(
  {},
  { a: { $lt: 5 } },
  { $expr: { $eq: ["$a", "$b"] } },
  { $or: [{ a: null }, { b: { $in: [1] } }] },
);
const name = fc.constantFrom(...NAMES);
const update = fc.oneof(
  name.map((path) => ({ $inc: { [path]: 1 } })),
  name.map((path) => ({ $push: { [path]: 5 } })),
  name.map((path) => ({ $set: { [path]: 50 } })),
  name.map((path) => ({ $unset: { [path]: "" } })),
  fc.constantFrom({ $rename: { a: "b" } }, [{ $set: { a: "$b", c: "$a" } }]),
);

test("no value of the stored document is in the result", { timeout: PROPERTY_TIMEOUT }, async () => {
  const bare = await server.collection();
  const collection = explainValidation(bare, { values: "show" });
  let answered = 0;
  const property = fc.asyncProperty(
    fc.tuple(rule, rule, rule),
    query,
    stored,
    update,
    async ([a, b, c], filter, document, change) => {
      const { output } = await convertSchema({ $jsonSchema: { properties: { a, b, c } }, ...filter });
      await explainValidation(server.db).command({ collMod: bare.collectionName, validator: output });
      await bare.replaceOne({ _id: 1 }, document, { upsert: true, bypassDocumentValidation: true });
      const writes = [
        () => collection.updateOne({ _id: 1 }, change),
        () => bare.updateOne({ _id: 1 }, change),
        () => collection.bulkWrite([{ updateOne: { filter: { _id: 1 }, update: change } }]),
      ];
      for (const write of writes) {
        const errors = await write().then(() => undefined, fieldErrors);
        if (errors) answered++;
        expect(JSON.stringify(errors ?? [])).not.toMatch(MARKER);
      }
    },
  );
  await fc.assert(property, propertyRuns(150));
  expect(answered).toBeGreaterThan(100);
});
