import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";

const REPORT_MEMORY = 'data:text/javascript,process.on("exit", () => console.error(process.resourceUsage().maxRSS))';

/** Runs Node, and gives what it printed as JSON, with its peak memory in MB. */
export function runNode(args) {
  const { stdout, stderr, status } = spawnSync(process.execPath, ["--import", REPORT_MEMORY, ...args], {
    encoding: "utf8",
  });
  assert.ok(status === 0 || status === 1, stderr);
  return { output: JSON.parse(stdout), megabytes: Math.round(Number(stderr.trim().split("\n").at(-1)) / 1024) };
}

export const runCommand = (...args) => runNode(["dist/cli.js", ...args, "--json"]);
