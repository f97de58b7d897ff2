import fc from "fast-check";
import { expect } from "vitest";
import { explainValidation } from "../../src/index.js";
import { propertyRuns } from "./property.js";

export const NOT_NEGATIVE = { $jsonSchema: { properties: { qty: { bsonType: "int", minimum: 0 } } } };

const _id = fc.integer({ min: 1, max: 5 });
const tenant = fc.constantFrom("acme", "zed");
const qty = fc.oneof({ weight: 8, arbitrary: fc.integer({ min: -2, max: 6 }) }, fc.constant("text"));
const document = fc.record({ _id, tenant, qty });
const update = fc.integer({ min: -4, max: 1 }).map((by) => ({ $inc: { qty: by } }));
const oneFilter = fc.oneof(fc.record({ _id }), fc.record({ _id, tenant }));
const manyFilter = fc.oneof(fc.constant({}), fc.record({ tenant }), oneFilter);
const operation = fc.oneof(
  fc.record({ insertOne: fc.record({ document }) }),
  fc.record({ updateOne: fc.record({ filter: oneFilter, update }) }),
  fc.record({ updateMany: fc.record({ filter: manyFilter, update }) }),
  fc.record({ deleteOne: fc.record({ filter: fc.record({ _id, tenant }) }) }),
);
const few = (item) => fc.array(item, { minLength: 1, maxLength: 4 });
const order = fc.record({ ordered: fc.boolean() });

const callsOf = (hasClientBulkWrite) =>
  fc.oneof(
    fc.tuple(fc.constant("insertOne"), document),
    fc.tuple(fc.constant("insertMany"), few(document), order),
    fc.tuple(fc.constant("updateOne"), oneFilter, update),
    fc.tuple(fc.constant("updateMany"), manyFilter, update),
    fc.tuple(fc.constant("bulkWrite"), few(operation), order),
    fc.tuple(fc.constant(hasClientBulkWrite ? "clientBulkWrite" : "bulkWrite"), few(operation), order),
    fc.tuple(fc.constant("merge"), few(document)),
  );

function makeCall(client, collection, [method, ...args], session) {
  if (method === "merge") {
    const results = [{ $limit: 1 }, { $project: { all: { $literal: args[0] } } }, { $unwind: "$all" }];
    const $merge = { into: collection.collectionName, on: ["_id", "tenant"] };
    return collection.aggregate([...results, { $replaceWith: "$all" }, { $merge }]).toArray();
  }
  const takesOrder = /Many|[bB]ulk/.test(method) && method !== "updateMany";
  const options = { ...(takesOrder ? args.pop() : {}), session };
  if (method !== "clientBulkWrite") return collection[method](...args, options);
  const models = args[0].flatMap((one) =>
    Object.entries(one).map(([name, fields]) => ({ namespace: collection.namespace, name, ...fields })),
  );
  return client.bulkWrite(models, options);
}

/** Makes random calls, and compares what each refusal says was written with what is stored. `keyOf` tells documents apart. */
export async function checkWritten({ client, major }, bare, keyOf) {
  await bare.createIndex({ tenant: 1, _id: 1 }, { unique: true });
  const wrapped = explainValidation(client);
  const collection = wrapped.db(bare.dbName).collection(bare.collectionName);
  const stored = () => bare.find().sort({ _id: 1, tenant: 1 }).toArray();
  const seen = new Set();
  const example = fc.record({
    documents: fc.uniqueArray(document, { selector: keyOf, minLength: 1, maxLength: 6 }),
    call: callsOf(major >= 8),
    inTransaction: fc.integer({ min: 0, max: 6 }).map((dice) => dice === 0),
  });
  const property = fc.asyncProperty(example, async ({ documents, call, inTransaction }) => {
    await bare.deleteMany({});
    await bare.insertMany(documents, { bypassDocumentValidation: true });
    const before = await stored();
    const make = (session) => makeCall(wrapped, collection, structuredClone(call), session);
    const session = inTransaction && call[0] !== "merge" ? client.startSession() : undefined;
    session?.startTransaction();
    const error = await make(session).catch((thrown) => thrown);
    await session?.endSession();
    if (!error?.explanation) return;
    const { written } = error.explanation;
    seen.add(written);
    if (written === "none") expect(await stored()).toEqual(before);
    else expect(error.message).not.toContain("nothing was written");
    if (written === "maybe") expect(error.message.split("\n").at(-1)).toMatch(/keeps what|may have/);
    // The writes of one batch can undo each other, so only a batch of inserts must show a difference.
    const { result, partialResult = result } = error;
    if (written === "some" && call[0] === "insertMany") expect(await stored()).not.toEqual(before);
    if (written === "some" && JSON.stringify(await stored()) === JSON.stringify(before))
      expect(partialResult.insertedCount + partialResult.modifiedCount + partialResult.deletedCount).toBeGreaterThan(1);
  });
  await fc.assert(property, propertyRuns(300));
  expect([...seen].sort()).toEqual(["maybe", "none", "some"]);
}
