import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject } from "vitest";

/** Runs a program as a user's shell would, without the variables that tell it of our own test run. */
export function runIn(folder, command, args, variables = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(VITEST|NODE_ENV$|FORCE_COLOR$)/.test(name));
  const env = { ...Object.fromEntries(inherited), NO_COLOR: "1", ...variables };
  return new Promise((resolve) => {
    execFile(command, args, { cwd: folder, env, timeout: 110_000 }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, output: stdout + stderr }),
    );
  });
}

/** The standard output of a run that has to succeed. */
export async function succeeds(running) {
  const { status, stdout, output } = await running;
  expect(status, output).toBe(0);
  return stdout;
}

/** Copies a project of consumers/ to a folder outside the checkout, and installs it with these packages. */
export async function installConsumer(name, packages, databaseName) {
  const folder = mkdtempSync(join(inject("package").scratch, `${name}-`));
  cpSync(new URL(`consumers/${name}`, import.meta.url), folder, { recursive: true });
  await succeeds(runIn(folder, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...packages]));
  // A test of another environment says so with `with`.
  const variables = { MONGODB_URI: inject("uri"), DATABASE: databaseName, NODE_ENV: "test" };

  const runners = (environment) => ({
    node: (...args) => runIn(folder, process.execPath, args, environment),
    bin: (command, ...args) => runIn(folder, join(folder, "node_modules/.bin", command), args, environment),
  });

  return {
    folder,
    ...runners(variables),
    with: (more) => runners({ ...variables, ...more }),

    /** Adds the example of docs/testing.md whose first line names this file. */
    addExample(file) {
      const page = readFileSync(new URL("../../docs/testing.md", import.meta.url), "utf8");
      const example = page.split(/^```\w*\n/m).find((block) => block.startsWith(`// ${file}\n`));
      writeFileSync(join(folder, file), example);
    },
  };
}
