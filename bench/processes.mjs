import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";

const REPORT_MEMORY = new URL("report-memory.mjs", import.meta.url).href;

/**
 * Runs Node, and gives what it printed as JSON, with its peak memory in MB. It must not block: this process reads the
 * server's log, and the server stops when nobody does.
 */
export async function runNode(args) {
  const child = spawn(process.execPath, ["--import", REPORT_MEMORY, ...args]);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  assert.ok(status === 0 || status === 1, stderr);
  return { output: JSON.parse(stdout), megabytes: Math.round(Number(stderr.trim().split("\n").at(-1)) / 1024) };
}

export const runCommand = (...args) => runNode(["dist/cli.js", ...args, "--json"]);
