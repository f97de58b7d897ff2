import { beforeAll, describe, expect, inject, test } from "vitest";
import { scratchDatabase } from "../support/database.js";
import { installConsumer, succeeds } from "./consumer.js";

const { tarball } = inject("package");
const { db } = await scratchDatabase();
await db.createCollection("orders", { validator: { $jsonSchema: { required: ["price"] } } });

async function expectFailure(running, ...lines) {
  const { status, output } = await running;
  expect(status, output).toBe(1);
  for (const line of lines) expect(output).toMatch(line);
}

const UNCAUGHT = [
  `Document failed validation in ${db.databaseName}.orders: price is required`,
  /insertOne, _id \w+\n[ #]*price +is required/,
];
const PRODUCTION = { NODE_ENV: "production" };
const IN_CAUSE = ["Document failed validation (details in error.cause)", /Explanation: Document failed validation in/];
const FAILED_MATCHERS = [
  /Expected the document to match the validator:\n +price +is required/,
  /Expected the write not to fail validation:\n *Document failed validation in \w+.orders: price is required/,
];

describe("Jest, with its default configuration", () => {
  let consumer: Awaited<ReturnType<typeof installConsumer>>;
  beforeAll(async () => {
    consumer = await installConsumer("jest", [tarball], db.databaseName);
    consumer.addExample("database.js");
    consumer.addExample("orders.test.js");
  });

  test("runs the library, the matchers and the documented example", async () => {
    const { status, output } = await consumer.bin("jest", "--runInBand", "sandbox", "orders");
    expect(status, output).toBe(0);
    expect(output).toContain("Test Suites: 2 passed, 2 total");
  });

  test("prints the explanation of an uncaught refusal and of a failed matcher", () =>
    expectFailure(consumer.bin("jest", "failing"), ...UNCAUGHT, ...FAILED_MATCHERS));

  test("prints it in production too, where it is the cause", () =>
    expectFailure(consumer.with(PRODUCTION).bin("jest", "failing"), ...IN_CAUSE, ...FAILED_MATCHERS));

  test.each(["--setupFiles", "--setupFilesAfterEnv"])("takes register in %s", async (flag) => {
    const { status, output } = await consumer.bin("jest", "unchanged", `${flag}=mongo-why/register`);
    expect(status, output).toBe(0);
    expect(output).not.toContain("Warning");
  });

  test.each(["tsconfig.json", "tsconfig.globals.json"])("has typed matchers under %s", async (project) => {
    expect(await succeeds(consumer.bin("tsc", "--project", project))).toBe("");
  });

  test("takes the documented declaration too", async () => {
    consumer.addExample("matchers.d.ts");
    expect(await succeeds(consumer.bin("tsc", "--project", "tsconfig.globals.json"))).toBe("");
  });
});

describe("an ES module project", () => {
  let consumer: Awaited<ReturnType<typeof installConsumer>>;
  beforeAll(async () => {
    consumer = await installConsumer("vitest", [tarball], db.databaseName);
    consumer.addExample("orders.test.ts");
  });

  test("runs the documented example in Vitest", async () => {
    expect(await succeeds(consumer.bin("vitest", "run", "orders"))).toMatch(/Tests +2 passed \(2\)/);
  });

  test.each(["forks", "vmThreads"])("takes register as a setup file of Vitest, in the pool %s", async (pool) => {
    const running = consumer.bin("vitest", "run", "unchanged", "--config", "register.config.js", `--pool=${pool}`);
    expect(await succeeds(running)).toMatch(/Tests +1 passed \(1\)/);
  });

  test("sees Vitest print the explanation of an uncaught refusal and of a failed matcher", () =>
    expectFailure(consumer.bin("vitest", "run", "failing"), ...UNCAUGHT, ...FAILED_MATCHERS));

  test.each(["spec", "tap"])("sees node:test print the explanation of an uncaught refusal, as %s", (reporter) =>
    expectFailure(
      consumer.with({ NODE_ENV: undefined }).node("--test", `--test-reporter=${reporter}`, "node-failing.js"),
      ...UNCAUGHT,
    ),
  );

  test("sees both print it in production too, where it is the cause", async () => {
    const { bin, node } = consumer.with(PRODUCTION);
    await expectFailure(bin("vitest", "run", "failing"), ...IN_CAUSE, ...FAILED_MATCHERS);
    await expectFailure(node("--test", "--test-reporter=spec", "node-failing.js"), ...IN_CAUSE, ...UNCAUGHT);
  });

  test("compiles strictly, our declarations included", async () => {
    expect(await succeeds(consumer.bin("tsc"))).toBe("");
  });
});
