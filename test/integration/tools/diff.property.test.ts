import fc from "fast-check";
import { expect, test } from "vitest";
import { isDocument } from "../../../src/mongo/bson/type.js";
import { asSent } from "../../../src/mongo/bson/typed.js";
import { forQuery } from "../../../src/schema/for-query.js";
import { mapChildren } from "../../../src/schema/positions.js";
import { diffRules } from "../../../src/tools/evolve/diff.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";
import { schemaExample } from "../../support/schema-arbitraries.js";

const server = await scratchDatabase({ monitorCommands: false });
const collection = await server.collection();

/** The documents that the server accepts under one validator and refuses under the other. */
async function brokenBy(before, after, documents) {
  const source = [
    { $limit: 1 },
    { $facet: { none: [{ $count: "n" }] } },
    { $replaceWith: { $literal: { documents } } },
    { $unwind: "$documents" },
    { $replaceWith: "$documents" },
  ];
  return collection.aggregate([...source, { $match: forQuery({ $and: [before, { $nor: [after] }] }) }]).toArray();
}

function schemasIn(schema) {
  const all = [schema];
  mapChildren(schema, (child) => all.push(...schemasIn(child)));
  return all;
}

const COMPANIONS = { minimum: "exclusiveMinimum", maximum: "exclusiveMaximum" };

/** Takes a keyword away, shortens a list, or brings a keyword in from another random schema. */
function edited(validator, donor, [place, kind, which]) {
  const copy = asSent(validator);
  const pick = (list, number) => list[number % list.length];
  const schema = pick(schemasIn(copy.$jsonSchema), place);
  const source = kind % 3 === 0 || Object.keys(schema).length === 0 ? pick(schemasIn(donor.$jsonSchema), kind) : schema;
  const keyword = pick(
    Object.keys(source).filter((name) => !name.startsWith("exclusive")),
    which,
  );
  // The server takes `encrypt` only alone, and not everywhere.
  if (
    keyword === undefined ||
    [schema, source[keyword], keyword].some((one) => JSON.stringify(one).includes("encrypt"))
  )
    return copy;
  const operand = source[keyword];
  if (source !== schema) {
    if (/type$/i.test(keyword)) for (const name of ["type", "bsonType"]) delete schema[name];
    schema[keyword] = operand;
  } else if (Array.isArray(operand) && operand.length > 1 && kind % 2) operand.splice(which % operand.length, 1);
  else if (isDocument(operand) && /^(?:p|patternP)roperties$/.test(keyword))
    delete operand[pick(Object.keys(operand), kind)];
  else for (const name of [keyword, COMPANIONS[keyword]]) delete schema[name];
  return copy;
}

test("no false safe, no false example, and four in five edits decided", { timeout: PROPERTY_TIMEOUT }, async () => {
  const verdicts = { safe: 0, breaking: 0, unknown: 0 };
  const number = fc.noBias(fc.nat());
  const property = fc.asyncProperty(number, number, fc.tuple(number, number, number), async (seed, donorSeed, edit) => {
    const [{ validator, documents }, donor] = [schemaExample(seed, 60), schemaExample(donorSeed, 20)];
    const pair = [asSent(validator), edited(validator, donor.validator, edit)];
    for (const [before, after] of [pair, pair.toReversed()]) {
      const { verdict, example, issues, changes } = diffRules({ validator: before }, { validator: after });
      const label = JSON.stringify({ before, after, example });
      if (changes.length > 0) verdicts[verdict]++;
      if (verdict === "safe")
        expect(await brokenBy(before, after, [...documents, ...donor.documents]), label).toEqual([]);
      if (verdict !== "breaking") continue;
      expect(await brokenBy(before, after, [example]), label).toHaveLength(1);
      expect(issues).not.toEqual([]);
    }
  });
  await fc.assert(property, { ...propertyRuns(200), endOnFailure: true });
  const all = verdicts.safe + verdicts.breaking + verdicts.unknown;
  if (process.env.PROPERTY_RUNS) console.log(verdicts);
  expect(Math.min(verdicts.safe, verdicts.breaking) / all).toBeGreaterThan(0.1);
  expect(verdicts.unknown / all).toBeLessThan(0.2);
});
