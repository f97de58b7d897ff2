import { expect, test } from "vitest";
import { succeeds } from "../package/consumer.js";
import { expectSuitePasses, install } from "./suite.js";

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
