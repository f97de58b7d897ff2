import fc from "fast-check";
import { MongoClient } from "mongodb";
import { afterAll, expect, test } from "vitest";
import { createValidator, explainValidation } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { PROPERTY_TIMEOUT, propertyRuns } from "../../support/property.js";

const server = await scratchDatabase({ monitorCommands: false, writeConcern: { w: 1 } });
const otherClient = await MongoClient.connect(server.uri, { writeConcern: { w: 1 } });
afterAll(() => otherClient.close());

const schema = { required: ["n"], properties: { a: { items: { minimum: 0 } }, n: { maximum: 9 } } };
const validator = { $jsonSchema: schema, $expr: { $lte: ["$n", { $add: [6, { $sum: "$a" }] }] } };
const bare = await server.collection({ validator });
const twin = await server.collection();
const PAST = /already had|found no document/;

const small = fc.integer({ min: 0, max: 3 });
const id = fc.integer({ min: 1, max: 4 });
const content = fc.record(
  { a: fc.array(small, { minLength: 2, maxLength: 3 }), n: small, tag: fc.constantFrom("x", "y") },
  { noNullPrototype: true },
);
const filter = fc.oneof(
  { arbitrary: id.map((_id) => ({ _id })), weight: 3 },
  fc.constantFrom({ tag: "x" }, { tag: "y" }, { n: { $gte: 2 } }, {}),
);
const change = fc.oneof(
  fc.integer({ min: -2, max: 1 }).map((by) => ({ $inc: { "a.$[]": by } })),
  fc.tuple(fc.constantFrom("a.0", "a.1"), fc.constantFrom(0, 1, 100)).map(([path, to]) => ({ $set: { [path]: to } })),
  fc.tuple(fc.constantFrom("a.0", "a.1"), small).map(([path, by]) => ({ $inc: { [path]: -by } })),
  fc.integer({ min: 1, max: 7 }).map((by) => ({ $inc: { n: by } })),
  fc.constantFrom({ $set: { tag: "x" } }, { $set: { tag: "y" } }, { $push: { a: 0 } }, [
    { $set: { n: { $add: ["$n", 4] } } },
  ]),
);
const operation = fc.oneof(
  { arbitrary: fc.tuple(filter, change).map(([filter, update]) => ({ updateOne: { filter, update } })), weight: 8 },
  fc.tuple(filter, change).map(([filter, update]) => ({ updateMany: { filter, update } })),
  fc.tuple(id, small).map(([_id, a]) => ({ updateOne: { filter: { _id, a }, update: { $inc: { "a.$": -2 } } } })),
  fc.tuple(id, small).map(([_id, n]) => ({
    updateOne: { filter: { _id }, update: { $inc: { n: 3 * n }, $setOnInsert: { a: [0, 0] } }, upsert: true },
  })),
  fc.tuple(filter, content).map(([filter, replacement]) => ({ replaceOne: { filter, replacement } })),
  content.map((document) => ({ insertOne: { document: { _id: 4, ...document } } })),
  filter.map((filter) => ({ deleteOne: { filter } })),
);
const story = fc.record({
  stored: fc
    .array(content, { minLength: 3, maxLength: 3 })
    .map((all) => all.map((one, at) => ({ _id: at + 1, ...one }))),
  operations: fc.array(operation, { minLength: 4, maxLength: 6 }),
  form: fc.constantFrom("transaction", "batch in a transaction", "ordered batch", "unordered batch"),
});

async function reset(collection, stored) {
  await collection.deleteMany({});
  await collection.insertMany(stored);
}

function call(collection, step, options) {
  const [[name, { filter, update, replacement, document, upsert }]] = Object.entries(step);
  const args = name === "insertOne" ? [document] : [filter, update ?? replacement].filter(Boolean);
  return collection[name](...args, { ...options, upsert });
}

/** The error, and for a transaction of single calls the position of the one that it came from. */
async function run({ operations, form }, beforeRead) {
  const handle = server.db.collection(bare.collectionName);
  for (const name of ["bulkWrite", "updateOne", "updateMany"]) {
    const send = handle[name].bind(handle);
    handle[name] = (...args) => send(...args).catch((error) => beforeRead().then(() => Promise.reject(error)));
  }
  const collection = explainValidation(handle, { timeoutMS: 60_000 });
  const session = server.client.startSession();
  let position = 0;
  try {
    if (form.includes("transaction")) session.startTransaction();
    if (form !== "transaction")
      await collection.bulkWrite(operations, { session, ordered: form !== "unordered batch" });
    else for (; position < operations.length; position++) await call(collection, operations[position], { session });
  } catch (error) {
    return { error, position };
  } finally {
    await session.endSession();
  }
  return {};
}

/** The document that each refused operation would have stored, from a twin that has no validator. */
async function refusedDocuments({ stored, operations, form }) {
  await reset(twin, stored);
  const rank = ([, step]) =>
    form === "unordered batch" ? Number(!step.insertOne) + Number(Boolean(step.deleteOne)) : 0;
  const refused = new Map();
  for (const [index, step] of [...operations.entries()].sort((left, right) => rank(left) - rank(right))) {
    const before = await twin.find().toArray();
    if (
      await call(twin, step).then(
        () => false,
        () => true,
      )
    )
      continue;
    const invalid = await twin.findOne({ $nor: [validator] });
    if (!invalid) continue;
    refused.set(index, invalid);
    if (form !== "unordered batch") break;
    // An updateMany keeps what it changed before the document that stopped it.
    const after = await twin.find().toArray();
    const stop = after.findIndex(({ _id }) => _id === invalid._id);
    await twin.deleteMany({});
    const kept = step.updateMany ? [...after.slice(0, stop), ...before.slice(stop)] : before;
    if (kept.length > 0) await twin.insertMany(kept);
  }
  return refused;
}

const local = createValidator({ $jsonSchema: schema });

/** Whether every issue is true of the document, with the values that it quotes, and whether none is missing. */
function compare({ issues, note }, truth) {
  const said = ({ keyword, path, value }) => `${keyword} ${path} ${value}`;
  const expected = local.validate(truth).issues.map(said);
  const limit = truth.a.reduce((sum, item) => sum + item, 6);
  if (truth.n > limit) expected.push("$expr  undefined");
  const quote = `n (${truth.n}) must be at most 6 + the sum of a (= ${limit})`;
  const quotesTruly = ({ keyword, message }) =>
    keyword !== "$expr" || /errInfo alone/.test(note) || message.includes(quote);
  const isTrue = issues.every((issue) => expected.includes(said(issue)) && quotesTruly(issue));
  return { isTrue, isExact: isTrue && issues.length === expected.length };
}

async function trial(meddle) {
  const counts = { refusals: 0, exact: 0, confirmed: 0, inTransaction: 0, exactInTransaction: 0 };
  const property = fc.asyncProperty(story, async (given) => {
    await reset(bare, given.stored);
    const { error, position } = await run(given, meddle);
    if (!error?.explanation) return;
    const truths = await refusedDocuments(given);
    for (const failure of error.explanation.failures) {
      const { isTrue, isExact } = compare(failure, truths.get(failure.index ?? position));
      if (failure.certainty === "confirmed") expect(isTrue, error.message).toBe(true);
      else expect(failure.note).toMatch(/\w/);
      if (failure.certainty !== "confirmed") expect(JSON.stringify(failure.issues)).not.toMatch(PAST);
      counts.refusals++;
      counts.exact += Number(isExact);
      counts.confirmed += Number(failure.certainty === "confirmed");
      if (!given.form.includes("transaction")) continue;
      counts.inTransaction++;
      counts.exactInTransaction += Number(isExact);
      if (!isExact && meddle === quiet) expect.fail(`not exact: ${error.message}`);
    }
  });
  await fc.assert(property, propertyRuns(120));
  if (process.env.PROPERTY_RUNS) console.info(counts);
  expect(counts.inTransaction).toBeGreaterThan(10);
  return counts;
}

const quiet = async () => {};

test("in transactions and batches, refusals are explained as on a twin", { timeout: PROPERTY_TIMEOUT }, async () => {
  const { refusals, exact } = await trial(quiet);
  // Without snapshots, what an unordered batch went on to write cannot be taken back.
  expect(exact).toBeGreaterThan(refusals * (server.hasErrInfo ? 0.97 : 0.75));
});

test("with another client writing before our read, nothing false is confirmed", {
  timeout: PROPERTY_TIMEOUT,
}, async () => {
  const other = otherClient.db(bare.dbName).collection(bare.collectionName);
  let turn = 0;
  const changes = [{ $set: { "a.1": 0, n: 0 } }, { $inc: { "a.1": 50 } }, { $set: { n: 5 }, $push: { a: 0 } }];
  const { refusals, exact } = await trial(() =>
    other.updateMany({}, changes[turn++ % 3], { bypassDocumentValidation: true }),
  );
  if (server.hasErrInfo) expect(exact).toBeGreaterThan(refusals * 0.9);
});
