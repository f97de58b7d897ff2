import { symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { applyValidators } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
symlinkSync(resolve("node_modules"), join(cli.folder, "node_modules"));

const path = cli.file(
  "validators.cjs",
  `const { z } = require("zod");
  const v = require("valibot");
  const mongoose = require("mongoose");
  exports.User = z.object({ email: z.email(), age: z.int().min(18) });
  exports.validators = {
    users: exports.User,
    priceRules: { validator: v.object({ rate: v.number() }), validationLevel: "moderate" },
    people: mongoose.model("Member", new mongoose.Schema({ name: { type: String, required: true } })),
    bare: { required: ["a"] },
    query: { qty: { $gt: 0 } },
  };`,
);
const { validators } = createRequire(import.meta.url)(join(cli.folder, path));
const apply = (...flags) => cli.run(["apply", server.db.databaseName, "--schema", path, "--run", ...flags]);

test("the command and the library read one table alike", async () => {
  expect((await apply()).status).toBe(0);
  const plans = await applyValidators(server.db, validators);
  expect(plans.map(({ outcome }) => outcome)).toEqual(Array(5).fill("unchanged"));

  for (const name of Object.keys(validators)) await server.db.dropCollection(name);
  await applyValidators(server.db, validators);
  expect((await apply("--check")).status).toBe(0);
});

test("a table's only entry is not given to another collection in silence", async () => {
  const table = cli.file("one.json", { users: { $jsonSchema: { required: ["a"] } } });
  const { stderr } = await cli.run(["apply", `${server.db.databaseName}.carts`, "--schema", table, "--dry-run"]);
  expect(stderr).toContain("gives this validator to users");
});
