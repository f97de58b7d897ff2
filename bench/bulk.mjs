import assert from "node:assert/strict";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { auditCollection } from "mongo-why";
import { alternate } from "./measure.mjs";
import { badOrder, order, validator } from "./orders.mjs";
import { runCommand, runNode } from "./processes.mjs";

const MILLION = 1_000_000;
const STEP = 10_000;
const roundsAt = (scale) => ({ rounds: scale > 1 ? 1 : 5 });
const ordersFrom = (start) =>
  Array.from({ length: STEP }, (_, index) => (index % 100 === 0 ? badOrder : order)(start + index + 1));

async function fill(db, count, listOrders = ordersFrom) {
  const name = `stored ${count}`;
  const collection = await db.createCollection(name);
  for (let start = 0; start < count; start += STEP) await collection.insertMany(listOrders(start));
  await db.command({ collMod: name, validator });
  return collection;
}

/** Every order is invalid, each with a status of its own. */
const differentOrdersFrom = (start) =>
  Array.from({ length: STEP }, (_, index) => ({ ...order(start + index + 1), status: `lost ${start + index}` }));

async function withFiles(count, asArray, work) {
  const folder = mkdtempSync(join(tmpdir(), "mongo-why-bench-"));
  const [data, schema] = [join(folder, "orders.json"), join(folder, "schema.json")];
  try {
    writeFileSync(schema, JSON.stringify(validator));
    const file = openSync(data, "w");
    for (let start = 0; start < count; start += STEP) {
      const texts = ordersFrom(start).map((document) => JSON.stringify(document));
      writeSync(file, asArray ? `${start === 0 ? "[" : ","}${texts.join()}` : `${texts.join("\n")}\n`);
    }
    if (asArray) writeSync(file, "]");
    closeSync(file);
    return await work(data, () => runCommand("check", data, "--schema", schema));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function peakOf({ output, megabytes }, count) {
  assert.deepEqual([output.total, output.invalid], [count, count / 100]);
  return megabytes;
}

async function measureAuditMemory({ db, uri }, counts, listOrders) {
  const peaks = [];
  for (const count of counts) {
    const collection = await fill(db, count, listOrders);
    const { output, megabytes } = await runCommand("audit", collection.namespace, "--values", "show", "--uri", uri);
    assert.equal(output.invalid, await collection.countDocuments({ $nor: [validator] }));
    peaks.push(`${megabytes} MB at ${count.toLocaleString("en")}`);
    await collection.drop();
  }
  return peaks.join(", ");
}

const audit = {
  title: "audit of 1,000,000 documents, with values",
  goal: 1.3,
  async run(server, scale) {
    const count = MILLION * scale;
    const collection = await fill(server.db, count);
    const times = await alternate(
      {
        bare: async () => assert.equal(await collection.countDocuments({ $nor: [validator] }), count / 100),
        async ours() {
          const { groups } = await auditCollection(collection, { values: "show" });
          assert.equal(groups[0].found.values[0].count, count / 100);
        },
      },
      roundsAt(scale),
    );
    await collection.drop();
    if (scale > 1) return times;
    const few = await measureAuditMemory(server, [count / 10, count], ordersFrom);
    const all = await measureAuditMemory(server, [count / 10, count], differentOrdersFrom);
    return { ...times, note: `${few}; all invalid and different: ${all}` };
  },
};

const check = {
  title: "check of 1,000,000 JSON lines",
  goal: 4,
  async run(_server, scale) {
    const count = MILLION * scale;
    const times = await withFiles(count, false, (data, runCheck) =>
      alternate(
        {
          bare: async () => assert.equal((await runNode(["bench/parse-lines.mjs", data])).output.total, count),
          ours: async () => void peakOf(await runCheck(), count),
        },
        roundsAt(scale),
      ),
    );
    const peaks = [];
    for (const size of scale === 1 ? [count / 10, count] : []) {
      peaks.push(
        await withFiles(
          size,
          true,
          async (_, runCheck) => `${peakOf(await runCheck(), size)} MB at ${size.toLocaleString("en")}`,
        ),
      );
    }
    return { ...times, note: peaks.length > 0 ? `as one array: ${peaks.join(", ")}` : undefined };
  },
};

export const bulkBenchmarks = [audit, check];
