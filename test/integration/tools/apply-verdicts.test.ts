import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { MongoServerError } from "mongodb";
import { afterEach, describe, expect, test, vi } from "vitest";
import { applyValidators, auditCollection } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { warningsDuring } from "../../support/warnings.js";

const { uri, db } = await scratchDatabase();
const cli = commandLine(uri);
const name = db.databaseName;
afterEach(() => {
  vi.restoreAllMocks();
  return db.dropDatabase();
});

const validator = { $jsonSchema: { required: ["a"] } };
const apply = (content, ...flags) => cli.run(["apply", `${name}.c`, "--schema", cli.file("c.json", content), ...flags]);
const lastLine = ({ stdout }) => stdout.trimEnd().split("\n").at(-1);

/** Does something just before the library sends `collMod`. */
function beforeCollMod(act) {
  const { command } = db;
  vi.spyOn(db, "command").mockImplementation(async (sent, options) => {
    if (sent.collMod) await act();
    return command.call(db, sent, options);
  });
}

describe("rules that are not enforced", () => {
  test.for([
    [{ validationAction: "warn" }, "--action error"],
    [{ validationLevel: "off" }, "--level strict"],
  ])("under %j stay so, and fail --check unless the file asks for that", async ([setting, remedy]) => {
    await db.createCollection("c", setting);
    const [applied, checked] = [await apply(validator), await apply(validator, "--check")];
    expect([applied.status, checked.status]).toEqual([0, 1]);
    for (const run of [applied, checked]) expect(lastLine(run)).toMatch(RegExp(`not enforced.*${remedy}`));
    expect(await db.collection("c").options()).toMatchObject(setting);
    expect((await apply({ validator, ...setting }, "--check")).status).toBe(0);
  });

  test("show in the library's plan", async () => {
    await db.createCollection("c", { validationAction: "warn" });
    const warnings = await warningsDuring(async () =>
      expect(await applyValidators(db, { c: validator, d: validator })).toMatchObject([
        { outcome: "applied", enforced: false },
        { outcome: "applied", enforced: true },
      ]),
    );
    expect(warnings).toContainEqual(expect.stringContaining('apply with action: "error"'));
  });
});

test("a document that turns invalid between the audit and collMod is counted", async () => {
  await db.collection("c").insertOne({ a: 1 });
  beforeCollMod(() => db.collection("c").insertOne({ _id: "late" }));
  const warnings = await warningsDuring(async () =>
    expect(await applyValidators(db, { c: validator })).toMatchObject([
      { outcome: "applied", total: 2, invalid: 1, groups: [{ exampleIds: ["late"] }] },
    ]),
  );
  expect(warnings).toEqual([expect.stringContaining("1 document turned invalid")]);
});

test("a rule on which this server would crash is not set, even by force", async () => {
  const { version } = await db.command({ buildInfo: 1 });
  const crashes = /^8\.3\.[0-7]$/.test(version);
  const { status } = await apply({ $or: [{ n: null }, { $expr: { $gt: [{ $toInt: "$n" }, 0] } }] }, "--force");
  expect([status, await db.listCollections().hasNext()]).toEqual(crashes ? [1, false] : [0, true]);
});

test("Atlas's refusal of collMod names the role and --print", async () => {
  await db.createCollection("c");
  const message = `user is not allowed to do action [collMod] on [${name}.c]`;
  beforeCollMod(() => Promise.reject(new MongoServerError({ code: 8000, codeName: "AtlasError", message })));
  await expect(applyValidators(db, { c: validator })).rejects.toThrow(RegExp(`role dbAdmin on ${name} has.*--print`));
});

test("collections with no rules are named in the last line", async () => {
  await db.createCollection("c", { validator });
  await db.createCollection("unlisted", { validator });
  await db.collection("c").insertOne({ a: 1 });
  for (const collection of ["emptied", "free", "mongo_why_history"]) await db.createCollection(collection);
  mkdirSync(join(cli.folder, "all"));
  cli.file("all/c.json", validator);
  cli.file("all/emptied.json", { validator: {} });
  expect(lastLine(await cli.run(["apply", name, "--schema", "all", "--check"]))).toBe(
    "With no rules on the server: emptied, free",
  );
  expect(lastLine(await cli.run(["audit", name]))).toMatch(/no validator: emptied and free$/);
  expect((await cli.run(["audit", name, "--json"])).json().withoutRules).toEqual(["emptied", "free"]);
});

describe("an audit that has checked nothing is not clean", () => {
  test("of a missing collection, or a view of one", async () => {
    await db.createCollection("view", { viewOn: "nowhere", pipeline: [] });
    for (const collection of ["nowhere", "view"])
      await expect(auditCollection(db.collection(collection), { validator })).rejects.toThrow("nowhere does not exist");
  });

  test("of a view, which has no validator of its own", async () => {
    await db.collection("c").insertOne({});
    const view = await db.createCollection("view", { viewOn: "c", pipeline: [] });
    await expect(auditCollection(view)).rejects.toThrow("is a view");
    expect(await auditCollection(view, { validator })).toMatchObject({ total: 1, invalid: 1 });
  });

  test("of a filter that matches no document", async () => {
    await db.createCollection("c", { validator });
    await db.collection("c").insertOne({ a: 1 });
    expect(await cli.run(["audit", `${name}.c`, "--filter", "{ b: 1 }"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("no documents within the filter"),
    });
  });
});
