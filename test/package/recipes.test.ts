import { execFile, fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { scratchDatabase } from "../support/database.js";

const { db, uri } = await scratchDatabase();
const properties = {
  email: { pattern: "^[^@]+@[^@]+$" },
  age: { minimum: 18 },
  password: { minLength: 12 },
  riskScore: { maximum: 100 },
};
const users = await db.createCollection("users", { validator: { $jsonSchema: { required: ["email"], properties } } });
await users.createIndex({ email: 1 }, { unique: true });
beforeEach(async () => {
  await users.deleteMany({});
  await users.insertOne({ _id: "old", email: "taken@example.org", riskScore: 500 }, { bypassDocumentValidation: true });
});

const SECRET = "SECRET";
const password = `a long ${SECRET} one`;
const FORM = [
  { email: "fine@example.org", age: 30, password },
  { email: "young@example.org", age: 7, password },
];
const TOO_YOUNG = {
  path: "age",
  keyword: "minimum",
  message: "must be at least 18",
  code: "minimum",
  params: { limit: 18, exclusive: false },
};

/** Starts a program of test/support/recipes, with no NODE_ENV. `log` is all that it has printed so far. */
function start(name, args = [], variables = {}) {
  const env = {
    PATH: process.env.PATH,
    MONGODB_URI: uri,
    DATABASE: db.databaseName,
    FORM: JSON.stringify(FORM),
    ...variables,
  };
  const child = fork(`test/support/recipes/${name}.mjs`, args, { env, execArgv: [], silent: true });
  onTestFinished(() => void child.kill());
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (part) => (log += part));
  const ended = once(child, "close");
  const told = async () => (await Promise.race([once(child, "message"), ended.then(() => expect.fail(log))]))[0];
  return { log: () => log, told, ended };
}

async function post(port, path, form) {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(form) };
  const response = await fetch(`http://127.0.0.1:${port}/${path}`, request);
  return { status: response.status, body: await response.text() };
}

test("the README's first program prints what the README shows", async () => {
  const [, program, shown] = /^```js\n(.*?)^```.*?^```text\n(.*?)^```/ms.exec(readFileSync("README.md", "utf8"));
  const args = ["--input-type=module", "--eval", program];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: { MONGODB_URI: uri } });
  expect(stdout).toBe(shown);
});

test.for(["express", "fastify", "nest"])(
  "%s answers users with a 422, and logs the explanation and no secret",
  async (name) => {
    const app = start(name);
    const port = await app.told();
    const errorsFor = async (form) => {
      const { status, body } = await post(port, "users", form);
      expect(status, body).toBe(422);
      return JSON.parse(body).errors;
    };
    const taken = { path: "email", keyword: "unique", message: "is already taken", code: "unique", params: {} };
    expect(await errorsFor({ email: "nobody", password: SECRET })).toEqual([
      { path: "email", keyword: "pattern", message: "is not in the right form", code: "pattern", params: {} },
      {
        path: "password",
        keyword: "minLength",
        message: "must have at least 12 characters",
        code: "minLength",
        params: { limit: 12 },
      },
    ]);
    expect(await errorsFor({ email: "taken@example.org", password })).toEqual([taken]);
    expect(await errorsFor([...FORM, { email: "taken@example.org", password }])).toEqual([
      { ...TOO_YOUNG, index: 1 },
      { ...taken, index: 2 },
    ]);

    // The stored document's own fault goes on to the framework's default handler.
    const { status, body } = await post(port, "users", { _id: "old", password });
    expect([status, /riskScore|at most/.test(body), body.includes(db.databaseName)]).toEqual([500, false, false]);
    await expect.poll(app.log).toMatch(/MongoServerError.*riskScore must be at most 100, found an int \(hidden\)/s);
    expect(app.log()).not.toContain(SECRET);
  },
);

test("with scrub, Nest's own logger prints no document of a refused insertMany", async () => {
  const app = start("nest", ["scrub"]);
  await post(await app.told(), "seed", FORM);
  await expect.poll(app.log).toContain("MongoBulkWriteError");
  expect(app.log()).not.toContain(SECRET);
});

test("Sentry gets the driver's own frames, and the explanation as a linked error with none", async () => {
  const envelopes = [];
  const sentry = createServer(async (request, response) => {
    envelopes.push(await text(request));
    response.end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void sentry.close());
  await once(sentry, "listening");
  const app = start("sentry", [], { SENTRY_DSN: `http://key@127.0.0.1:${sentry.address().port}/1` });
  await app.ended;

  const items = envelopes.flatMap((envelope) => envelope.split("\n")).map((line) => JSON.parse(line));
  const event = items.find((item) => item.exception);
  expect(event, app.log()).toMatchObject({ fingerprint: [users.namespace, "age"] });
  const [cause, { value, stacktrace }] = event.exception.values;
  expect([cause.value, cause.stacktrace]).toEqual([expect.stringContaining("age  must be at least 18"), undefined]);
  expect([value, stacktrace.frames.at(-1).filename]).toEqual([
    "Document failed validation (details in error.cause)",
    expect.stringMatching(/mongodb.lib/),
  ]);
  expect(stacktrace.frames.filter(({ filename }) => !/\.m?js$|^node:/.test(filename))).toEqual([]);
  expect(envelopes.join()).not.toContain(SECRET);
});

test.for(["TypeORM", "MikroORM"])("%s is explained on a client of its own", async (name) => {
  const app = start("orms", [name]);
  expect(await app.told()).toEqual({ isExplained: true, errors: [{ ...TOO_YOUNG, index: 1 }] });
  await app.ended;
  expect(app.log()).toContain("age  must be at least 18, found an int (hidden)");
  expect(app.log()).not.toContain(SECRET);
});

test("MikroORM's error for a duplicate key gives its field, and is logged without documents", async () => {
  const app = start("orms", ["MikroORM"], { FORM: JSON.stringify([FORM[0], FORM[0]]) });
  expect((await app.told()).errors).toEqual([
    { path: "email", keyword: "unique", message: "is already taken", code: "unique", params: {}, index: 1 },
  ]);
  await app.ended;
  expect(app.log()).toContain("E11000");
  expect(app.log()).not.toMatch(/SECRET|fine@/);
});
