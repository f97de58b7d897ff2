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
const consumer = await installConsumer("register", [inject("package").tarball, "bun@1.5.0"], db.databaseName);

const ENTRY = "mongo-why/register";
const EXPLAINED = "insertMany true,insertOne true,updateOne true";
const ALL_EXPLAINED = `${JSON.stringify([3, EXPLAINED, EXPLAINED, EXPLAINED])}\n`;

test.for([
  ["--import, for ES modules", ["--import", ENTRY, "app.mjs"]],
  ["--import, for CommonJS", ["--import", ENTRY, "app.cjs"]],
  ["--require, for ES modules", ["--require", ENTRY, "app.mjs"]],
  ["NODE_OPTIONS", ["app.cjs"], { NODE_OPTIONS: `--require ${ENTRY}` }],
  ["a require after the drivers", ["app.cjs", ENTRY]],
  ["a flag, where the library loads the driver first", ["--require", ENTRY, "--require", "mongo-why", "app.cjs"]],
  ["a flag, under a loader hook", ["--import", ENTRY, "--import", "./hook.mjs", "app.mjs"]],
  ["a require where the working folder is gone", ["homeless.cjs", ENTRY]],
])("three copies of the driver are explained by %s", async ([, args, variables = {}]) => {
  const { status, output } = await consumer.with(variables).node(...args);
  expect([status, output]).toEqual([0, ALL_EXPLAINED]);
});

test("a driver is explained where jiti's hook loads us too", async () => {
  const { status, output } = await consumer.node("--import", "jiti/register", "--import", ENTRY, "app.mts");
  expect([status, output]).toEqual([0, `${EXPLAINED}\n`]);
});

test.for(["app.mjs", "app.cjs"])("three copies of the driver are explained on Bun, in %s", async (file) => {
  const { status, output } = await consumer.bin("bun", "--preload", ENTRY, file);
  expect([status, output]).toEqual([0, ALL_EXPLAINED]);
});

test("a driver that cannot be patched gets one warning, and goes on working", async () => {
  const { status, stdout, output } = await consumer.node("frozen.cjs");
  expect([status, stdout]).toEqual([0, `${Array(3).fill("undefined false")}\n`]);
  expect(output.match(/register has left a package alone.*wrap the client with explainValidation/g)).toHaveLength(1);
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

async function bundled(input) {
  const file = join(consumer.folder, "out", input);
  await build({
    input: join(consumer.folder, input),
    platform: "node",
    resolve: { conditionNames: ["module", "node", "import", "require"] },
    logLevel: "silent",
    output: { file, format: "esm", codeSplitting: false, minify: true },
  });
  return file;
}

test("a bundle that imports it has its own driver explained", async () => {
  expect(await succeeds(consumer.node(await bundled("bundled.mjs")))).toBe(`${EXPLAINED}\n`);
});

test("the drivers in a bundle that does not import it are explained by the flag", async () => {
  expect(await succeeds(consumer.node("--import", ENTRY, await bundled("app.mjs")))).toBe(ALL_EXPLAINED);
});
