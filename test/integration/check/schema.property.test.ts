import fc from "fast-check";
import { expect, test } from "vitest";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { schemaExample } from "../../support/schema-arbitraries.js";
import { asText, trial } from "../../support/schema-trial.js";

const DOCUMENTS_PER_SCHEMA = 24;

const server = await scratchDatabase({ monitorCommands: false, w: 1 });

test("a random document breaks the rules that the server finds broken", { timeout: PROPERTY_TIMEOUT }, async () => {
  const collection = await server.collection();
  const counts = { accepted: 0, refused: 0, conflict: 0 };
  const stories = [];

  // A run is one pair of a schema and a document. Shrinking would take thousands of round trips, so a difference is
  // printed as it is found and the run goes on.
  const { numRuns: pairs, seed } = propertyRuns(720);
  for (const exampleSeed of fc.sample(fc.noBias(fc.integer()), {
    seed,
    numRuns: Math.ceil(pairs / DOCUMENTS_PER_SCHEMA),
  })) {
    const { validator, documents } = schemaExample(exampleSeed, DOCUMENTS_PER_SCHEMA);
    const results = await trial(server.db, collection, { validator, documents });
    for (const { isRefused, conflicts } of results) {
      counts[isRefused ? "refused" : "accepted"]++;
      if (conflicts) counts.conflict++;
    }
    const { document, differences } = results.find((result) => result.differences.length > 0) ?? {};
    if (!differences) continue;
    stories.push(asText({ exampleSeed, differences, validator, document }));
    console.error(stories.at(-1));
  }

  if (process.env.PROPERTY_RUNS) console.info({ seed, ...counts });
  expect(stories).toEqual([]);
  expect(Math.min(counts.accepted, counts.refused)).toBeGreaterThan(pairs / 6);
  // A conflict costs a second attempt, and the explanation then goes by errInfo alone.
  expect(counts.conflict).toBeLessThan(counts.refused / 20);
});
