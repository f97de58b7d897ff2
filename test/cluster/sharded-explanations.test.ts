import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { explainError, explainValidation, serializeError } from "../../src/index.js";
import { scratchDatabase } from "../support/database.js";
import { PROPERTY_TIMEOUT } from "../support/property.js";
import { issuesOf, refusal } from "../support/refusals.js";
import { byTenant } from "../support/sharding.js";
import { checkWritten, NOT_NEGATIVE } from "../support/written.js";

const server = await scratchDatabase();
const withoutRetries = await scratchDatabase({ retryWrites: false });
const open = async (stored, options, collectionOptions) =>
  explainValidation(await byTenant(server, { validator: NOT_NEGATIVE, ...collectionOptions }, stored), options);
const take = { $inc: { qty: -5 } };
const twins = (acme, zed) => [
  { _id: 1, tenant: "acme", qty: acme },
  { _id: 1, tenant: "zed", qty: zed },
];

test.for([
  ["with", server],
  ["without", withoutRetries],
])(
  "what a refusal says was written is what is stored, %s retryable writes",
  { timeout: PROPERTY_TIMEOUT },
  async ([, one]) => {
    await checkWritten(one, await byTenant(one, { validator: NOT_NEGATIVE }), ({ _id, tenant }) => `${_id} ${tenant}`);
  },
);

describe("where two shards hold one _id", () => {
  test.for([
    ["acme", twins(1, 20)],
    ["zed", twins(20, 1)],
  ])("the refused twin is found, of %s", async ([tenant, stored]) => {
    const [failure] = (await refusal((await open(stored)).updateMany({}, take))).explanation.failures;
    expect([failure.certainty, failure.document.tenant]).toEqual(["confirmed", tenant]);
  });

  test("no document is given where the updated twin fits as well", async () => {
    const error = await refusal((await open(twins(1, 6))).updateMany({}, take));
    const [{ document, note }] = error.explanation.failures;
    expect([issuesOf(error), document]).toEqual([[["minimum qty"]], undefined]);
    expect(note).toMatch(/several shards hold a document with this _id/);
    expect(error.message).toMatch(/and on other shards/);
  });

  test("an updateOne of a single document still says that nothing was written", async () => {
    const error = await refusal((await open(twins(1, 6).slice(1))).updateOne({ _id: 1 }, { $inc: { qty: -9 } }));
    expect(error.explanation.written).toBe("none");
  });
});

describe("a refusal among another shard's errors", () => {
  const stored = [
    { _id: 1, tenant: "acme", qty: 1 },
    { _id: "MARKER", tenant: "zed", qty: "text" },
  ];
  const updateMany = { filter: {}, update: take };

  test.for([
    ["updateMany", (collection) => collection.updateMany({}, take)],
    ["bulkWrite", (collection) => collection.bulkWrite([{ updateMany }])],
  ])("is explained and scrubbed, in %s", async ([, write]) => {
    const error = await refusal(write(await open(stored, { scrub: true })));
    expect([error.code, issuesOf(error)]).toEqual([65, [["minimum qty"]]]);
    expect(error.message).toMatch(/Document failed validation in \S+: qty must be at least 0/);
    expect(inspect(error, { depth: 20 }) + JSON.stringify(error)).not.toMatch(/MARKER|consideredValue/);
  });

  test("is explained in client.bulkWrite, and from the error alone", async () => {
    const collection = await byTenant(server, { validator: NOT_NEGATIVE }, stored);
    const models = [{ namespace: collection.namespace, name: "updateMany", ...updateMany }];
    expect(issuesOf(await refusal(explainValidation(server.client).bulkWrite(models)))).toEqual([["minimum qty"]]);
    expect(issuesOf(await explainError(await refusal(collection.updateMany({}, take))))).toEqual([["minimum qty"]]);
  });
});

test("the words that mongos puts behind its own survive scrubbing", async () => {
  const collection = await open(twins(1, 6).slice(0, 1), { scrub: true });
  const error = await refusal(collection.updateOne({ qty: 1 }, take));
  for (const { message } of [error, serializeError(error)])
    expect(message.match(/Document failed validation in \S+: qty must/g)).toHaveLength(1);
});

test.for(["strict", "moderate"])("a move to another shard under %s gets no advice to use moderate", async (level) => {
  const collection = await open([{ _id: 1, tenant: "acme", qty: -1 }], {}, { validationLevel: level });
  const error = await refusal(collection.updateOne({ _id: 1, tenant: "acme" }, { $set: { tenant: "zed" } }));
  expect(error.message).toMatch(/already had this fault.*a move to another shard is validated like an insert/);
  expect(error.message).not.toContain("moderate");
});

test("lookAhead predicts nothing, as other shards may have finished", async () => {
  const stored = [1, 2].map((_id) => ({ _id, tenant: "acme", qty: 1 }));
  const { failures } = (await refusal((await open(stored, { lookAhead: 5 })).updateMany({}, take))).explanation;
  expect(failures).toMatchObject([{ documentId: 1, note: expect.stringMatching(/lookAhead is incomplete: mongos/) }]);
});
