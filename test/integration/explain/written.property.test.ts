import { expect, test, vi } from "vitest";
import { explainError, explainValidation, previewWrite } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT } from "../../support/property.js";
import { refusal } from "../../support/refusals.js";
import { checkWritten, NOT_NEGATIVE } from "../../support/written.js";

const server = await scratchDatabase();
const stock = async (stored, options) =>
  explainValidation(await server.collection({ validator: NOT_NEGATIVE }, stored), options);

test("what a refusal says was written is what is stored", { timeout: PROPERTY_TIMEOUT }, async () => {
  await checkWritten(server, await server.collection({ validator: NOT_NEGATIVE }), ({ _id }) => _id);
});

test("a batch in which every write fails can still have changed documents", async () => {
  const logger = { error: vi.fn(), warn: vi.fn() };
  const collection = await stock([{ qty: 50 }, { qty: 1 }], { logger });
  const operations = [
    { insertOne: { document: { qty: -1 } } },
    { updateMany: { filter: {}, update: { $inc: { qty: -5 } } } },
  ];
  const error = await refusal(collection.bulkWrite(operations, { ordered: false }));
  expect(await collection.distinct("qty")).toEqual([1, 45]);
  expect([error.explanation.written, logger.error.mock.calls[0][0].validation.written]).toEqual(["maybe", "maybe"]);
  expect(error.message).toMatch(/a retry applies \$inc to those twice/);
});

test("a batch that changed nothing says so", async () => {
  const error = await refusal((await stock()).insertMany([{ qty: -1 }, { qty: 1 }]));
  expect(error.explanation.written).toBe("none");
  expect(error.message).toMatch(/1 after it was not tried; nothing was written$/);
});

test("a preview writes nothing, and an error alone does not tell", async () => {
  const bare = await server.collection({ validator: NOT_NEGATIVE }, [{ qty: 5 }, { qty: 1 }]);
  const updateMany = { filter: {}, update: { $inc: { qty: -3 } } };
  expect((await previewWrite(bare, { updateMany })).written).toBe("none");
  expect((await explainError(await refusal(bare.updateMany({}, updateMany.update)))).written).toBe("maybe");
});
