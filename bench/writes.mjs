import assert from "node:assert/strict";
import { explainValidation } from "mongo-why";
import { MongoClient } from "mongodb";
import { alternate, median, refusal } from "./measure.mjs";
import { badOrder, validator } from "./orders.mjs";
import { runNode } from "./processes.mjs";
import { WRITES } from "./single-writes.mjs";

/** The commands that one wrapped call sends besides the write. Counted on its own client, as monitoring costs time. */
async function extraCommands({ uri, db }, name, work, options = {}) {
  const client = await MongoClient.connect(uri, { monitorCommands: true });
  const collection = explainValidation(client.db(db.databaseName).collection(name), options);
  let commands = 0;
  client.on("commandStarted", () => commands++);
  const result = await work(collection);
  const extra = commands - 1;
  await client.close();
  for (const { certainty, note } of result?.explanation?.failures ?? [])
    assert.ok(certainty !== "unknown" && !note?.includes("alone"), note);
  return `${extra} extra commands${result?.explanation ? `, ${result.explanation.failures.length} explained` : ""}`;
}

/** Each is timed in new processes, so that no row warms up the code for the next. */
const singleWrite = ([title, { goal, processes = 5, write, handles }]) => ({
  title,
  goal,
  hasNoSize: processes === 1,
  async run(server, scale) {
    const name = `${title} ${scale}`;
    const collection = await server.db.createCollection(name, { validator });
    const timed = async (contender) => {
      await collection.deleteMany({});
      return (await runNode(["bench/time-writes.mjs", server.uri, collection.namespace, title, scale, contender]))
        .output;
    };
    const runs = [];
    while (runs.length < processes) runs.push(await timed("ours"));
    const bare = median(runs.map((run) => run.bare));
    const beside = handles ? undefined : await timed("schemer");
    return {
      bare,
      ours: bare * median(runs.map((run) => run.other / run.bare)),
      schemer: beside && (bare * beside.other) / beside.bare,
      note:
        handles || processes === 1 ? undefined : await extraCommands(server, name, (handle) => write(handle, scale)),
    };
  },
});

const firstRefusal = {
  title: "a process's first refusal",
  hasNoSize: true,
  async run({ uri, db }, scale) {
    const { namespace } = await db.createCollection(`first ${scale}`, { validator });
    const timed = (contender) => async () =>
      (await runNode(["bench/first-refusal.mjs", uri, namespace, contender, JSON.stringify(badOrder(1, scale))])).output
        .time;
    return alternate({ bare: timed("bare"), ours: timed("ours") }, { rounds: 15 });
  },
};

const batch = {
  title: "1,000 refusals in one insertMany",
  goal: 1.4,
  async run(server, scale) {
    const [name, length] = [`batch ${scale}`, 1000 * scale];
    const limits = { maxFailures: length, timeoutMS: 0 };
    const bare = await server.db.createCollection(name, { validator });
    const ours = explainValidation(bare, limits);
    const insertAll = (collection) =>
      refusal(
        collection.insertMany(
          Array.from({ length }, (_, index) => badOrder(index + 1)),
          { ordered: false },
        ),
      );
    const times = await alternate(
      { bare: () => insertAll(bare), ours: () => insertAll(ours) },
      { rounds: scale === 1 ? 40 : 5 },
    );
    return { ...times, note: await extraCommands(server, name, insertAll, limits) };
  },
};

export const writeBenchmarks = [...Object.entries(WRITES).map(singleWrite), firstRefusal, batch];
