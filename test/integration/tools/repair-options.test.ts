import { readFileSync, statSync, writeFileSync } from "node:fs";
import { BSON, Decimal128, Double, Int32, Long } from "mongodb";
import { describe, expect, test } from "vitest";
import { auditCollection, repairCollection, undoRepair } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { insertBytes } from "../../support/raw-insert.js";
import { bytesIn, journalPaths } from "../../support/repairs.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const newPath = journalPaths();

const stored = (documents, options = {}) =>
  server.collection(
    options,
    documents.map((document, _id) => ({ _id, ...document })),
  );
const contents = (collection) =>
  collection
    .find({}, { projection: { _id: 0 } })
    .sort({ _id: 1 })
    .toArray();

/** Repairs, and checks that undo then restores every byte. */
async function repaired(collection, options) {
  const [before, journal] = [await bytesIn(collection), newPath()];
  const result = await repairCollection(collection, { ...options, execute: true, journal });
  const documents = await contents(collection);
  await undoRepair(collection, journal);
  expect(await bytesIn(collection)).toEqual(before);
  return { ...result, documents };
}

const DATES = { properties: { at: { bsonType: "date" } } };
const FROM_GERMAN = { $dateFromString: { dateString: "$$value", format: "%d.%m.%Y" } };

describe("compute", () => {
  test("a value that throws stops no other, and is asked about once", async () => {
    const texts = ["12.06.1998", ...Array(200).fill("soon"), "01.02.2003", new Date(0)];
    const collection = await stored(texts.map((at) => ({ at })));
    const options = { validator: DATES, compute: { at: FROM_GERMAN } };
    const { documents, mended, groups, warnings } = await repaired(collection, options);
    expect(documents.map(({ at }) => at)).toEqual(
      texts.with(0, new Date("1998-06-12")).with(-2, new Date("2003-02-01")),
    );
    expect([mended, groups[0].fixes]).toEqual([2, { lossless: 0, guess: 0, given: 2, none: 200 }]);
    expect(warnings).toEqual([expect.stringMatching(/^compute at threw on 200 values, the first time with: .*'soon'/)]);
    expect((await server.commandsDuring(() => repairCollection(collection, options))).length).toBeLessThan(40);
  });

  test.for([
    [
      "acts on each item",
      { properties: { a: { items: { enum: ["X"] } } } },
      { a: ["x", "X"] },
      { compute: { "a.*": { $toUpper: "$$value" } } },
      { a: ["X", "X"] },
    ],
    [
      "gives a missing field from others",
      { required: ["c"] },
      { a: 2, b: { n: 3 } },
      { compute: { c: { $add: ["$a", "$$ROOT.b.n"] } } },
      { a: 2, b: { n: 3 }, c: 5 },
    ],
    [
      "reads the whole document",
      { required: ["c"] },
      { a: 2 },
      { compute: { c: { $size: { $objectToArray: "$$ROOT" } } } },
      { a: 2, c: 2 },
    ],
    [
      "reads a field that another fix removes",
      { required: ["c"], properties: { a: { not: {} } } },
      { a: "x" },
      { compute: { c: "$a" }, unset: ["a"] },
      { c: "x" },
    ],
    [
      "takes the value that a rename brings",
      { required: ["at"], ...DATES },
      { on: "12.06.1998" },
      { rename: { on: "at" }, compute: { at: FROM_GERMAN } },
      { at: new Date("1998-06-12") },
    ],
    [
      "comes after a lossless fix",
      { properties: { a: { bsonType: "int" } } },
      { a: "12" },
      { compute: { a: 0 } },
      { a: 12 },
    ],
    [
      "comes before a guess",
      { properties: { a: { bsonType: "string" } } },
      { a: 7 },
      { compute: { a: "007" }, guess: true },
      { a: "007" },
    ],
    [
      "may have its result converted",
      { properties: { a: { bsonType: "int" } } },
      { a: "7 kg" },
      { compute: { a: { $substrCP: ["$$value", 0, 1] } } },
      { a: 7 },
    ],
    [
      "leaves an invalid result to a guess on the old value",
      { properties: { a: { enum: ["x", "y"] } } },
      { a: "X" },
      { compute: { a: "Y" }, guess: true },
      { a: "x" },
    ],
    [
      "leaves what throws to set",
      DATES,
      { at: "soon" },
      { compute: { at: FROM_GERMAN }, set: { at: new Date(0) } },
      { at: new Date(0) },
    ],
    ["gives no fix with no value", DATES, { at: "soon" }, { compute: { at: "$$REMOVE" } }, { at: "soon" }],
  ])("%s", async ([, validator, document, options, expected]) => {
    expect((await repaired(await stored([document]), { validator, ...options })).documents).toEqual([expected]);
  });

  test("an item that moves up keeps its own result", async () => {
    const validator = { properties: { a: { items: { bsonType: "int", maximum: 5 } } } };
    const compute = { "a.*": { $toInt: { $ltrim: { input: "$$value", chars: "#" } } } };
    const collection = await stored([{ a: ["x", "#9", "#2", "y", "#3"] }]);
    expect((await repaired(collection, { validator, compute, unset: ["a.*"] })).documents).toEqual([{ a: [2, 3] }]);
  });

  test.for([1, 3])("a value is computed again where its input has changed meanwhile, among %i", async (documents) => {
    const collection = await stored(Array(documents).fill({ first: "Ann" }));
    let changing: Promise<unknown> | undefined;
    const { command } = collection.db;
    // The repair's first write is held until the other client's has been made.
    collection.db.command = async (body, options) => {
      if (body.update) changing ??= collection.updateOne({ _id: 0 }, { $set: { last: "Lee" } });
      await changing;
      return command.call(collection.db, body, options);
    };
    const compute = { name: { $concat: ["$first", " ", { $ifNull: ["$last", "?"] }] } };
    const options = { validator: { required: ["name"] }, compute, execute: true, journal: newPath() };
    const { mended } = await repairCollection(collection, options).finally(() => delete collection.db.command);
    const names = (await contents(collection)).map(({ name }) => name);
    expect([mended, names]).toEqual([documents, ["Ann Lee", "Ann ?", "Ann ?"].slice(0, documents)]);
  });

  test("an expression that the server refuses stops the repair at once", async () => {
    const repair = repairCollection(await stored([{ at: "x" }]), {
      validator: DATES,
      compute: { at: { $toDat: "$$value" } },
    });
    await expect(repair).rejects.toThrow(/refuses the expression for "at": .*\$toDat/);
  });

  test("what comes of a secret is not shown", async () => {
    const collection = await stored([{ password: "MARKER" }]);
    const compute = { a: { $toLower: "$password" }, b: { $toInt: "$password" } };
    const result = await repairCollection(collection, { validator: { required: ["a", "b"] }, compute });
    expect(result.warnings).toEqual([expect.stringContaining("ConversionFailure")]);
    expect(JSON.stringify(result)).not.toMatch(/marker/i);
  });
});

describe("a number where text is wanted", () => {
  const validator = { properties: { a: { bsonType: "string" } } };

  test("becomes its digits on a guess, where those are sure", async () => {
    const kept = [Number.NaN, 1e21, 2 ** 60];
    const numbers = [1941, new Double(5), -1.5, Long.fromString("9007199254740993"), new Decimal128("1.50"), ...kept];
    const collection = await stored(numbers.map((a) => ({ a })));
    expect((await repairCollection(collection, { validator })).groups[0]).toMatchObject({
      guessable: 5,
      fixes: { none: 8 },
    });
    const { documents } = await repaired(collection, { validator, guess: true });
    expect(documents.map(({ a }) => a)).toEqual(["1941", "5", "-1.5", "9007199254740993", "1.50", ...kept]);
  });

  test("is warned of, until the manual's expression pads it", async () => {
    const collection = await stored([501, new Double(2134), 123_456].map((zip) => ({ zip })));
    const zips = { properties: { zip: { bsonType: "string" } } };
    const { warnings } = await repairCollection(collection, { validator: zips, guess: true });
    expect(warnings).toEqual([expect.stringMatching(/^zip holds 3 whole numbers of 3 to 6 digits .* leading zeros/)]);
    const [rule] = /^ {4}zip:[^`]*/m.exec(readFileSync("docs/repair.md", "utf8"));
    const fixes = cli.file("zips.yaml", `${collection.collectionName}:\n  compute:\n${rule}`);
    const flags = ["--schema", cli.file("zips.json", zips), "--fixes", fixes, "--execute", "--journal", "zips"];
    expect(await cli.run(["repair", collection.namespace, ...flags])).toMatchObject({ status: 0, stderr: "" });
    expect(await collection.distinct("zip")).toEqual(["00501", "02134", "123456"]);
  });
});

describe("partial", () => {
  const $jsonSchema = { required: ["c"], properties: { a: { bsonType: "int" }, b: { bsonType: "int", minimum: 0 } } };
  const documents = [{ a: "1", b: "x", c: 1 }, { a: "2", b: "2", c: 1 }, { a: "3", b: "-3", c: 1 }, { a: "x" }];

  test.for([
    {},
    { validator: { $jsonSchema }, validationLevel: "moderate" },
    { validator: { $jsonSchema }, validationAction: "warn" },
  ])("writes each fix that mends its own issue, under %j", async (options) => {
    const result = await repaired(await stored(documents, options), { validator: { $jsonSchema }, partial: true });
    expect(result).toMatchObject({ mended: 1, partlyMended: 2, remaining: 3, refused: [] });
    expect(result.documents).toEqual([
      { a: 1, b: "x", c: 1 },
      { a: 2, b: 2, c: 1 },
      { a: 3, b: "-3", c: 1 },
      { a: "x" },
    ]);
    expect(result.groups.map(({ waiting }) => waiting)).toEqual([0, 0, 0]);
  });

  test("says so, in a dry run too, where the stored validator is strict", async () => {
    const collection = await stored(documents, { validator: { $jsonSchema } });
    const expected = {
      mended: 1,
      partlyMended: 0,
      remaining: 3,
      refused: [{ count: 2, reason: expect.stringContaining("--level moderate") }],
    };
    expect(await repairCollection(collection, { partial: true })).toMatchObject(expected);
    expect(await repaired(collection, { partial: true })).toMatchObject(expected);
  });

  test("writes no fix that breaks another rule", async () => {
    const validator = { required: ["c"], dependencies: { b: ["a"] }, properties: { a: { bsonType: "int" } } };
    const result = await repaired(await stored([{ a: "x", b: 1 }]), { validator, unset: ["a"], partial: true });
    expect(result).toMatchObject({ partlyMended: 0, documents: [{ a: "x", b: 1 }] });
  });
});

describe("plan", () => {
  const validator = { required: ["name"], properties: { a: { bsonType: "long" }, tags: { items: { enum: ["x"] } } } };
  const options = { validator, guess: true, rename: { title: "name" }, unset: ["tags.*"] };
  const documents = [{ a: "1", title: "t" }, { name: "n", tags: ["X", 5] }, { a: "2" }];

  test.for([false, true])("lists what is written and no more, with execute: %s", async (execute) => {
    const plan = newPath();
    writeFileSync(plan, '{"_id":0,"path":"earlier","grade":"guess"}\n', { mode: 0o644 });
    await repairCollection(await stored(documents), { ...options, plan, execute, journal: newPath() });
    const id = (number) => ({ $numberInt: String(number) });
    expect(
      readFileSync(plan, "utf8")
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ).toEqual([
      { _id: id(0), path: "a", grade: "lossless", before: "1", after: { $numberLong: "1" } },
      { _id: id(0), path: "title", grade: "given", before: "t" },
      { _id: id(0), path: "name", grade: "given", after: "t" },
      { _id: id(1), path: "tags", grade: "given", before: ["X", id(5)], after: ["x"] },
    ]);
    expect(statSync(plan).mode & 0o777).toBe(0o600);
  });

  test("never takes the place of another file", async () => {
    const [collection, plan] = [await stored(documents), newPath()];
    await expect(repairCollection(collection, { ...options, plan, journal: plan, execute: true })).rejects.toThrow(
      "two files",
    );
    writeFileSync(plan, '{"_id":1,"an":"export"}\n');
    await expect(repairCollection(collection, { ...options, plan })).rejects.toThrow("is not overwritten");
    expect(readFileSync(plan, "utf8")).toContain("export");
  });
});

describe("advice", () => {
  const int = { properties: { a: { bsonType: "int", minimum: 1 } } };
  const many = Array.from({ length: 30 }, (_, n) => ({ a: `${n} kg` }));

  test.for([
    ["an optional field", int, [{ a: "x" }], {}, ["set", "compute", "unset"]],
    ["a required one", { ...int, required: ["a"] }, [{ a: "x" }], {}, ["set", "compute"]],
    [
      "one that another field requires",
      { ...int, dependencies: { b: ["a"] } },
      [{ a: "x" }, { a: "x", b: 1 }],
      {},
      ["set", "compute"],
    ],
    ["one that a query requires", { a: { $type: "int" } }, [{ a: "x" }], {}, ["set", "compute"]],
    ["many different values", { ...int, required: ["a"] }, many, {}, ["compute"]],
    ["a value of set that is invalid", int, [{ a: "x" }], { set: { a: new Int32(0) } }, ["compute", "unset"]],
    ["one whose name has a dot", { additionalProperties: false, properties: { _id: {} } }, [{ "a.b": 1 }], {}, []],
    ["an extra field", { additionalProperties: false, properties: { _id: {} } }, [{ a: 1 }], {}, ["rename", "unset"]],
  ])("for %s", async ([, validator, documents, options, advised]) => {
    const { groups } = await repairCollection(await stored(documents), { validator, ...options });
    expect(groups.map((group) => group.advised)).toEqual([advised]);
  });

  test("the command says what is wrong with a given value, and does not ask for one again", async () => {
    const command = ["repair", (await stored([{ a: "x" }])).namespace, "--schema", cli.file("int.json", int)];
    const set = await cli.run([...command, "--set", "a=0"]);
    expect(set.stderr).toContain("the value of set a is refused too: a must be at least 1, found 0");
    expect(set.stdout).toContain(
      "the --set that you gave does not mend these; change that, or add --compute a=EXPRESSION or --unset a\n",
    );
    const computed = await cli.run([...command, "--compute", 'a={$toUpper: "$$value"}']);
    expect(computed.stderr).toContain('compute a gives values that are refused too, such as "x" → "X"');
  });
});

test("removals are counted apart from the values that are kept", async () => {
  const collection = await stored([{ at: "soon" }, { at: "12.06.1998" }, { at: "later" }]);
  const flags = ["--compute", `at=${JSON.stringify(FROM_GERMAN)}`, "--unset", "at"];
  const command = ["repair", collection.namespace, "--schema", cli.file("dates.json", DATES), ...flags];
  expect((await cli.run(command)).stdout).toMatch(/1 given: "12.06.1998" → the date .*\n +2 given: "soon" → removed\n/);
  expect((await cli.run([...command, "--json"])).json().groups).toMatchObject([
    { fixes: { given: 3 }, removals: { given: { documents: 2, sample: '"soon" → removed' } } },
  ]);
});

test("a fix that would break another rule names it", async () => {
  const validator = { properties: { sizes: { minItems: 2, items: { bsonType: "int" } } } };
  const result = await repairCollection(await stored([{ sizes: [1, "big"] }]), { validator, unset: ["sizes.*"] });
  expect(result).toMatchObject({ mended: 0, warnings: [expect.stringContaining("sizes must have at least 2 items")] });
  expect(result.groups).toMatchObject([{ waiting: 0 }]);
});

test("text that is not UTF-8 stops nothing, and is never written", async () => {
  const collection = await stored([]);
  const latin1 = (document) => Buffer.from(BSON.serialize(document).map((byte) => (byte === 0x7e ? 0xf1 : byte)));
  await insertBytes(server.uri, collection, latin1({ _id: 1, city: "Ca~on", n: "1" }));
  await insertBytes(server.uri, collection, latin1({ _id: 2, n: "Ca~on" }));
  await insertBytes(server.uri, collection, latin1({ _id: 3, stops: [{ city: "Ca~on", n: "1" }] }));
  await insertBytes(server.uri, collection, latin1({ _id: "Ca~on", note: "\uFFFD", n: "1" }));
  const n = { bsonType: "int" };
  const options = { validator: { properties: { n, stops: { items: { properties: { n } } } } }, unset: ["n"] };
  expect(await auditCollection(collection, { validator: options.validator })).toMatchObject({ invalid: 4 });

  const [before, journal] = [await bytesIn(collection), newPath()];
  expect(await repairCollection(collection, { ...options, execute: true, journal })).toMatchObject({
    mended: 1,
    refused: [{ count: 3, reason: expect.stringContaining("byte for byte") }],
  });
  expect(await bytesIn(collection)).toEqual(before.with(0, latin1({ _id: 1, city: "Ca~on", n: 1 }).toString("hex")));
  await undoRepair(collection, journal);
  expect(await bytesIn(collection)).toEqual(before);
});

test("audit takes a whole database", async () => {
  const db = server.client.db(`${server.db.databaseName}_all`);
  const audit = (...flags) => cli.run(["audit", db.databaseName, ...flags]);
  try {
    await db.collection("free").insertOne({});
    expect(await audit()).toMatchObject({ status: 2, stderr: expect.stringContaining("has a validator") });
    for (const [name, document] of [
      ["inks", { nib: 1 }],
      ["pens\u009b", {}],
    ]) {
      const collection = await db.createCollection(name, { validator: { $jsonSchema: { required: ["nib"] } } });
      await collection.insertOne(document, { bypassDocumentValidation: true });
    }
    const { status, stdout } = await audit();
    expect([status, stdout.includes("\u009b")]).toEqual([1, false]);
    expect(stdout).toMatch(
      /inks: 1 document, none invalid.*pens.*nib is required.*2 collections, 2 documents, 1 invalid \(50%\)\nNot checked, with no validator: free/s,
    );
    expect((await audit("--json")).json()).toMatchObject({
      total: 2,
      invalid: 1,
      groups: [{ namespace: `${db.databaseName}.pens\u009b`, path: "nib" }],
      collections: [{ invalid: 0 }, { invalid: 1 }],
    });
  } finally {
    await db.dropDatabase();
  }
});
