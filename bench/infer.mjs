import assert from "node:assert/strict";
import { inferSchema } from "mongo-why";
import { parseSchema } from "mongodb-schema";
import { alternate } from "./measure.mjs";
import { order } from "./orders.mjs";
import { runCommand } from "./processes.mjs";

const STEP = 10_000;

/** One in a hundred has its number as a text, and each of those is different. */
function dirtyOrder(number, scale) {
  const status = ["placed", "shipped", "delivered"][number % 3];
  return { ...order(number, scale), status, number: number % 100 === 0 ? `#${number}` : number };
}

const listOrders = (start, scale) => Array.from({ length: STEP }, (_, index) => dirtyOrder(start + index, scale));

function checkCleaned({ properties }) {
  assert.deepEqual([properties.number.bsonType, properties.status.enum.length], ["int", 3]);
}

/** The command reads the whole collection, as it grows. */
async function measurePeaks({ db, uri }) {
  const collection = db.collection("inferred");
  const peaks = [];
  let stored = 0;
  for (const size of [100_000, 1_000_000]) {
    for (; stored < size; stored += STEP) await collection.insertMany(listOrders(stored, 1));
    const flags = ["--uri", uri, "--sample", String(size), "--outliers", "2"];
    const { output, megabytes } = await runCommand("infer", "--collection", collection.namespace, ...flags);
    checkCleaned(output.$jsonSchema);
    peaks.push(`${megabytes} MB at ${size.toLocaleString("en")}`);
  }
  await collection.drop();
  return peaks;
}

export const inferBenchmark = {
  title: "inferSchema of 10,000 documents, beside mongodb-schema",
  goal: 1,
  async run(server, scale) {
    const documents = listOrders(0, scale);
    const { bare, ours, cleaned } = await alternate(
      {
        // Keeping samples of the values is work that we do not do.
        bare: async () => assert.equal((await parseSchema(documents, { storeValues: false })).count, STEP),
        ours: async () =>
          assert.deepEqual((await inferSchema(documents)).properties.number.bsonType, ["int", "string"]),
        cleaned: async () => checkCleaned(await inferSchema(documents, { outliers: 2 })),
      },
      { warmUp: 2, rounds: scale === 1 ? 15 : 5 },
    );
    const peaks = scale === 1 ? await measurePeaks(server) : [];
    return { bare, ours, note: [`with outliers ${(cleaned / bare).toFixed(2)}x`, ...peaks].join(", ") };
  },
};
