import { randomUUID } from "node:crypto";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, inject, test } from "vitest";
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
async function onNode24(consumer) {
  symlinkSync(installNode24(), join(consumer.folder, "node_modules/.bin/node"));
  const runners = (variables) => ({ node: (...args) => consumer.with(variables).bin("node", ...args) });
  expect(await succeeds(runners({}).node("--version"))).toMatch(/^v24\./);
  return { with: runners };
}

const aliased = (version) => `driver-${version}@npm:mongodb@${version}`;
const expectPassesWithClientOf = (version, consumer) =>
  expectSuitePasses(consumer, "driver.test.cjs", { DRIVER: `driver-${version}` });

test.for(["6.0.0", "6.5.0", "6.13.0", "6", "7.0.0"])("beside driver %s", async (version) => {
  await expectSuitePasses(await install(`mongodb@${version}`), "driver.test.cjs", { DRIVER: "mongodb" });
});

describe("where our own copy is 7", () => {
  const older = ["5", "6.5.0", "6.13.0"];
  let consumer: Awaited<ReturnType<typeof install>>;
  beforeAll(async () => {
    consumer = await install("mongodb@7", ...[...older, "8"].map(aliased));
  });

  test.for(older)("with a client of driver %s", (version) => expectPassesWithClientOf(version, consumer));

  test("with a client of driver 8, under Node 24", async () => expectPassesWithClientOf("8", await onNode24(consumer)));
});

test("with a client of driver 7, where our own copy is 6.0.0", async () => {
  await expectPassesWithClientOf("7", await install("mongodb@6.0.0", aliased("7")));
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

describe("under Node 24, beside driver 8", () => {
  let consumer: Awaited<ReturnType<typeof onNode24>>;
  beforeAll(async () => {
    consumer = await onNode24(await install("mongodb@8", aliased("7"), "mongoose@9"));
  });

  test("with its own client", () => expectSuitePasses(consumer, "driver.test.cjs", { DRIVER: "mongodb" }));

  test("with a client of driver 7", () => expectPassesWithClientOf("7", consumer));

  test("with Mongoose 9", () => expectSuitePasses(consumer, "mongoose.test.cjs"));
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
