import { join } from "node:path";
import { build } from "rolldown";
import { expect, inject, test } from "vitest";
import { scratchDatabase } from "../support/database.js";
import { installConsumer, succeeds } from "./consumer.js";

const { db } = await scratchDatabase();
const orders = await db.createCollection("orders", {
  validator: { $jsonSchema: { properties: { price: { minimum: 0 } } } },
});
await orders.insertOne({ _id: 1, price: 1 });
const consumer = await installConsumer("register", [inject("package").tarball], db.databaseName);

const ENTRY = "mongo-why/register";
const EXPLAINED = "insertMany true,insertOne true,updateOne true";

test.for([
  ["--import, for ES modules", ["--import", ENTRY, "app.mjs"]],
  ["--import, for CommonJS", ["--import", ENTRY, "app.cjs"]],
  ["--require, for ES modules", ["--require", ENTRY, "app.mjs"]],
  ["NODE_OPTIONS", ["app.cjs"], { NODE_OPTIONS: `--require ${ENTRY}` }],
  ["a require after the drivers", ["app.cjs", ENTRY]],
  ["a flag, where the library loads the driver first", ["--require", ENTRY, "--require", "mongo-why", "app.cjs"]],
])("three copies of the driver are explained by %s", async ([, args, variables = {}]) => {
  const { status, output } = await consumer.with(variables).node(...args);
  expect([status, output]).toEqual([0, `${JSON.stringify([3, EXPLAINED, EXPLAINED, EXPLAINED])}\n`]);
});

test("the library alone changes no driver", async () => {
  expect(await succeeds(consumer.node("app.cjs", "mongo-why"))).not.toContain("true");
});

test("a process that loads no driver loads nothing more of us", async () => {
  const program = 'console.log(Object.keys(require.cache).map((file) => require("node:path").basename(file)).join())';
  expect(await succeeds(consumer.node("--require", ENTRY, "--eval", program))).toBe("register.js,registration.js\n");
});

test("the three ways in combine", async () => {
  expect(await succeeds(consumer.node("--test-reporter=tap", "combined.test.cjs"))).toMatch(/^# pass 8$/m);
});

test("a bundle that imports it has its own driver explained", async () => {
  const file = join(consumer.folder, "out/bundle.mjs");
  await build({
    input: join(consumer.folder, "bundled.mjs"),
    platform: "node",
    resolve: { conditionNames: ["module", "node", "import", "require"] },
    logLevel: "silent",
    output: { file, format: "esm", codeSplitting: false },
  });
  expect(await succeeds(consumer.node(file))).toBe(`${EXPLAINED}\n`);
});
