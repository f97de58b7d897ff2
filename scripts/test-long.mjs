// Runs the property tests at length. Arguments go to Vitest, such as `-t repair`.
import { spawnSync } from "node:child_process";

const env = { PROPERTY_RUNS: "50000", ...process.env };
const args = [
  "node_modules/vitest/vitest.mjs",
  "run",
  "--project=integration",
  // The usual reporter hides what a passing test prints, such as its count of cases.
  "--reporter=default",
  ".property.test.ts",
  ...process.argv.slice(2),
];
process.exitCode = spawnSync(process.execPath, args, { stdio: "inherit", env }).status ?? 1;
