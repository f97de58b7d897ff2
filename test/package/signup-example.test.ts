import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { commandLine } from "../support/cli.js";
import { scratchDatabase } from "../support/database.js";

const { db, uri } = await scratchDatabase();
const cli = commandLine(uri);
const env = { MONGODB_URI: uri, DATABASE: db.databaseName, PORT: "0" };

/** Resolves to a function that posts a form. */
async function startReplica() {
  const child = spawn(process.execPath, ["examples/signup/server.mjs"], { env });
  onTestFinished(() => void child.kill());
  const failure = text(child.stderr).then((printed) => new Error(printed));
  const started = await Promise.race([once(child.stdout, "data"), failure]);
  if (started instanceof Error) throw started;
  return async (form, language = "en") => {
    const headers = { "content-type": "application/json", "accept-language": language };
    const response = await fetch(`${String(started).trim()}/users`, {
      method: "POST",
      headers,
      body: JSON.stringify(form),
    });
    return [response.status, await response.text()];
  };
}

const checkInCi = () =>
  cli.run(["apply", db.databaseName, "--schema", resolve("examples/signup/validators.mjs"), "--run", "--check"]);

test("the example starts as two replicas, answers in two languages, and notices drift", async () => {
  expect((await checkInCi()).status).toBe(1);
  const [post] = await Promise.all([startReplica(), startReplica()]);
  expect((await checkInCi()).status).toBe(0);

  const wrong = { name: "A", age: 7, plan: "pro" };
  expect(await post(wrong)).toEqual([
    422,
    '{"email":"is required","name":"needs at least 2 characters","age":"must be at least 18"}',
  ]);
  expect(await post(wrong, "de-AT")).toEqual([
    422,
    '{"email":"fehlt","name":"braucht mindestens 2 Zeichen","age":"muss mindestens 18 sein"}',
  ]);
  const right = { email: "new@example.org", name: "New", age: 30, plan: "team" };
  expect((await post(right))[0]).toBe(201);
  expect(await post(right, "de")).toEqual([422, '{"email":"ist schon vergeben"}']);

  await db.command({ collMod: "users", validator: { $jsonSchema: { properties: { plan: { enum: ["free"] } } } } });
  expect((await post({ ...right, email: "next@example.org" }))[0]).toBe(500);
  expect((await checkInCi()).status).toBe(1);
});

test("the example's own test passes, and shows the drift", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ["--test", "examples/signup/drift.test.mjs"], { env });
  expect(stdout).toContain("whose stored validator differs from the code's schema");
});
