import fc from "fast-check";
import { Decimal128, Double, Long } from "mongodb";
import { expect, test } from "vitest";
import { repairCollection, undoRepair } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { checkMovingItems } from "../../support/moving-items.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { bytesIn, journalPaths } from "../../support/repairs.js";

const server = await scratchDatabase({ monitorCommands: false });
const newJournal = journalPaths();

const scalar = fc.constantFrom(
  "12",
  "1.50",
  "007",
  "true",
  "PAID",
  "paid",
  "2026-03-04",
  "2026-03-04T10:00:00Z",
  5,
  1.5,
  new Double(5),
  Long.fromNumber(5),
  new Decimal128("5.0"),
  null,
  true,
  new Date(0),
  Number.NaN,
);
const NAMES = ["price", "status", "10", "2"];
/** A map keeps names such as "2" in any order. */
const mapOf = (value) =>
  fc
    .uniqueArray(fc.tuple(fc.constantFrom(...NAMES, "pryce"), value), { selector: ([name]) => name, maxLength: 3 })
    .map((fields) => new Map(fields));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    { weight: 3, arbitrary: scalar },
    fc.array(tie("value"), { maxLength: 3 }),
    mapOf(tie("value")),
  ),
}));

const { object } = fc.letrec((tie) => ({
  rule: fc.oneof(
    { maxDepth: 2 },
    {
      weight: 3,
      arbitrary: fc.constantFrom(
        ...["int", "double", "decimal", "number", "bool", "date"].map((bsonType) => ({ bsonType })),
        { enum: ["paid", 12] },
      ),
    },
    tie("rule").map((items) => ({ bsonType: "array", items })),
    tie("object"),
  ),
  object: fc.record(
    {
      properties: fc.dictionary(fc.constantFrom(...NAMES), tie("rule"), { noNullPrototype: true, minKeys: 1 }),
      additionalProperties: fc.boolean(),
      required: fc.constant(["price"]),
    },
    { requiredKeys: ["properties"], noNullPrototype: true },
  ),
}));

const paths = fc.constantFrom(
  "price",
  "status",
  "10",
  "2",
  "pryce",
  "price.*",
  "price.status",
  "status.*.price",
  "2.10",
);
const means = fc.record({
  guess: fc.boolean(),
  partial: fc.boolean(),
  compute: fc.dictionary(paths, fc.constantFrom({ $toInt: "$$value" }, { $toBool: "$status" }, "$2", "$$REMOVE"), {
    maxKeys: 2,
    noNullPrototype: true,
  }),
  unset: fc.uniqueArray(paths, { maxLength: 5 }),
  set: fc.dictionary(paths, scalar, { maxKeys: 2, noNullPrototype: true }),
  rename: fc.constantFrom({}, { pryce: "price" }, { 10: "status.price" }),
});

test("repair makes valid, and undo restores the bytes", { timeout: PROPERTY_TIMEOUT }, async () => {
  const collection = await server.collection();
  let mendedInAll = 0;
  const property = fc.asyncProperty(
    object,
    fc.array(mapOf(value), { minLength: 30, maxLength: 30 }),
    means,
    async (schema, documents, { unset, ...options }) => {
      const validator = { $jsonSchema: { ...schema, properties: { _id: {}, ...schema.properties } } };
      await collection.deleteMany({});
      await collection.insertMany(
        documents.map((fields, id) => new Map([["_id", id], ...fields])),
        { forceServerObjectId: true },
      );
      const invalidIds = () => collection.distinct("_id", { $nor: [validator] });
      const [before, invalid, journal] = [await bytesIn(collection), await invalidIds(), newJournal()];

      const given = { ...options, unset: unset.filter((path) => !(path in options.set)) };
      const result = await repairCollection(collection, { ...given, validator, execute: true, journal });
      const [after, left] = [await bytesIn(collection), await invalidIds()];
      expect(result).toMatchObject({
        invalid: invalid.length,
        mended: invalid.length - left.length,
        remaining: left.length,
      });
      const changed = [...after.keys()].filter((id) => after[id] !== before[id]);
      expect(changed.filter((id) => !left.includes(id))).toEqual(invalid.filter((id) => !left.includes(id)));
      expect(changed.filter((id) => left.includes(id) && invalid.includes(id))).toHaveLength(result.partlyMended ?? 0);
      expect(left.filter((id) => !invalid.includes(id))).toEqual([]);
      for (const { count, fixes } of result.groups)
        expect(Object.values(fixes).reduce((sum, one) => sum + one)).toBe(count);

      expect(await undoRepair(collection, journal)).toEqual({ restored: changed.length, skipped: 0, invalid: 0 });
      expect(await bytesIn(collection)).toEqual(before);
      mendedInAll += result.mended;
    },
  );
  await fc.assert(property, propertyRuns(60));
  expect(mendedInAll).toBeGreaterThan(100);
});

test("no valid item ever changes, while the application pushes, pulls and sorts", {
  timeout: PROPERTY_TIMEOUT,
}, async () => {
  await checkMovingItems(await server.collection(), ({ _id }) => _id, newJournal);
});
