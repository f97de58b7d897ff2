import { randomUUID } from "node:crypto";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, inject } from "vitest";
import { installNode24 } from "../../scripts/mongod/conda.mjs";
import { installConsumer, succeeds } from "../package/consumer.js";

const { tarball } = inject("package");
export const install = (...packages) =>
  installConsumer("releases", [tarball, ...packages], `mongo_why_test_${randomUUID().slice(0, 8)}`);

const BY_REGISTER = { NODE_OPTIONS: "--require mongo-why/register" };

/** The wrapper, `register` beside it, and `register` alone. */
const WAYS_IN = [{}, BY_REGISTER, { ...BY_REGISTER, REGISTER_ALONE: "1" }];

let suitesRun = 0;

/** The storm tests how a release gives up a read, and takes most of the time. So it runs once, by each way in turn. */
export async function expectSuitePasses(consumer, file, variables = {}) {
  const stormsBy = WAYS_IN[suitesRun++ % WAYS_IN.length];
  for (const way of WAYS_IN) {
    const { node } = consumer.with({ ...variables, ...way, ...(way === stormsBy && { STORM: "1" }) });
    expect(await succeeds(node("--test-reporter=tap", file))).toMatch(/^# pass [1-9]/m);
  }
}

/** Driver 8 does not support Node 20. */
export async function onNode24(consumer) {
  symlinkSync(installNode24(), join(consumer.folder, "node_modules/.bin/node"));
  const runners = (variables) => ({ node: (...args) => consumer.with(variables).bin("node", ...args) });
  expect(await succeeds(runners({}).node("--version"))).toMatch(/^v24\./);
  return { with: runners };
}
