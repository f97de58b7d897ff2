import { expect, test } from "vitest";
import { auditCollection, explainValidation, repairCollection } from "../../../src/index.js";
import { privateServer } from "../../support/database.js";
import { issuesOf, refusal } from "../../support/refusals.js";

// Sent as a query as it stands, this rule ends the process of MongoDB 8.0.23.
const server = await privateServer();
const $jsonSchema = { not: { maxProperties: 3 } };
const stored = () => [{ _id: 1 }, { _id: 2, a: 1, b: 1, c: 1 }];

test("an audit, its filter and a repair get by a not of maxProperties", async () => {
  const collection = await server.collection({}, stored());
  const { invalid, groups } = await auditCollection(collection, { validator: { $jsonSchema } });
  expect([invalid, await collection.distinct("_id", groups[0].filter)]).toEqual([1, [1]]);
  expect(await repairCollection(collection, { validator: { $jsonSchema } })).toMatchObject({ invalid: 1 });
});

test("so does the probe for a refusal", async () => {
  const collection = explainValidation(await server.collection({ validator: { $or: [{ $jsonSchema }, { a: 1 }] } }));
  const error = await refusal(collection.insertOne({}));
  expect([issuesOf(error), error.explanation.failures[0].note]).toEqual([[["$or"]], undefined]);
});
