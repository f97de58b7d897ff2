import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { expectSuitePasses, install, onNode24 } from "./suite.js";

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
