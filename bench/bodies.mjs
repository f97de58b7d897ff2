// Searches for a body that costs more than the limits: `npm run bench:bodies -- --runs 300 --seed 1 --megabytes 1`.

import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";
import fc from "fast-check";
import { useMongod } from "../scripts/mongod/start.mjs";
import { RULES, SETTINGS, SHAPES, WRITES } from "./hostile-bodies.mjs";

const { values: flags } = parseArgs({
  options: {
    runs: { type: "string", default: "300" },
    seed: { type: "string", default: "1" },
    megabytes: { type: "string", default: "1" },
    only: { type: "string", default: "" },
    all: { type: "boolean", default: false },
  },
});
const megabytes = Number(flags.megabytes);
/** Beyond the bare driver, for each megabyte. */
const LIMITS = { hold: 250 * megabytes, cpu: 1500 * megabytes };
const HEAP_MB = 512 * megabytes;
const TIME_BODY = fileURLToPath(new URL("time-body.mjs", import.meta.url));

const titleOf = (choice) => Object.values(choice).join(" / ");

/** Every combination that `--only` matches, in a seeded order. */
function chooseBodies() {
  let choices = [{}];
  for (const [part, table] of Object.entries({ rule: RULES, shape: SHAPES, setting: SETTINGS, write: WRITES }))
    choices = choices.flatMap((choice) => Object.keys(table).map((name) => ({ ...choice, [part]: name })));
  const matching = choices.filter((choice) => new RegExp(flags.only).test(titleOf(choice)));
  const length = Math.min(Number(flags.runs), matching.length);
  const some = fc.shuffledSubarray(matching, { minLength: length, maxLength: length });
  return fc.sample(some, { seed: Number(flags.seed), numRuns: 1, unbiased: true })[0];
}

async function timeBody(uri, choice) {
  const task = JSON.stringify({ uri, dbName: `mongo_why_bench_${process.pid}`, choice, size: megabytes * 1e6 });
  try {
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [`--max-old-space-size=${HEAP_MB}`, TIME_BODY, task],
      { timeout: 60_000 * megabytes },
    );
    return JSON.parse(stdout);
  } catch (error) {
    return { crash: /^.*Error.*$/im.exec(error.stderr)?.[0] ?? error.message };
  }
}

const { uri, stop } = await useMongod();
const worst = { hold: 0, cpu: 0, answerSize: 0 };
const counts = { refused: 0, withoutIssues: 0, fromErrInfo: 0, overLimits: 0 };
try {
  for (const choice of chooseBodies()) {
    const cost = await timeBody(uri, choice);
    const rounded = JSON.stringify(cost, (_, value) => (typeof value === "number" ? Math.round(value) : value));
    const isOver = !cost.notRefused && !(cost.isExplained && cost.hold <= LIMITS.hold && cost.cpu <= LIMITS.cpu);
    if (isOver || flags.all) console.log(`${isOver ? "OVER" : "    "} ${titleOf(choice)}: ${rounded}`);
    if (cost.notRefused) continue;
    counts.refused++;
    if (isOver) counts.overLimits++;
    if (cost.issues === 0) counts.withoutIssues++;
    if (cost.note?.includes("errInfo alone")) counts.fromErrInfo++;
    for (const name of Object.keys(worst)) worst[name] = Math.max(worst[name], Math.round(cost[name] ?? 0));
  }
} finally {
  await stop();
}
console.log(counts, "worst, beyond the bare driver:", worst);
process.exitCode = counts.overLimits > 0 ? 1 : 0;
