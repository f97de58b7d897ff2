import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { scratchDatabase } from "../support/database.js";
import { installConsumer } from "./consumer.js";

const { db } = await scratchDatabase();

test("a database goes through pull, diff, repair, apply, drift and back", async () => {
  const name = db.databaseName;
  const { folder, bin } = await installConsumer("plain", [inject("package").tarball, "mongodb@7.10.1"], name);
  async function run(status, ...args) {
    const result = await bin("mongo-why", ...args);
    expect(result.status, result.output).toBe(status);
    return result.stdout;
  }
  const edit = (file, change) => {
    const content = JSON.parse(readFileSync(join(folder, file), "utf8"));
    change(content.validator.$jsonSchema);
    writeFileSync(join(folder, file), JSON.stringify(content));
  };
  const properties = { qty: { bsonType: ["int", "string"] }, state: { enum: ["new"] } };
  for (const collection of ["orders", "parts", "users"])
    await db.createCollection(collection, { validator: { $jsonSchema: { properties } } });
  await db.collection("orders").insertMany([{ qty: 1 }, { qty: "2" }]);

  await run(0, "pull", name, "old");
  cpSync(join(folder, "old"), join(folder, "new"), { recursive: true });
  edit("new/users.json", (schema) => schema.properties.state.enum.push("old"));
  await run(0, "diff", "old", "new");
  edit("new/orders.json", (schema) => Object.assign(schema.properties.qty, { bsonType: "int" }));
  expect(await run(1, "diff", "old", "new")).toContain("refused now: qty must be an int");

  const apply = ["apply", name, "--schema", "new"];
  expect(await run(1, ...apply, "--history")).toContain("repair can mend 1");
  await run(0, "apply", name, "--schema", "old", "--check");
  await run(0, "repair", `${name}.orders`, "--schema", "new/orders.json", "--execute", "--journal", "orders.journal");
  await run(0, ...apply, "--history");
  await run(0, ...apply, "--check");

  await db.command({ collMod: "orders", validationAction: "warn" });
  expect(await run(1, ...apply, "--check")).toContain("action warn → error");
  await run(0, "apply", `${name}.orders`, "--revision", "1", "--history");
  await run(0, ...apply, "--check");
  expect(JSON.parse(await run(0, "history", `${name}.orders`, "--json"))).toMatchObject([
    { revision: 1 },
    { revision: 2, replaced: { action: "warn" } },
  ]);

  for (const collection of ["orders", "users"]) await run(0, "apply", `${name}.${collection}`, "--revision", "0");
  await run(0, "undo", "orders.journal");
  await run(0, "apply", name, "--schema", "old", "--check");
  expect(await db.collection("orders").distinct("qty")).toEqual([1, "2"]);
});
