import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { MongoClient } from "mongodb";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { applyValidators } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { warningsDuring } from "../../support/warnings.js";

const { uri, db, client } = await scratchDatabase();
const cli = commandLine(uri);
const clients = await Promise.all([0, 1, 2, 3].map(() => MongoClient.connect(uri)));
const replicas = clients.map((one) => one.db(db.databaseName));
const records = db.collection("mongo_why_history");
afterAll(() => Promise.all(clients.map((one) => one.close())));
afterEach(() => vi.restoreAllMocks());

const CONFLICT = "MONGO_WHY_RULES_CHANGED";
const HISTORY = { history: true };
const KEEP = { history: true, keepNewer: true };
const plans = (...members) => ({ $jsonSchema: { properties: { plan: { enum: members } } } });
const [OLD, NEW, OTHER] = [plans("free"), plans("free", "pro"), plans("free", "team")];

let made = 0;
const newName = () => `c${++made}`;
const stored = async (name) => (await db.collection(name).options()).validator;

/** The outcome for one collection, or the code of the error. */
const start = (handle, name, validator, options) =>
  applyValidators(handle, { [name]: validator }, options).then(
    ([{ outcome }]) => outcome,
    (error) => error.code ?? Promise.reject(error),
  );

/** The validators that the history says were set, after a check that each record follows from the one before. */
async function recorded(name) {
  const found = await records.find({ collection: name }).sort({ revision: 1 }).toArray();
  for (const [index, record] of found.entries()) {
    expect([record.revision, record.unconfirmed]).toEqual([index + 1, undefined]);
    if (index > 0) expect(record.replaced).toBe(found[index - 1].rules);
  }
  return found.map(({ rules }) => JSON.parse(rules).validator);
}

/** Runs `act` once, just before the handle sends `create` or `collMod`. */
function beforeChange(handle, act) {
  const { command } = handle;
  const spy = vi.spyOn(handle, "command").mockImplementation(async (sent, options) => {
    if (sent.create || sent.collMod) {
      spy.mockRestore();
      await act();
    }
    return command.call(handle, sent, options);
  });
}

/** Starts a replica, and holds it between its record and its command. */
async function hold(name, validator, options = HISTORY) {
  const gate = new EventEmitter();
  beforeChange(replicas[0], () => {
    gate.emit("arrived");
    return once(gate, "released");
  });
  const outcome = start(replicas[0], name, validator, options);
  await once(gate, "arrived");
  return () => {
    gate.emit("released");
    return outcome;
  };
}

async function commandsDuring(work) {
  const sent = new Set();
  const note = ({ commandName }) => sent.add(commandName);
  client.on("commandStarted", note);
  await work().finally(() => client.off("commandStarted", note));
  return [...sent].sort();
}

/** For each round, the milliseconds after which each replica starts. */
const ROUNDS = fc.sample(fc.array(fc.nat(25), { minLength: 4, maxLength: 4 }), {
  seed: Number(process.env.PROPERTY_SEED ?? 1),
  numRuns: Number(process.env.RACE_ROUNDS ?? 4),
});
const together = (delays, work) =>
  Promise.all(replicas.map((handle, index) => sleep(delays[index]).then(() => work(handle, index))));

describe("replicas that start together", () => {
  test.for([{}, HISTORY, KEEP])("with the same schemas and %j all succeed", async (options) => {
    for (const delays of ROUNDS) {
      const names = [newName(), newName()];
      for (const validator of [NEW, OTHER]) {
        const table = Object.fromEntries(names.map((name) => [name, validator]));
        const results = await together(delays, (handle) => applyValidators(handle, table, options));
        for (const [index, name] of names.entries()) {
          const outcomes = results.map((result) => result[index].outcome).sort();
          expect(outcomes.join(" ")).toMatch(
            options.history ? /^applied( unchanged){3}$/ : /^applied( applied| unchanged){3}$/,
          );
          expect(await stored(name)).toEqual(validator);
        }
      }
      for (const name of names) expect(await recorded(name)).toEqual(options.history ? [NEW, OTHER] : []);
    }
  });

  test("succeed while a write creates the collection", async () => {
    for (const delays of ROUNDS) {
      const name = newName();
      const write = sleep(delays[0]).then(() => db.collection(name).insertOne({ plan: "free" }));
      const outcomes = await together(delays, (handle) => start(handle, name, NEW, HISTORY));
      await write;
      expect([outcomes.sort().join(" "), await recorded(name)]).toEqual([
        "applied unchanged unchanged unchanged",
        [NEW],
      ]);
    }
  });

  test("with different schemas leave a true history", async () => {
    for (const delays of ROUNDS) {
      const name = newName();
      await start(db, name, OLD, HISTORY);
      const outcomes = await together(delays, (handle, index) => start(handle, name, index % 2 ? NEW : OTHER, HISTORY));
      for (const outcome of outcomes) expect(["applied", "unchanged", CONFLICT]).toContain(outcome);
      const history = await recorded(name);
      expect(history).toHaveLength(1 + outcomes.filter((outcome) => outcome === "applied").length);
      expect(history.at(-1)).toEqual(await stored(name));
    }
  });

  test("of an old and a new release end with the new rules", async () => {
    for (const delays of ROUNDS) {
      const name = newName();
      await start(db, name, OLD, KEEP);
      const outcomes = await together(delays, (handle, index) => start(handle, name, index % 2 ? NEW : OLD, KEEP));
      for (const outcome of outcomes) expect(["applied", "unchanged", "superseded"]).toContain(outcome);
      expect([await stored(name), await recorded(name)]).toEqual([NEW, [OLD, NEW]]);
    }
  });
});

test.for([
  ["free", "applied", [NEW]],
  ["gold", "refused", []],
])("a collection that a write of %s creates just before is audited", async ([plan, outcome, history]) => {
  const name = newName();
  beforeChange(db, () => db.collection(name).insertOne({ plan }));
  expect([await start(db, name, NEW, HISTORY), await recorded(name)]).toEqual([outcome, history]);
});

test("of two that create a collection with different rules, the later gets the code", async () => {
  const name = newName();
  beforeChange(db, () => start(replicas[1], name, OTHER));
  expect([await start(db, name, NEW), await stored(name)]).toEqual([CONFLICT, OTHER]);
});

describe("an unconfirmed record", () => {
  const age = (name, ms = 60_000) =>
    records.updateMany({ collection: name }, { $set: { appliedAt: new Date(Date.now() - ms) } });

  test("of a change in flight is renewed, waited for, and left alone", async () => {
    const name = newName();
    await start(db, name, OLD, HISTORY);
    const release = await hold(name, NEW);
    const read = () => records.findOne({ _id: `${name}/2` });
    const first = await read();
    expect(await start(replicas[1], name, OLD, KEEP)).toBe("unchanged");
    const waiting = [start(replicas[2], name, NEW, HISTORY), start(replicas[3], name, OTHER, HISTORY)];
    await expect.poll(async () => (await read()).appliedAt > first.appliedAt, { timeout: 20_000 }).toBe(true);
    expect(await stored(name)).toEqual(OLD);
    expect(await Promise.all([release(), ...waiting])).toEqual(["applied", "unchanged", CONFLICT]);
    expect(await recorded(name)).toEqual([OLD, NEW]);
  });

  test.for([
    ["the same rules", NEW, [OLD, NEW], 4700],
    ["other rules", OTHER, [OLD, OTHER], 4700],
    ["the stored rules", OLD, [OLD], 60_000],
  ])("of a process that died gives way to one with %s", async ([, validator, history, ms]) => {
    const name = newName();
    for (const one of [OLD, NEW]) await start(db, name, one, HISTORY);
    await db.command({ collMod: name, validator: OLD });
    await records.updateOne({ _id: `${name}/2` }, { $set: { unconfirmed: true } });
    await age(name, ms);
    await together([0, 0, 0, 0], (handle) => applyValidators(handle, { [name]: validator }, KEEP));
    expect([await stored(name), await recorded(name)]).toEqual([validator, history]);
  });

  test("of a process that only stalled is written again", async () => {
    const name = newName();
    await start(db, name, OLD, HISTORY);
    vi.spyOn(globalThis, "setInterval").mockImplementation(() => undefined);
    const release = await hold(name, NEW);
    await age(name);
    expect(await start(db, name, OTHER, HISTORY)).toBe("applied");
    expect([await release(), await stored(name), await recorded(name)]).toEqual(["applied", NEW, [OLD, OTHER, NEW]]);
  });
});

describe("keepNewer", () => {
  test("needs history", async () => {
    await expect(applyValidators(db, {}, { keepNewer: true })).rejects.toThrow(TypeError);
  });

  test("keeps newer rules than the first that were replaced, under a later action too", async () => {
    const name = newName();
    await db.createCollection(name, { validator: OLD, validationAction: "warn" });
    await start(db, name, NEW, { ...HISTORY, action: "error" });
    expect([await start(db, name, OLD, KEEP), await stored(name)]).toEqual(["superseded", NEW]);
    expect(await start(db, name, NEW, { ...KEEP, level: "moderate" })).toBe("applied");
    expect(await applyValidators(db, { [name]: NEW }, { ...KEEP, level: "strict" })).toMatchObject([
      { outcome: "superseded", level: "moderate" },
    ]);
  });

  test("lets only the latest revision replace a change by hand, and follows a rollback", async () => {
    const name = newName();
    for (const one of [OLD, NEW]) await start(db, name, one, KEEP);
    await db.command({ collMod: name, validator: OTHER });
    expect([await start(db, name, OLD, KEEP), await start(db, name, NEW, KEEP)]).toEqual(["superseded", "applied"]);
    expect(await start(db, name, OLD, HISTORY)).toBe("applied");
    expect([await start(db, name, OLD, KEEP), await start(db, name, NEW, KEEP)]).toEqual(["unchanged", "superseded"]);
  });
});

describe("an old invalid document", () => {
  async function withInvalid(options) {
    const name = newName();
    const collection = await db.createCollection(name, { validator: OLD, ...options });
    await collection.insertOne({ plan: "gold" }, { bypassDocumentValidation: true });
    return name;
  }

  test("does not hold back a safe change, for which the library reads nothing unless dryRun asks", async () => {
    const table = { [await withInvalid()]: NEW, [newName()]: NEW };
    expect(await applyValidators(db, table, { dryRun: true })).toMatchObject([
      { outcome: "dry-run", invalid: 1 },
      { outcome: "dry-run" },
    ]);
    expect(await commandsDuring(() => applyValidators(db, table))).toEqual(["collMod", "create", "listCollections"]);
  });

  test("does not hold it back in the command, which counts it", async () => {
    const name = await withInvalid();
    const result = await cli.run(["apply", `${db.databaseName}.${name}`, "--schema", cli.file("new.json", NEW)]);
    expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/safe, and 1 stored.*Applied/s) });
  });

  test.for([
    [{ validationAction: "warn" }, { action: "error" }],
    [{ validationLevel: "moderate" }, { level: "strict" }],
    [{ validationLevel: "off" }, { level: "strict" }],
  ])("holds back looser rules that go from %j to be enforced", async ([before, after]) => {
    const name = await withInvalid(before);
    const warnings = await warningsDuring(async () => expect(await start(db, name, NEW, after)).toBe("refused"));
    expect(warnings).toEqual([expect.stringContaining('level: "moderate", action: "warn" or force: true')]);
  });
});

test("check only lists collections", async () => {
  const [same, other, lax] = [newName(), newName(), newName()];
  await db.createCollection(same, { validator: NEW });
  await db.createCollection(other, { validator: OTHER });
  await db.createCollection(lax, { validator: NEW, validationAction: "warn" });
  const table = { [same]: NEW, [other]: NEW, [lax]: NEW, [newName()]: NEW };
  const sent = await commandsDuring(async () => {
    const results = await applyValidators(db, table, { ...KEEP, check: true });
    expect(results.map(({ outcome }) => outcome)).toEqual(["unchanged", "differs", "differs", "differs"]);
  });
  expect(sent).toEqual(["listCollections"]);
});
