import { expect, test } from "vitest";
import { explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();
const validator = { $jsonSchema: { properties: { bins: { items: { properties: { qty: { minimum: 0 } } } } } } };
const bins = [
  { name: "a", qty: 3 },
  { name: "b", qty: 50 },
];
const TO = { "to.name": "b" };
const FROM = { "from.name": "a" };

test.each([
  ["two array filters", {}, { $inc: { "bins.$[to].qty": 10, "bins.$[from].qty": -10 } }, [TO, FROM]],
  ["another operator", {}, { $set: { "bins.$[to].qty": 10 }, $inc: { "bins.$[from].qty": -10 } }, [TO, FROM]],
  ["$ beside an index", { "bins.name": "b" }, { $inc: { "bins.$.qty": 10, "bins.0.qty": -10 } }, undefined],
  ["an index with a leading zero", {}, { $inc: { "bins.00.qty": -10 } }, undefined],
])("the operator that is named is the one that wrote the item, with %s", async (_, filter, update, arrayFilters) => {
  const collection = explainValidation(await server.collection({ validator }, [{ _id: 1, bins }]));

  const { explanation } = await refusal(collection.updateOne({ _id: 1, ...filter }, update, { arrayFilters }));

  const [issue] = explanation.failures[0].issues;
  expect(issue.path).toBe("bins.0.qty");
  expect(issue.message).toBe(`must be at least 0, found -7 (${server.hasErrInfo ? "was 3," : "after"} $inc -10)`);
});
