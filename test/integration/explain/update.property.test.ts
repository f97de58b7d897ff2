import fc from "fast-check";
import { expect, test } from "vitest";
import { mayBeResultOf } from "../../../src/explain/update/footprint.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { COLLATIONS, updateExample } from "../../support/update-arbitraries.js";
import { asText, bothOutcomes, comparable, hasFixedOrder } from "../../support/update-twin.js";

const server = await scratchDatabase({ monitorCommands: false });

test("a random update gives the document that the server stores", { timeout: PROPERTY_TIMEOUT }, async () => {
  const [collation] = COLLATIONS;
  let [plain, collated] = [];
  let runs = 0;
  const counts = { applied: 0, rejected: 0 };

  const property = fc.asyncProperty(fc.gen(), async (generate) => {
    // Scans slow down as deleted documents pile up.
    if (runs++ % 500 === 0) [plain, collated] = [await server.collection(), await server.collection({ collation })];
    const { example, isInCollated } = updateExample(generate, { supportsLet: server.major >= 5 });
    const { ours, theirs, update } = isInCollated
      ? await bothOutcomes(server.db, collated, example, collation)
      : await bothOutcomes(server.db, plain, example);
    // Whether an index can hold the document, such as a symbol under a collation, is not the update's business.
    fc.pre(theirs !== null && !theirs.message?.includes("Cannot index type"));
    const story = asText({ ...example, isInCollated, ours: ours.message, theirs: theirs.message });
    const isOrdered = hasFixedOrder(server, example);
    expect(comparable(ours, isOrdered), story).toEqual(comparable(theirs, isOrdered));
    if (!(theirs instanceof Error)) expect(mayBeResultOf(theirs, update), story).toBe(true);
    counts[theirs instanceof Error ? "rejected" : "applied"]++;
  });
  await fc.assert(property, propertyRuns(400));

  if (process.env.PROPERTY_RUNS) console.info(counts);
  expect(counts.applied).toBeGreaterThan(2 * counts.rejected);
  expect(counts.rejected).toBeGreaterThan(0);
});
