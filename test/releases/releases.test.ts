import { randomUUID } from "node:crypto";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, test } from "vitest";
import { installNode24 } from "../../scripts/mongod/conda.mjs";
import { installConsumer, succeeds } from "../package/consumer.js";

const { tarball } = inject("package");
const install = (...packages) =>
  installConsumer("releases", [tarball, ...packages], `mongo_why_test_${randomUUID().slice(0, 8)}`);

const BY_REGISTER = { NODE_OPTIONS: "--require mongo-why/register" };

/** The wrapper, `register` beside it, and `register` alone. */
const WAYS_IN = [{}, BY_REGISTER, { ...BY_REGISTER, REGISTER_ALONE: "1" }];

let suitesRun = 0;

/** The storm tests how a release gives up a read, and takes most of the time. So it runs once, by each way in turn. */
async function expectSuitePasses(consumer, file, variables = {}) {
  const stormsBy = WAYS_IN[suitesRun++ % WAYS_IN.length];
  for (const way of WAYS_IN) {
    const { node } = consumer.with({ ...variables, ...way, ...(way === stormsBy && { STORM: "1" }) });
    expect(await succeeds(node("--test-reporter=tap", file))).toMatch(/^# pass [1-9]/m);
  }
}

/** Driver 8 does not support Node 20. */
async function installOnNode24(...packages) {
  const consumer = await install(...packages);
  symlinkSync(installNode24(), join(consumer.folder, "node_modules/.bin/node"));
  const runners = (variables) => ({ node: (...args) => consumer.with(variables).bin("node", ...args) });
  expect(await succeeds(runners({}).node("--version"))).toMatch(/^v24\./);
  return { with: runners };
}

test.for(["6.0.0", "6.5.0", "6.13.0", "6", "7.0.0"])("beside driver %s", async (version) => {
  await expectSuitePasses(await install(`mongodb@${version}`), "driver.test.cjs", { DRIVER: "mongodb" });
});

test.for([
  ["5", "7"],
  ["6.5.0", "7"],
  ["6.13.0", "7"],
  ["7", "6.0.0"],
])("with a client of driver %s, where our own copy is %s", async ([theirs, ours]) => {
  const consumer = await install(`mongodb@${ours}`, `other@npm:mongodb@${theirs}`);
  await expectSuitePasses(consumer, "driver.test.cjs", { DRIVER: "other" });
});

test.for([
  ["7", "7"],
  ["8.0.4", "6.2.0"],
  ["8.0.4", "7"],
  ["8.10.1", "6.13.0"],
  ["8.10.1", "7"],
  ["9.1", "7.0.0"],
  ["9", "7"],
])("beside Mongoose %s, where our copy of the driver is %s", async ([mongoose, driver]) => {
  await expectSuitePasses(await install(`mongoose@${mongoose}`, `mongodb@${driver}`), "mongoose.test.cjs");
});

describe("under Node 24", () => {
  test("beside driver 8", async () => {
    await expectSuitePasses(await installOnNode24("mongodb@8"), "driver.test.cjs", { DRIVER: "mongodb" });
  });

  test.for([
    ["8", "7"],
    ["7", "8"],
  ])("with a client of driver %s, where our own copy is %s", async ([theirs, ours]) => {
    const consumer = await installOnNode24(`mongodb@${ours}`, `other@npm:mongodb@${theirs}`);
    await expectSuitePasses(consumer, "driver.test.cjs", { DRIVER: "other" });
  });

  test("beside Mongoose 9, where our copy of the driver is 8", async () => {
    await expectSuitePasses(await installOnNode24("mongoose@9", "mongodb@8"), "mongoose.test.cjs");
  });
});

test("npm installs us beside a major version of the driver that is yet to come", async () => {
  const { folder } = await install("./future-driver");
  const { version } = JSON.parse(readFileSync(join(folder, "node_modules/mongodb/package.json"), "utf8"));
  expect(version).toBe("99.0.0");
});

test.for(["6", "5"])("Mongoose %s and its driver get one warning each, and are left alone", async (version) => {
  const consumer = await install(`mongoose@${version}`, "mongodb@7");
  expect(JSON.parse(await succeeds(consumer.node("too-old.cjs")))).toEqual({
    areLeftAlone: true,
    message: "Document failed validation",
    warnings: [
      expect.stringMatching(/Mongoose \S+ is older than 7.0/),
      expect.stringMatching(/driver is older than 5.0/),
    ],
  });
});

test("a library that is not read is named, in one problem with a way forward", async () => {
  const consumer = await install("mongodb@7", "zod@3.22", "joi@18", "yup@1", "class-validator@0.14");
  expect(JSON.parse(await succeeds(consumer.node("unread.cjs")))).toMatchObject(
    ["Zod 3", "Joi", "Yup", "class-validator"].map((name) => [
      { message: expect.stringContaining(name), suggestion: expect.stringContaining("pass") },
    ]),
  );
});
