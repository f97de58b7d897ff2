// Prints a Markdown table of ratios of medians. `npm run bench -- --only refused --scale 1` runs a part of it.

import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { MongoClient } from "mongodb";
import { useMongod } from "../scripts/mongod/start.mjs";
import { bulkBenchmarks } from "./bulk.mjs";
import { bundleBenchmark } from "./bundle.mjs";
import { inferBenchmark } from "./infer.mjs";
import { largeDocumentBenchmarks } from "./large-documents.mjs";
import { largeValidatorBenchmarks } from "./large-validators.mjs";
import { localBenchmarks } from "./local.mjs";
import { fixesBenchmarks, repairBenchmark } from "./repair.mjs";
import { writeBenchmarks } from "./writes.mjs";

const { values: flags } = parseArgs({
  options: {
    only: { type: "string", default: "" },
    scale: { type: "string", multiple: true, default: ["1", "10"] },
    schema: { type: "string", multiple: true, default: [] },
  },
});
const benchmarks = [
  ...writeBenchmarks,
  ...largeValidatorBenchmarks(flags.schema),
  ...largeDocumentBenchmarks,
  ...localBenchmarks,
  bundleBenchmark,
  ...bulkBenchmarks,
  inferBenchmark,
  repairBenchmark,
  ...fixesBenchmarks,
].filter(({ title }) => title.includes(flags.only));
const ratio = (time, bare) => (time === undefined ? "" : `${(time / bare).toFixed(2)}x`);
const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);

const { uri, stop } = await useMongod();
const client = await MongoClient.connect(uri, { writeConcern: { w: 1 } });
const db = client.db(`mongo_why_bench_${process.pid}`);
try {
  const { version } = await db.admin().serverInfo();
  console.log(`MongoDB ${version}, Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}\n`);
  row("Work", "Size", "Baseline, ms", "mongo-why", "Goal", "mongo-schemer", "Notes");
  row(...Array(7).fill("---"));
  for (const { title, goal, hasNoSize, run } of benchmarks) {
    for (const scale of hasNoSize ? [1] : flags.scale.map(Number)) {
      const { bare, ours, schemer, note = "" } = await run({ uri, client, db }, scale);
      row(
        title,
        `×${scale}`,
        Number(bare.toPrecision(3)),
        ratio(ours, bare),
        goal ? `${goal}x` : "",
        ratio(schemer, bare),
        note,
      );
    }
  }
} finally {
  await db.dropDatabase();
  await client.close();
  await stop();
}
