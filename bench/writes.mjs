import assert from "node:assert/strict";
import schemer from "mongo-schemer";
import { explainValidation } from "mongo-why";
import { MongoClient } from "mongodb";
import { alternate, refusal } from "./measure.mjs";
import { badOrder, order, validator } from "./orders.mjs";

const SINGLE_WRITE_ROUNDS = { warmUp: 500, rounds: 2000 };
/** Code that runs once for each write takes this long to be optimized. */
const WARM_UP_WRITES = 8000;

/** Three handles on one new collection. mongo-schemer patches the `Db` that it is given, so it gets its own. */
async function handles({ client, db }, name, options) {
  await db.createCollection(name, { validator });
  const patched = schemer.explainSchemaErrors(client.db(db.databaseName), { includeValidationInError: true });
  return { bare: db, ours: explainValidation(db, options), schemer: patched };
}

const onEach = (dbs, name, work) =>
  Object.fromEntries(
    Object.entries(dbs).map(([contender, db]) => {
      const collection = db.collection(name);
      return [contender, () => work(collection)];
    }),
  );

/** The commands that one wrapped call sends besides the write. Counted on its own client, as monitoring costs time. */
async function extraCommands({ uri, db }, name, work, { isCached = true, ...options } = {}) {
  const client = await MongoClient.connect(uri, { monitorCommands: true });
  const collection = explainValidation(client.db(db.databaseName).collection(name), options);
  if (isCached) await work(collection);
  let commands = 0;
  client.on("commandStarted", () => commands++);
  const result = await work(collection);
  const extra = commands - 1;
  await client.close();
  for (const { certainty, note } of result?.explanation?.failures ?? [])
    assert.ok(certainty !== "unknown" && !note?.includes("alone"), note);
  return `${extra} extra commands${result?.explanation ? `, ${result.explanation.failures.length} explained` : ""}`;
}

function singleWrite(work, title, goal, prepare = () => {}) {
  return {
    title,
    goal,
    async run(server, scale) {
      const name = `${title} ${scale}`;
      const dbs = await handles(server, name);
      await prepare(dbs.bare.collection(name), scale);
      const write = (collection) => work(collection, scale);
      if (scale === 1)
        await alternate(onEach({ bare: dbs.bare, ours: dbs.ours }, name, write), { rounds: WARM_UP_WRITES });
      return {
        ...(await alternate(onEach(dbs, name, write), SINGLE_WRITE_ROUNDS)),
        note: await extraCommands(server, name, write),
      };
    },
  };
}

const freshHandle = {
  title: "accepted insertOne, new handle each time",
  goal: 1.03,
  async run(server, scale) {
    const name = `fresh ${scale}`;
    const { bare, ours } = await handles(server, name);
    const insert = (db) => () => db.collection(name).insertOne(order(1, scale));
    return alternate({ bare: insert(bare), ours: insert(ours) }, SINGLE_WRITE_ROUNDS);
  },
};

const batch = {
  title: "1,000 refusals in one insertMany",
  goal: 1.5,
  async run(server, scale) {
    const [name, length] = [`batch ${scale}`, 1000 * scale];
    const limits = { maxFailures: length, timeoutMS: 0 };
    const { bare, ours } = await handles(server, name, limits);
    const insertAll = (collection) =>
      refusal(
        collection.insertMany(
          Array.from({ length }, (_, index) => badOrder(index + 1)),
          { ordered: false },
        ),
      );
    const times = await alternate(
      onEach({ bare, ours }, name, insertAll),
      scale === 1 ? { warmUp: 10, rounds: 40 } : { warmUp: 1, rounds: 5 },
    );
    return { ...times, note: await extraCommands(server, name, insertAll, { ...limits, isCached: false }) };
  },
};

export const writeBenchmarks = [
  singleWrite((collection, scale) => collection.insertOne(order(1, scale)), "accepted insertOne", 1.03),
  freshHandle,
  singleWrite((collection, scale) => refusal(collection.insertOne(badOrder(1, scale))), "refused insertOne", 1.25),
  singleWrite(
    (collection) => refusal(collection.updateOne({ _id: 1 }, { $inc: { "lines.1.qty": -5 } })),
    "refused updateOne",
    2.5,
    (collection, scale) => collection.insertOne({ _id: 1, ...order(1, scale) }),
  ),
  batch,
];
