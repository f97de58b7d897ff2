import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { repairCollection } from "../../../src/index.js";
import { readFixesFile } from "../../../src/tools/fixes-file/read.js";
import { buildOptions, checkRules } from "../../../src/tools/fixes-file/rules.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { bytesIn } from "../../support/repairs.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const databases = [];
afterAll(() => Promise.all(databases.map((db) => db.dropDatabase())));

const inFolder = (...names) => join(cli.folder, ...names);
const getMode = (...names) => statSync(inFolder(...names)).mode & 0o777;

/** A database with these collections, each given as its schema and its documents, and a folder of those schemas. */
async function createDatabase(collections) {
  const name = `${server.db.databaseName}_${databases.length}`;
  const db = server.client.db(name);
  databases.push(db);
  const schemas = `${name}.schemas`;
  mkdirSync(inFolder(schemas));
  for (const [index, [collection, [$jsonSchema, documents]]] of Object.entries(collections).entries()) {
    if ($jsonSchema) cli.file(`${schemas}/${index}.json`, { collMod: collection, validator: { $jsonSchema } });
    if (documents) await db.collection(collection).insertMany(documents.map((one, _id) => ({ _id, ...one })));
  }
  return {
    db,
    name,
    schemas,
    journals: `${name}.journals`,
    repair: (...flags) => cli.run(["repair", name, "--schema", schemas, ...flags]),
    readBytes: () => Promise.all(Object.keys(collections).map((one) => bytesIn(db.collection(one)))),
  };
}

const INT = { bsonType: "int" };
const TRIPS = {
  required: ["mode"],
  properties: { km: INT, seat: INT, mode: { enum: ["bus", "tram"] }, paid: { bsonType: "bool" } },
};
const SHOP = {
  stops: [{ required: ["name"], properties: { zone: INT } }, [{ zone: 1 }, { name: "A", zone: "2" }]],
  trips: [
    TRIPS,
    [{ km: "n/a" }, { seat: "" }, { km: "12" }, { paid: "yes" }, { paid: "no" }, { mode: "Bus" }, {}].map((one) => ({
      mode: "bus",
      ...one,
    })),
  ],
  logs: [undefined, [{}]],
  planned: [TRIPS],
};

/** The commands that the output ends with, as arguments. */
const listNextCommands = ({ stdout }) =>
  [...stdout.matchAll(/^ {2}mongo-why (.*)/gm)].map(([, line]) => line.split(" "));

test("the commands that it suggests take a database to strict, and one undo takes two rounds back", async () => {
  const { repair, readBytes, name } = await createDatabase(SHOP);
  const before = await readBytes();
  const first = await repair();
  expect(first.status).toBe(1);
  expect(first.stdout).toMatch(
    /^\w+: 9 documents, 8 invalid .*\nDry run: 2 would be mended.*\n.*\n +stops +2 +2 +1 +1\n/,
  );
  expect(first.stdout).toMatch(/no validator: logs\n.*not in the database: planned\n/);

  const drafted = await cli.run(listNextCommands(first)[0]);
  expect([drafted.status, getMode("fixes.yaml")]).toEqual([1, 0o600]);
  const draft = readFileSync(inFolder("fixes.yaml"), "utf8");
  cli.file("fixes.yaml", draft.replace(/#(?=- (?:blank|guess|map: \{ paid))/g, ""));
  const tried = await cli.run(listNextCommands(drafted)[0]);
  expect(tried.stdout).toContain('1 removed: "n/a" (1)');
  const written = await cli.run(listNextCommands(tried)[1]);
  expect([written.status, getMode("journals"), getMode("journals", "trips.journal")]).toEqual([1, 0o700, 0o600]);

  const [undo, draftAgain] = listNextCommands(written);
  const draftedAgain = await cli.run(draftAgain);
  const rest = readFileSync(inFolder("fixes-2.yaml"), "utf8");
  expect(rest).not.toContain("trips");
  cli.file("fixes-2.yaml", rest.replace("#- set: { name: <VALUE>", "- set: { name: Unnamed"));
  const [write, apply] = listNextCommands(await cli.run(listNextCommands(draftedAgain)[0]));
  const last = await cli.run([...write, "--json"]);
  expect([last.status, last.json()]).toMatchObject([
    0,
    {
      total: 9,
      invalid: 1,
      mended: 1,
      remaining: 0,
      withoutRules: ["logs"],
      missing: ["planned"],
      collections: [{ namespace: `${name}.stops`, mended: 1 }, { mended: 0 }],
    },
  ]);
  expect((await cli.run(apply)).status).toBe(0);

  cli.file("journals/.DS_Store", "x");
  cli.file("journals/notes.txt", "x");
  const dry = await cli.run([...undo, "--dry-run", "--json"]);
  expect(await readBytes()).not.toEqual(before);
  const undone = await cli.run([...undo, "--json"]);
  expect([undone.status, undone.json(), await readBytes()]).toEqual([0, dry.json(), before]);
  expect(undone.json()).toMatchObject({ restored: 8, skipped: 0, collections: [{ restored: 2 }, { restored: 6 }] });
});

test("a run that is killed is finished by the same command, whatever the collections are called", async () => {
  const dirty = [{ properties: { a: INT } }, Array(20).fill({ a: "1" })];
  const { db, name, schemas, journals, readBytes } = await createDatabase({ "A/../b": dirty, Nul: dirty, nul: dirty });
  const before = await readBytes();
  const command = ["repair", name, "--schema", schemas, "--execute", "--journal", journals];
  const child = cli.start([...command, "--rate", "40"]);
  const closed = once(child, "close");
  const countMended = () => db.collection("Nul").countDocuments({ a: 1 });
  await expect.poll(countMended, { timeout: 30_000, interval: 10 }).toBeGreaterThan(0);
  child.kill("SIGKILL");
  await closed;
  expect((await cli.run(command)).status).toBe(0);
  expect(new Set(readdirSync(inFolder(journals)).map((file) => file.toLowerCase())).size).toBe(3);
  expect((await cli.run(["undo", journals])).status).toBe(0);
  expect(await readBytes()).toEqual(before);
});

describe("nothing is written to any collection", async () => {
  const { db, name, schemas, journals, repair, readBytes } = await createDatabase(SHOP);
  const before = await readBytes();
  async function expectRefusal(run, words) {
    expect(await run).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(words) });
    expect(await readBytes()).toEqual(before);
  }
  const execute = (...flags) => repair("--execute", "--journal", journals, ...flags);

  test.for([
    ["trip:\n  guess: true", 'f.yaml:1: NAME has no collection "trip"; did you mean "trips"?'],
    ["logs:\n  guess: true", 'f.yaml:1: "logs" has fixes, but no validator'],
    ["trips:\n  compute:\n    km: { $toIn: $$value }", "f.yaml:3: the server refuses the expression"],
  ])("for the fixes %j", async ([text, words]) => {
    await expectRefusal(execute("--fixes", cli.file("f.yaml", text)), words.replace("NAME", name));
    expect(existsSync(inFolder(journals))).toBe(false);
  });

  test("for a flag that takes one collection", () => expectRefusal(execute("--set", "km=1"), "takes one collection"));

  test("for a flag that contradicts the file", () => {
    const flags = ["--set", "km=1", "--fixes", cli.file("f.yaml", "trips:\n  unset: [km]")];
    return expectRefusal(cli.run(["repair", `${name}.trips`, "--schema", schemas, ...flags]), "f.yaml:2: unset");
  });

  test("where the last one's stored validator would refuse its repair", async () => {
    await db.command({ collMod: "trips", validator: { km: { $type: "string" } } });
    await expectRefusal(execute(), "the stored validator would refuse");
    await db.command({ collMod: "trips", validator: {} });
  });

  test("where the server refuses the last one's schema", async () => {
    const other = await createDatabase({ a: SHOP.stops, b: [undefined, [{}]] });
    cli.file(`${other.schemas}/b.json`, { validator: { $expr: { $noSuchOperator: 1 } } });
    const stored = await other.readBytes();
    expect(await other.repair("--execute", "--journal", other.journals)).toMatchObject({ status: 2, stdout: "" });
    expect(await other.readBytes()).toEqual(stored);
  });

  test("where a journal cannot be used, by repair or by undo", async () => {
    const other = await createDatabase({ stops: SHOP.stops });
    await other.repair("--execute", "--journal", other.journals);
    const repaired = await other.readBytes();
    mkdirSync(inFolder(journals));
    cli.file(`${journals}/trips.journal`, "something else");
    await expectRefusal(execute(), "trips.journal: is not a journal");
    expect(readdirSync(inFolder(journals))).toEqual(["trips.journal"]);
    copyFileSync(inFolder(other.journals, "stops.journal"), inFolder(journals, "zones.journal"));
    await expectRefusal(execute(), "is the journal of another repair");

    cli.file(`${other.journals}/trips.journal`, "something else");
    await expectRefusal(cli.run(["undo", other.journals]), "trips.journal: is not a journal");
    copyFileSync(inFolder(other.journals, "stops.journal"), inFolder(other.journals, "trips.journal"));
    await expectRefusal(cli.run(["undo", other.journals]), "is of the same collection as");
    expect(await other.readBytes()).toEqual(repaired);
  });
});

describe("a draft", () => {
  const TEXTS = [
    "a\nb: 1",
    "a\u0085b",
    "a\u2028- guess: true",
    "# x",
    `"'`,
    "!!js/function x",
    "{ $date: 1 }",
    "$date",
    "<<",
    "[object Object]",
    "__proto__",
    "<VALUE>",
    "\uFFFF\u{E0001}\x7f",
    "007",
    "x".repeat(150),
  ];
  const FIELD = 'b: "#\n- x';
  const COLLECTION = "c: #\nd";
  const schema = {
    required: ["need"],
    additionalProperties: false,
    properties: {
      _id: {},
      a: INT,
      need: INT,
      [FIELD]: INT,
      "x.y": INT,
      list: { items: INT },
      password: INT,
      pin2: INT,
    },
  };
  const faults = [
    ...[...TEXTS, "y".repeat(1000), "n/a"].map((a) => ({ a })),
    ...[{ [FIELD]: "" }, { need: "n/a" }, { list: ["n/a"] }, { extra: 1 }, { password: "hunter2" }, { pin2: "s3cr" }],
  ];
  const documents = [...faults.map((fault) => ({ need: 1, ...fault })), {}];

  test("keeps what is stored as data, and each of its choices works, alone and beside the others", async () => {
    const { db, repair } = await createDatabase({ [COLLECTION]: [schema, documents] });
    expect((await repair("--draft", "odd.yaml", "--redact", "pin2")).status).toBe(1);
    const lines = readFileSync(inFolder("odd.yaml"), "utf8").split("\n");
    expect(lines.join()).not.toMatch(/hunter2|s3cr|"y+…?": /);
    expect(await readFixesFile(inFolder("odd.yaml"))).toMatchObject([{ collection: COLLECTION, rules: [] }]);

    const fillIn = (line) =>
      line
        .replace(/<(?:VALUE|EXPRESSION)>(?= \})/, "5")
        .replace("<PATH>:", "extra:")
        .replace(": <PATH>", ": a");
    async function choose(chosen, edit = fillIn) {
      const edited = lines.map((line, index) => (chosen.includes(index) ? edit(line.replace("#", "")) : line));
      const [{ rules }] = await readFixesFile(inFolder(cli.file("chosen.yaml", edited.join("\n"))));
      checkRules(rules);
      return buildOptions(rules);
    }
    const dryRun = (options) => repairCollection(db.collection(COLLECTION), { validator: schema, ...options });
    const choices = [...lines.keys()].filter((index) => lines[index].startsWith("  #- "));
    for (const index of choices) {
      const line = lines[index];
      if (fillIn(line) !== line) await expect(choose([index], String)).rejects.toThrow(`:${index + 1}: <`);
      // No document that lacks the field has another to be renamed.
      if (!line.includes("<PATH>:")) expect((await dryRun(await choose([index]))).mended, line).toBeGreaterThan(0);
    }
    const { map, blank } = await choose(choices.filter((index) => /^ {2}#- (?:map|blank)/.test(lines[index])));
    expect([Object.keys(map.a).sort(), map[FIELD], blank.sort()]).toEqual([
      [...TEXTS, "n/a"].sort(),
      { "": 5 },
      ["", "n/a"],
    ]);
    const oneOfEachPath = choices.filter((index) => /^ {2}#- (?:compute|unset: \[extra)/.test(lines[index]));
    expect((await dryRun(await choose(oneOfEachPath))).remaining).toBe(0);
  });

  test("shows no value under --values hide, overwrites nothing, and cannot be executed", async () => {
    const { repair } = await createDatabase(SHOP);
    await repair("--draft", "hidden.yaml", "--values", "hide");
    const draft = readFileSync(inFolder("hidden.yaml"), "utf8");
    expect(draft).toContain("values: a string (2)");
    expect(draft).not.toMatch(/n\/a|"yes"|Bus/);
    expect(await repair("--draft", "hidden.yaml")).toMatchObject({ status: 2, stdout: "" });
    expect(readFileSync(inFolder("hidden.yaml"), "utf8")).toBe(draft);
    expect((await repair("--draft", "new.yaml", "--execute", "--journal", "never")).stderr).toContain(
      "cannot be used with",
    );
  });
});

test("a draft says where the schema may be what is wrong", async () => {
  const schema = { required: ["km"], properties: { km: INT, seat: INT, mode: { enum: ["bus"] } } };
  const { repair } = await createDatabase({ trips: [schema, [{ km: "n/a", seat: "-", mode: "ferry" }]] });
  await repair("--draft", "advice.yaml");
  const draft = readFileSync(inFolder("advice.yaml"), "utf8");
  expect(draft.match(/if you make it optional.*/g)).toEqual(['if you make it optional, you can add - blank: ["n/a"]']);
  expect(draft.match(/add it to the schema's enum/g)).toHaveLength(1);
});

test("a draft offers no fix for a dotted name that passes through an array", async () => {
  const { repair, schemas } = await createDatabase({ orders: [undefined, [{ lines: [{ qty: -1 }, { qty: -2 }] }]] });
  cli.file(`${schemas}/orders.json`, { validator: { "lines.qty": { $gte: 0 } } });
  await repair("--draft", "dotted.yaml");
  const draft = readFileSync(inFolder("dotted.yaml"), "utf8");
  expect(draft).toContain("no fix can name this place");
  expect(draft).not.toContain("#- ");
});

test("an empty collection has not been checked", async () => {
  const { namespace } = await server.collection({ validator: { a: 1 } });
  expect((await cli.run(["repair", namespace])).status).toBe(2);
});

test("many causes give a short text, which still has every loss", async () => {
  const names = Array.from({ length: 100 }, (_, index) => `f${index}`);
  const properties = Object.fromEntries([...names, "z"].map((field) => [field, { bsonType: "double" }]));
  const common = Object.fromEntries(names.map((field, index) => [field, index % 2 ? "1" : "x"]));
  const { name, schemas } = await createDatabase({
    c: [{ properties }, [common, common, common, { z: "1.1" }, { z: "1.10" }]],
  });
  for (const [namespace, most] of [
    [name, 25],
    [`${name}.c`, 60],
  ]) {
    const { stdout } = await cli.run(["repair", namespace, "--schema", schemas]);
    expect(stdout.split("\n").length).toBeLessThan(most);
    expect(stdout).toContain('"1.1" and "1.10" → the double 1.1');
  }
});
