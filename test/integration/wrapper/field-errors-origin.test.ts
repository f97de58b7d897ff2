// Whose a fault is, where there is only `errInfo` and the update to go by.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { resolveUnions } from "../../../src/check/unions.js";
import { getSteps } from "../../../src/check/violation.js";
import { createOriginFinder } from "../../../src/explain/blame/fault-origin.js";
import { readErrInfo } from "../../../src/explain/err-info/read.js";
import { explainError, explainValidation, fieldErrors } from "../../../src/index.js";
import { toUpdateWrite } from "../../../src/wrapper/write-model.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase({ monitorCommands: false, writeConcern: { w: 1 } });

const tagged = (by, field) => ({ required: ["by", field], properties: { by: { enum: [by] } } });
const validator = {
  $jsonSchema: {
    required: ["name"],
    dependencies: { car: ["licence"] },
    properties: {
      score: { maximum: 100 },
      home: { required: ["zip"], additionalProperties: false, properties: { zip: {}, city: {} } },
      tags: { maxItems: 3, uniqueItems: true, items: { bsonType: "string" } },
      lines: { items: { required: ["qty"], properties: { qty: { minimum: 1 } } } },
      pay: { oneOf: [tagged("card", "last4"), tagged("bank", "iban")] },
      "deep.n": { minimum: 0 },
    },
  },
  "bins.n": { $not: { $lt: 0 } },
  $expr: { $lte: ["$from", "$to"] },
  $or: [{ state: { $ne: "paid" } }, { paidAt: { $exists: true } }],
};

describe.runIf(server.hasErrInfo)("a fault in errInfo", async () => {
  const bare = await server.collection({ validator });
  const store = (stored) =>
    bare.replaceOne({ _id: 1 }, { name: "ann", ...stored }, { upsert: true, bypassDocumentValidation: true });

  function originsOf({ errInfo }, change, options) {
    const originOf = createOriginFinder(toUpdateWrite({}, change, options, false));
    const violations = resolveUnions(readErrInfo(errInfo).violations);
    return violations.map((one) => ({ keyword: one.keyword, path: getSteps(one).join("."), origin: originOf(one) }));
  }

  const other = { $set: { nick: "n" } };
  const [old, first] = [{ score: 500 }, { arrayFilters: [{ "one.id": 1 }] }];
  const twoLines = { lines: [{ qty: 0 }, { id: 1, qty: 1 }] };
  const many = Object.fromEntries(Array.from({ length: 6000 }, (_, index) => [`k${index}`, 1]));

  test.for([
    [old, other, "score stored"],
    [old, { $set: { score: 500, nick: "n" } }, "score write"],
    [old, { $set: new Map([["score", 600]]) }, "score write"],
    [old, { $inc: { score: 1 } }, "score write"],
    [old, { ...other, $inc: { score: 0 } }, "score unknown"],
    [old, { ...other, $max: { score: 5 } }, "score unknown"],
    [{ score: 1 }, { $max: { score: 200 } }, "score write"],
    [old, { ...other, $setOnInsert: { score: 1 } }, "score stored"],
    [old, { $set: { score: undefined, nick: "n" } }, "score unknown", { ignoreUndefined: true }],
    [old, other, "score unknown", { upsert: true }],
    [{ points: 500 }, { $rename: { points: "score" } }, "score unknown"],
    [{}, { $rename: { name: "title" } }, "name write"],
    [{}, { $unset: { name: "" } }, "name write"],
    [old, { name: "bob", score: 500 }, "score write"],
    [old, [other], "score stored"],
    [{}, [{ $set: { score: 500 } }], "score write"],
    [old, [{ $set: { score: "$score", nick: "n" } }], "score unknown"],
    [old, [{ $project: { name: "bob", score: 1 } }], "score unknown"],
    [{ home: {} }, other, "home.zip stored"],
    [{}, { $set: { home: {} } }, "home.zip write"],
    [{}, { $set: { "home.city": "Rome" } }, "home.zip unknown"],
    [{ home: { zip: 1, junk: 1 } }, { $set: { "home.city": "Rome" } }, "home.junk stored"],
    [{ home: { zip: 1 } }, { $set: { "home.junk.a": 1 } }, "home.junk write"],
    [{ tags: ["a"] }, { $push: { tags: 5 } }, "tags.1 write"],
    [{ tags: [5] }, { $push: { tags: "a" } }, "tags.0 unknown"],
    [{ tags: ["a", "b", "c"] }, { $push: { tags: "d" } }, "tags write"],
    [{ tags: ["a"] }, { $push: { tags: "a" } }, "tags write"],
    [{ tags: ["a", "a"] }, { $push: { tags: "b" } }, "tags unknown"],
    [{ tags: [5, "a"] }, { $set: { "tags.1": "b" } }, "tags.0 stored"],
    [{ tags: [] }, { $set: { "tags.1": "b" } }, "tags.0 unknown"],
    [{ tags: ["a", "b"] }, { $set: { "tags.01": 5 } }, "tags.1 write"],
    [{ lines: [] }, { $addToSet: { lines: { $each: [{ qty: 1 }, {}] } } }, "lines.1.qty write"],
    [{ lines: [{}] }, { $push: { lines: { qty: 1 } } }, "lines.0.qty unknown"],
    [twoLines, { $set: { "lines.$[].note": "n" } }, "lines.0.qty stored"],
    [twoLines, { $inc: { "lines.$[].qty": -1 } }, "lines.0.qty write"],
    [twoLines, { $set: { "lines.$[one].qty": 5 } }, "lines.0.qty unknown", first],
    [{ lines: [{ id: 1, qty: 1 }] }, { $set: { "lines.$[one].qty": 0 } }, "lines.0.qty write", first],
    [{ pay: { by: "card" } }, other, "pay.last4 stored"],
    [{ pay: { by: "card", last4: 1 } }, { $set: { "pay.by": "bank" } }, "pay.iban unknown"],
    [{}, { $set: { pay: { by: "bank" } } }, "pay.iban write"],
    [{ car: 1 }, other, "licence stored"],
    [{}, { $set: { car: 1 } }, "licence write"],
    [{ deep: { n: -1 } }, other, "deep.n stored"],
    [{ deep: { n: 1 } }, { $inc: { "deep.n": -5 } }, "deep.n write"],
    [{ bins: [{ n: -1 }] }, { $set: { "bins.0.note": "n" } }, "bins.n stored"],
    [{ bins: [{ n: 1 }] }, { $set: { "bins.0.n": -1 } }, "bins.n write"],
    [{ from: 2, to: 1 }, other, " stored"],
    [{ from: 2, to: 3 }, { $set: { to: 1 } }, " write"],
    [{ state: "paid" }, other, " stored"],
    [{}, { $set: { state: "paid" } }, " write"],
    [old, { $set: many }, "score unknown"],
    [{}, { $set: { ...many, score: 500 } }, "score write"],
  ])("with %j stored, the update %j has the fault and origin %j", async ([stored, change, expected, options]) => {
    await store(stored);
    const isUpdate = Array.isArray(change) || Object.keys(change)[0].startsWith("$");
    const error = await refusal(bare[isUpdate ? "updateOne" : "replaceOne"]({ _id: 1 }, change, options));
    expect(originsOf(error, change, options).map(({ path, origin }) => `${path} ${origin}`)).toEqual([expected]);
  });

  test("is marked as old in an explanation that has no document", async () => {
    await store(old);
    const error = await refusal(bare.bulkWrite([{ updateOne: { filter: { _id: 1 }, update: other } }]));
    expect((await explainError(error)).failures[0].issues).toMatchObject([{ path: "score", preexisting: true }]);
  });

  test("is left out of a batch's field errors unless it is the write's, also beyond maxFailures", async () => {
    await store({ score: 500, tags: [5] });
    const update = { $unset: { name: "" }, $push: { tags: "a" } };
    const operations = [{ insertOne: { document: {} } }, { updateOne: { filter: { _id: 1 }, update } }];
    for (const collection of [bare, explainValidation(bare, { maxFailures: 1 })]) {
      const errors = fieldErrors(await refusal(collection.bulkWrite(operations, { ordered: false })));
      expect(errors.map(({ index, path }) => `${index} ${path}`)).toEqual(["0 name", "1 name"]);
    }
  });

  test("of an explanation is the user's only where that is known", async () => {
    await store({ score: 500, tags: [5] });
    const update = { $push: { tags: "a" }, $set: { home: {} } };
    const error = await refusal(bare.bulkWrite([{ updateOne: { filter: { _id: 1 }, update } }]));
    // With no collection to read, the explanation goes by errInfo and the update.
    error.explanation = await explainError(error);
    const marks = error.explanation.failures[0].issues.map((one) => [one.path, one.preexisting, one.mayBePreexisting]);
    expect(marks).toEqual([
      ["score", true, undefined],
      ["home.zip", undefined, undefined],
      ["tags.0", undefined, true],
    ]);
    expect(fieldErrors(error).map(({ path }) => path)).toEqual(["home.zip"]);
  });

  test("keeps a key that the write sent, where values are hidden", async () => {
    const stock = { additionalProperties: { minimum: 0 } };
    const collection = await server.collection({ validator: { $jsonSchema: { properties: { stock } } } }, [{}]);
    const update = { $inc: { "stock.nails": -1 } };
    const error = await refusal(collection.bulkWrite([{ updateOne: { filter: {}, update } }]));
    const [issue] = (await explainError(error, { values: "hide" })).failures[0].issues;
    expect([issue.path, issue.sentPath]).toEqual(["stock.[hidden]", "stock.nails"]);
  });

  const plain = { noNullPrototype: true };
  const scalar = fc.constantFrom(-1, 5, 500, "a", "card", "bank", "paid");
  const inner = fc.dictionary(fc.constantFrom("zip", "qty", "by", "iban", "n"), scalar, { maxKeys: 2, ...plain });
  const value = fc.oneof(scalar, inner, fc.array(fc.oneof(scalar, inner), { maxLength: 3 }));
  const name = fc.constantFrom(..."score home tags lines pay deep bins from to state car".split(" "));
  const path = fc.tuple(name, fc.constantFrom("", "", ".0", ".2", ".$[]", ".n", ".by", ".city", ".1.qty"));
  const operator = fc.constantFrom("$set", "$set", "$unset", "$push", "$addToSet", "$pull", "$max");
  const update = fc
    .tuple(operator, path, value)
    .map(([by, steps, operand]) => ({ [by]: { [steps.join("")]: operand } }));

  test("is called old only where the stored document shows that", { timeout: PROPERTY_TIMEOUT }, async () => {
    const collection = explainValidation(bare);
    let compared = 0;
    const documents = fc.dictionary(name, value, { minKeys: 3, ...plain });
    const property = fc.asyncProperty(documents, update, async (stored, change) => {
      await store(stored);
      const error = await collection.updateOne({ _id: 1 }, change).catch((caught) => caught);
      if (error.code !== 121) return;
      const { issues } = error.explanation.failures[0];
      for (const { keyword, path, origin } of originsOf(error, change)) {
        const same = issues.filter((issue) => issue.keyword === keyword && issue.path === path);
        // The update may change what `$or` reads, and leave each of its alternatives broken as it was.
        if (origin !== "stored" || same.length === 0 || keyword === "$or") continue;
        compared++;
        expect(same.map(({ preexisting }) => preexisting)).toContain(true);
      }
    });
    await fc.assert(property, propertyRuns(150));
    expect(compared).toBeGreaterThan(30);
  });
});
