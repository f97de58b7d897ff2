import fc from "fast-check";
import { Decimal128, Double, Long, ObjectId, UUID } from "mongodb";
import { expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase({ monitorCommands: false, writeConcern: { w: 1 } });

const number = fc.oneof(
  fc.integer({ min: -20, max: 20 }),
  fc.maxSafeInteger(),
  fc.double(),
  fc.integer().map((n) => n / 100),
);
const values = fc.oneof(
  number,
  number.map(String),
  fc.bigInt({ min: -(2n ** 64n), max: 2n ** 64n }).map(String),
  fc.bigInt({ min: -(2n ** 62n), max: 2n ** 62n }),
  fc.integer().map((n) => new Double(n)),
  fc.integer().map((n) => new Decimal128(`${n}.0`)),
  fc
    .date({ noInvalidDate: true, min: new Date(0), max: new Date(4e12) })
    .chain((date) => fc.constantFrom(date.toJSON(), date.toJSON().slice(0, 10), Number(date))),
  fc.constantFrom(
    "1.5",
    "1.0",
    "007",
    "1,500",
    " 12",
    "1e3",
    "-0",
    "true",
    "false",
    "True",
    "2026-02-30",
    "31/12/2026",
  ),
  fc
    .uuid()
    .chain((text) =>
      fc.constantFrom(
        text,
        new UUID(text),
        text.replaceAll("-", "").slice(8),
        new ObjectId(text.replaceAll("-", "").slice(8)),
      ),
    ),
);
const TYPES = ["int", "long", "double", "decimal", "date", "bool", "objectId", "binData", "string"];
const rules = fc.oneof(
  {
    weight: 6,
    arbitrary: fc
      .uniqueArray(fc.constantFrom(...TYPES), { minLength: 1, maxLength: 3 })
      .map((bsonType) => ({ $jsonSchema: { properties: { f: { bsonType } } } })),
  },
  fc.constantFrom(...TYPES, "number").map(($type) => ({ f: { $type } })),
  fc.constantFrom(
    { f: { $gte: 3 } },
    { f: { $lt: new Date(2e12) } },
    { $jsonSchema: { properties: { f: { enum: [1, 1.5, true] } } } },
  ),
);

/** Does what the hint says, with the value in the place of its dots. */
const follow = (code, value) =>
  new Function(
    "value",
    "Decimal128",
    "Double",
    "Long",
    "ObjectId",
    "UUID",
    `return ${code.replaceAll("...", "value")}`,
  )(value, Decimal128, Double, Long, ObjectId, UUID);

test("following a hint to convert a value makes the server take it", { timeout: PROPERTY_TIMEOUT }, async () => {
  const bare = await server.collection();
  const followed = new Set();
  const property = fc.asyncProperty(
    rules,
    fc.array(values, { minLength: 10, maxLength: 10 }),
    fc.constantFrom("show", "hide"),
    async (validator, all, shown) => {
      const db = explainValidation(server.db, { values: shown });
      await db.command({ collMod: bare.collectionName, validator });
      const insert = (list) =>
        db.collection(bare.collectionName).insertMany(
          list.map((f) => ({ f })),
          { ordered: false },
        );
      const { failures } = (await refusal(insert([...all, null]))).explanation;
      for (const { index, issues } of failures) {
        const code = /^pass (.*?)(?:;|$)/.exec(issues[0].hint ?? "")?.[1];
        if (code === undefined) continue;
        followed.add(code.replace(/-?\d[\d.e+-]*n?(?![\d(])/g, "5"));
        const next = follow(code, all[index]);
        await expect(insert([next]), `${code} for ${all[index]}`).resolves.toBeDefined();
        if (typeof all[index] !== "string" && !(next instanceof Date) && typeof next !== "string")
          expect(Number(String(next?.value ?? next)), code).toBeCloseTo(
            Number(String(all[index]?.value ?? all[index])),
            5,
          );
      }
    },
  );
  await fc.assert(property, propertyRuns(120));
  expect(followed.size).toBeGreaterThan(12);
});
