import { appendFileSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { BSON, Decimal128, Double, Long, ObjectId, UUID } from "mongodb";
import mongoose8 from "mongoose8";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { auditCollection, explainValidation, repairCollection, undoRepair } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { scratchDatabase } from "../../support/database.js";
import { bytesIn, journalPaths } from "../../support/repairs.js";
import { warningsDuring } from "../../support/warnings.js";

const server = await scratchDatabase();
const cli = commandLine(server.uri);
const newJournal = journalPaths();
const canonical = (value) => BSON.EJSON.stringify(value, { relaxed: false });
const stored = (collection) => collection.find({}, { promoteValues: false, projection: { _id: 0 } }).toArray();
const under = ($jsonSchema, documents, options = {}) =>
  server.collection({ validator: { $jsonSchema }, ...options }, documents);
const QTY = { properties: { qty: { bsonType: "int" } } };
const texts = (count) => Array.from({ length: count }, (_, _id) => ({ _id, qty: String(_id), other: 0 }));

async function execute(collection, options = {}) {
  const journal = newJournal();
  return { journal, ...(await repairCollection(collection, { execute: true, journal, ...options })) };
}

/** What one document becomes. The dry run must foretell it, and undo must take it back. */
async function repaired(schema, document, options = {}) {
  const collection = await under(schema, [document instanceof Map ? document : { _id: 1, ...document }]);
  const before = await bytesIn(collection);
  const dry = await repairCollection(collection, options);
  expect(await bytesIn(collection)).toEqual(before);
  const { journal, ...result } = await execute(collection, options);
  expect(result).toEqual({ ...dry, executed: true });
  const [after] = await stored(collection);
  if (result.mended === 0) expect(await bytesIn(collection)).toEqual(before);
  expect(await undoRepair(collection, journal)).toEqual({
    restored: result.mended,
    skipped: 0,
    invalid: result.mended,
  });
  expect(await bytesIn(collection)).toEqual(before);
  return result.mended === 1 ? canonical(after) : undefined;
}

const ID = "64b0c0ffee00000000000a01";
const UUID_TEXT = "3b241101-e2bb-4255-8caf-4136c566a962";

test.each([
  ["12", "int", 12],
  ["1.50", "decimal", new Decimal128("1.50")],
  [5, "double", new Double(5)],
  [Long.fromNumber(5), "int", 5],
  ["9007199254740993", "number", Long.fromString("9007199254740993")],
  [ID, "objectId", new ObjectId(ID)],
  [UUID_TEXT, "binData", new UUID(UUID_TEXT)],
  ["true", "bool", true],
  ["2026-03-04T10:00:00.120000+01:00", "date", new Date("2026-03-04T09:00:00.12Z")],
])("%s becomes a %s without loss", async (f, bsonType, expected) => {
  expect(await repaired({ properties: { f: { bsonType } } }, { f })).toBe(canonical({ f: expected }));
});

test.each([
  ["007", "int"],
  ["1,500", "number"],
  [1.5, "int"],
  ["9007199254740993", "double"],
  ["03/04/2026", "date"],
  ["2026-02-30T00:00:00Z", "date"],
  ["2026-03-04T10:00:00.123456Z", "date"],
  ["2026-03-04T10:00:00", "date"],
])("%s never becomes a %s", async (f, bsonType) => {
  expect(await repaired({ properties: { f: { bsonType } } }, { f }, { guess: true })).toBeUndefined();
});

test.each([
  ["another letter case", { properties: { f: { enum: ["paid", "unpaid"] } } }, { f: "PAID" }, { f: "paid" }],
  [
    "a misspelt field",
    { additionalProperties: false, properties: { _id: {}, price: { bsonType: "int" }, z: {} } },
    { pryce: "5", z: 1 },
    { z: 1, price: 5 },
  ],
  ["text with an exponent", { properties: { f: { bsonType: "double" } } }, { f: "12E4" }, { f: new Double(120_000) }],
  [
    "an id as text",
    { properties: { f: { bsonType: "string" } } },
    { f: new ObjectId("a".repeat(24)) },
    { f: "a".repeat(24) },
  ],
  ["the same in an open schema", { required: ["price"] }, { pryce: 5 }, { price: 5 }],
  ["null in an optional field", QTY, { a: 1, qty: null, z: 1 }, { a: 1, z: 1 }],
  [
    "one value for a list",
    { properties: { f: { bsonType: "array", items: { bsonType: "int" } } } },
    { f: "5" },
    { f: [5] },
  ],
  [
    "a date with no time",
    { properties: { f: { bsonType: "date" } } },
    { f: "2026-03-04" },
    { f: new Date("2026-03-04") },
  ],
])("%s is a guess", async (_, schema, document, expected) => {
  expect(await repaired(schema, document)).toBeUndefined();
  expect(await repaired(schema, document, { guess: true })).toBe(canonical(expected));
});

describe("given fixes", () => {
  const lines = { properties: { lines: { items: { required: ["sku"], ...QTY } } } };

  test("act only at an issue, and after what is lossless", async () => {
    const document = {
      lines: [
        { sku: "a", qty: 1 },
        { code: "b", qty: "2" },
        { sku: "c", code: "x", qty: "" },
      ],
    };
    const options = { set: { "lines.*.qty": 0 }, rename: { "lines.*.code": "lines.*.sku" } };
    expect(await repaired(lines, document, options)).toBe(
      canonical({
        lines: [
          { sku: "a", qty: 1 },
          { qty: 2, sku: "b" },
          { sku: "c", code: "x", qty: 0 },
        ],
      }),
    );
  });

  test("remove items, and fields with any name", async () => {
    const schema = { additionalProperties: false, properties: { _id: {}, tags: { items: { bsonType: "string" } } } };
    expect(
      await repaired(schema, { old: { a: [1] }, tags: [1, "a", 2, "b"], 7: 1 }, { unset: ["old", "7", "tags.*"] }),
    ).toBe(canonical({ tags: ["a", "b"] }));
    const byName = { additionalProperties: { additionalProperties: { bsonType: "int" } }, properties: { _id: {} } };
    expect(await repaired(byName, { hosts: { "a.org": "1", b: "2" } })).toBe(
      canonical({ hosts: { "a.org": 1, b: 2 } }),
    );
  });

  test("a rename never overwrites, and may go deeper", async () => {
    const closed = { additionalProperties: false, properties: { _id: {}, b: {} } };
    expect(await repaired(closed, { a: 1, b: 2 }, { rename: { a: "b" } })).toBeUndefined();
    expect(await repaired(closed, { a: 1 }, { rename: { a: "b.c" } })).toBe(canonical({ b: { c: 1 } }));
    expect(await repaired(closed, { a: 1, b: 2 }, { rename: { a: "b.c" } })).toBeUndefined();
  });

  test.each([
    [{ set: { _id: 1 } }, /never/],
    [{ rename: { a: "a.b" } }, /cannot move/],
    [{ unset: ["lines[*]..qty"] }, /is not a path/],
    [{ set: { "lines[*].qty": 1 }, unset: ["lines.$[].qty"] }, /both set and unset/],
    [{ filtre: {} }, /did you mean "filter"/],
    [{ execute: true }, /needs a journal/],
    [{ execute: "false" }, /true or false/],
  ])("%j is refused", async (options, message) => {
    await expect(repairCollection(await under(QTY, []), options)).rejects.toThrow(message);
  });
});

test("nothing is clamped, half mended, given another _id, or changed beyond undoing", async () => {
  const schema = {
    required: ["name"],
    properties: { _id: { bsonType: "int" }, qty: { bsonType: "int", minimum: 0 }, old: { not: {} } },
  };
  const unordered = new Map([
    ["_id", 1],
    ["name", "a"],
    [
      "old",
      new Map([
        ["2", 1],
        ["1", 1],
      ]),
    ],
  ]);
  for (const document of [{ name: "a", qty: "-1" }, { qty: "1" }, { _id: "1", name: "a" }, unordered])
    expect(await repaired(schema, document, { guess: true, unset: ["old"] })).toBeUndefined();
});

test("query rules and unions are mended too, beside an $expr that throws", async () => {
  const $jsonSchema = {
    oneOf: ["a", "b"].map((kind) => ({ properties: { kind: { enum: [kind] }, [kind]: { bsonType: "bool" } } })),
  };
  const validator = { $jsonSchema, n: { $type: "int" }, $expr: { $gt: [{ $add: ["$n", 1] }, 0] } };
  const collection = await server.collection({}, [
    { kind: "a", a: "true", n: "1" },
    { kind: "b", n: 1 },
    { kind: "b", n: "x" },
  ]);
  expect(await execute(collection, { validator })).toMatchObject({ total: 3, invalid: 2, mended: 1, remaining: 1 });
});

test("the dry run counts each fix, and obeys the privacy settings", async () => {
  const schema = {
    required: ["name"],
    properties: { qty: { bsonType: "int" }, password: { bsonType: "int" }, mail: { bsonType: "int" } },
  };
  const documents = [{ qty: "12" }, { qty: null }, { qty: "x" }, { password: "4242", mail: "777" }].map((one) => ({
    name: "a",
    ...one,
  }));
  const collection = explainValidation(
    await under(
      schema,
      [...documents, { qty: "13" }].map((one, _id) => ({ _id, ...one })),
    ),
    { redact: ["mail"] },
  );
  const result = await repairCollection(collection, { unset: ["nothing"] });
  expect(result).toMatchObject({
    total: 5,
    invalid: 5,
    mended: 2,
    remaining: 3,
    executed: false,
    warnings: [expect.stringContaining("unset nothing")],
  });
  expect(result.groups[0]).toMatchObject({
    path: "qty",
    count: 4,
    fixes: { lossless: 2, guess: 0, given: 0, none: 2 },
    guessable: 1,
    waiting: 1,
    samples: { lossless: '"12" → the int 12' },
  });
  expect(JSON.stringify(result)).not.toMatch(/4242|777/);
  expect((await repairCollection(collection, { values: "hide" })).groups[0].samples).toEqual({
    lossless: "a string → an int",
  });
  expect((await auditCollection(collection)).mendable).toBe(2);
});

describe("executing", () => {
  /** Runs `meddle` between the read and the first write. */
  function beforeWrite(collection, meddle) {
    const { command } = collection.db;
    const spy = vi.spyOn(collection.db, "command").mockImplementation(async function (sent, ...rest) {
      if (sent.update) {
        spy.mockRestore();
        await meddle();
      }
      return command.call(this, sent, ...rest);
    });
  }

  test("a document that changed meanwhile is read again", async () => {
    const collection = await under(QTY, texts(6), { validationAction: "warn" });
    const set = (_id, $set) => collection.updateOne({ _id }, { $set });
    beforeWrite(collection, () =>
      Promise.all([
        set(0, { qty: "70" }),
        set(1, { other: 1 }),
        set(2, { qty: "x" }),
        set(3, { qty: 30 }),
        collection.deleteOne({ _id: 4 }),
      ]),
    );
    const { journal, ...result } = await execute(collection);
    expect(result).toMatchObject({ invalid: 6, mended: 3, remaining: 1 });
    expect(
      await collection
        .find()
        .map(({ qty, other }) => [qty, other])
        .toArray(),
    ).toEqual([
      [70, 0],
      [1, 1],
      ["x", 0],
      [30, 0],
      [5, 0],
    ]);
    await set(3, { qty: 3 });
    expect(await undoRepair(collection, journal)).toEqual({ restored: 3, skipped: 0, invalid: 3 });
    expect(
      await collection
        .find()
        .map(({ qty }) => qty)
        .toArray(),
    ).toEqual(["70", "1", "x", 3, "5"]);
  });

  test.each([
    ["its type", {}, 5, Long.fromNumber(5)],
    ["its letter case, under a collation", { collation: { locale: "en", strength: 1 } }, "abc", "ABC"],
    ["into an array", {}, "abc", ["abc"]],
  ])("a change of only %s is seen", async (_, options, old, next) => {
    const collection = await under({ properties: { f: { not: {} } } }, [{ _id: "a", f: old }], {
      validationAction: "warn",
      ...options,
    });
    beforeWrite(collection, () => collection.updateOne({}, { $set: { f: next } }));
    await undoRepair(collection, (await execute(collection, { unset: ["f"] })).journal);
    expect(canonical(await stored(collection))).toBe(canonical([{ f: next }]));
  });

  test("a unique index leaves its document, and is reported", async () => {
    const collection = await under(QTY, [...texts(5), { _id: 9, qty: 2 }]);
    await collection.createIndex({ qty: 1 }, { unique: true });
    const { journal, ...result } = await execute(collection);
    expect(result).toMatchObject({
      mended: 4,
      remaining: 1,
      refused: [{ reason: expect.stringContaining("unique index qty_1"), exampleIds: [2] }],
    });
    expect(await undoRepair(collection, journal)).toEqual({ restored: 4, skipped: 0, invalid: 4 });
  });

  test("a stored validator that is in the way is named before any write", async () => {
    const collection = await under({ properties: { qty: { bsonType: "string" } } }, texts(2), {
      validationLevel: "moderate",
    });
    const before = await bytesIn(collection);
    expect((await repairCollection(collection, { validator: QTY })).warnings).toEqual([
      expect.stringContaining("--action warn"),
    ]);
    await expect(execute(collection, { validator: QTY })).rejects.toThrow(
      /nothing was written.*2 documents.*--action warn/,
    );
    expect(await bytesIn(collection)).toEqual(before);
  });

  test("writes name _id, wait for a majority, and bypass nothing", async () => {
    const collection = await under(QTY, texts(5));
    const commands = await server.commandsDuring(() => execute(collection, { filter: { _id: { $lt: 3 } } }));
    const [{ command }, ...others] = commands.filter(({ commandName }) => commandName === "update");
    expect([others, command.writeConcern, command.bypassDocumentValidation]).toEqual([
      [],
      { w: "majority" },
      undefined,
    ]);
    expect(command.updates.map(({ q }) => q._id.$in.map(Number))).toEqual([[0, 1, 2]]);
  });

  test("a signal stops it, and the same journal goes on", async () => {
    const collection = await under(QTY, texts(30));
    const before = await bytesIn(collection);
    const stop = new AbortController();
    const options = { execute: true, journal: newJournal() };
    await expect(
      repairCollection(collection, {
        ...options,
        rate: 40,
        signal: stop.signal,
        onProgress: () => stop.abort("enough"),
      }),
    ).rejects.toBe("enough");
    expect(await repairCollection(collection, options)).toMatchObject({ invalid: 20, mended: 20 });
    expect(await undoRepair(collection, options.journal)).toEqual({ restored: 30, skipped: 0, invalid: 30 });
    expect(await bytesIn(collection)).toEqual(before);
  });

  test("through the driver inside Mongoose 8", async () => {
    const connection = await mongoose8.createConnection(server.uri, { dbName: server.db.databaseName }).asPromise();
    onTestFinished(() => connection.close());
    const collection = connection.collection((await under(QTY, [{ qty: "1" }, { qty: "2" }])).collectionName);
    expect(await undoRepair(collection, (await execute(collection)).journal)).toEqual({
      restored: 2,
      skipped: 0,
      invalid: 2,
    });
  });
});

describe("undo", () => {
  test("keeps later changes to other fields, and skips a mended field that changed", async () => {
    const collection = await under(
      { ...QTY, not: { required: ["never"] } },
      [0, 1, 2].map((_id) => ({ _id, qty: null, other: 0 })),
    );
    const { journal } = await execute(collection, { guess: true });
    await collection.updateOne({ _id: 0 }, { $inc: { other: 1, later: 1 } });
    await collection.updateOne({ _id: 1 }, { $set: { qty: 9 } });
    await collection.deleteOne({ _id: 2 });
    expect(await undoRepair(collection, journal)).toEqual({
      restored: 1,
      invalid: 1,
      skipped: 2,
      skippedDocuments: [
        { _id: 1, reason: "a mended field has changed since" },
        { _id: 2, reason: "it is gone" },
      ],
    });
    expect(canonical(await stored(collection))).toBe(
      canonical([
        { qty: null, other: 1, later: 1 },
        { other: 0, qty: 9 },
      ]),
    );
    expect((await undoRepair(collection, journal)).restored).toBe(0);
  });

  test("takes back two repairs of one field, the later first", async () => {
    const collection = await server.collection({}, texts(3));
    const before = await bytesIn(collection);
    const { journal } = await execute(collection, { validator: QTY });
    await execute(collection, { validator: { properties: { qty: { bsonType: "double" } } }, journal });
    await undoRepair(collection, journal);
    expect(await bytesIn(collection)).toEqual(before);
  });
});

describe("the journal", () => {
  test("is its owner's alone, and belongs to one collection", async () => {
    const [collection, other] = [await under(QTY, texts(1)), await under(QTY, texts(1))];
    const { journal } = await execute(collection);
    expect(statSync(journal).mode & 0o777).toBe(0o600);
    await expect(execute(other, { journal })).rejects.toThrow(`is the journal of ${collection.namespace}`);
    await expect(undoRepair(other, journal)).rejects.toThrow(`is the journal of ${collection.namespace}`);
    writeFileSync(journal, "my notes");
    await expect(execute(other, { journal })).rejects.toThrow("is not a journal");
    expect([readFileSync(journal, "utf8"), await other.countDocuments({ qty: "0" })]).toEqual(["my notes", 1]);
  });

  test("goes on after a torn record, and tells of damage elsewhere", async () => {
    const collection = await under(QTY, texts(6));
    const { journal } = await execute(collection, { filter: { _id: { $lt: 3 } } });
    truncateSync(journal, statSync(journal).size - 3);
    appendFileSync(journal, Buffer.alloc(100));
    await execute(collection, { journal });
    const bytes = readFileSync(journal);
    const damaged = newJournal();
    writeFileSync(damaged, Buffer.from(bytes).fill(0xff, bytes.indexOf("changes"), bytes.indexOf("changes") + 2));
    expect((await cli.run(["undo", damaged, "--dry-run"])).status).toBe(1);
    const undoDamaged = async () =>
      expect(await undoRepair(collection, damaged)).toMatchObject({ restored: 5, isDamaged: true });
    expect(await warningsDuring(undoDamaged)).toEqual([expect.stringContaining("damaged")]);
    expect(await warningsDuring(async () => expect((await undoRepair(collection, journal)).restored).toBe(1))).toEqual(
      [],
    );
  });
});

test("the commands, and their exit status", async () => {
  const collection = await server.collection({}, [...texts(2), { _id: 2, qty: "x" }]);
  const { namespace } = collection;
  const schema = ["--schema", cli.file("qty.json", QTY)];
  for (const command of ["audit", "apply"])
    expect((await cli.run([command, namespace, ...schema])).stdout).toContain("repair can mend 2 of them");
  await cli.run(["audit", namespace, ...schema, "--html", "page.html"]);
  expect(readFileSync(`${cli.folder}/page.html`, "utf8")).toContain("repair can mend 2 of them");
  const repair = (...flags) => cli.run(["repair", namespace, ...schema, ...flags]);
  expect(await repair()).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(
      /2 lossless: "0" → the int 0\n.*old values: "0" \(1\), "1" \(1\)\n.*1 with no fix: give --set qty=VALUE/,
    ),
  });
  expect(await repair("--execute")).toMatchObject({ status: 2, stderr: expect.stringContaining("--journal") });
  expect((await repair("--set", "qty=many")).stderr).toContain("put quotes around a string");
  const writing = ["--execute", "--journal", "j"];
  expect(await repair(...writing, "--filter", "{ _id: 0 }")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("outside the filter"),
  });
  expect((await repair(...writing, "--set", "qty=NumberInt(0)")).status).toBe(0);
  expect((await cli.run(["undo", "j", "--json"])).json()).toEqual({ restored: 3, skipped: 0, invalid: 0 });
});

test("set takes only the values that a guess cannot keep", async () => {
  const schema = { required: ["email"], properties: { email: { bsonType: "string" }, at: { bsonType: "date" } } };
  const options = { guess: true, set: { email: "unknown", at: new Date(0) } };
  expect(await repaired(schema, { emial: "a@b.c", at: "2026-03-01" }, options)).toBe(
    canonical({ at: new Date("2026-03-01"), email: "a@b.c" }),
  );
  expect(await repaired(schema, { at: null }, options)).toBe(canonical({ at: new Date(0), email: "unknown" }));
});

test("the commands show what has no fix, and say where following their advice falls short", async () => {
  const collection = await server.collection({}, [{ qty: null }, { qty: " 4" }, { qty: null }]);
  const schema = [collection.namespace, "--schema", cli.file("needed.json", { ...QTY, required: ["qty"] })];
  const { stdout, stderr } = await cli.run(["repair", ...schema, "--guess", "--unset", "qty"]);
  expect([stdout, stderr]).toEqual([
    expect.stringContaining('such as: null, " 4"\n'),
    expect.stringContaining("a field that is required"),
  ]);
  expect((await cli.run(["repair", ...schema, "--set", "qty=many"])).stderr).toContain(`--set 'qty="text"'`);
  await cli.run(["repair", ...schema, "--set", "qty=NumberInt(1)", "--execute", "--journal", "needed.journal"]);
  expect((await cli.run(["apply", ...schema])).status).toBe(0);
  expect(await cli.run(["undo", "needed.journal"])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("3 now break the stored validator. It refuses any update"),
  });
});

test("a dry run shows nothing of a value that should have been encrypted", async () => {
  const collection = await server.collection({}, [{ card: "4242 4242" }]);
  const validator = { properties: { card: { encrypt: {} } } };
  for (const options of [{ validator }, { validator, unset: ["card"] }]) {
    const { groups } = await repairCollection(collection, options);
    expect([...groups[0].unfixed, ...Object.values(groups[0].samples)].join()).toMatch(/^a string(?: → removed)?$/);
  }
});

test("unset takes only the values that a guess cannot keep", async () => {
  const schema = { properties: { at: { bsonType: "date" }, tags: { bsonType: "array", items: { bsonType: "int" } } } };
  const collection = await under(schema, [{ at: "" }, { at: "2020-05-06" }, { tags: "none" }]);
  await execute(collection, { guess: true, unset: ["at", "tags"] });
  expect(await stored(collection)).toEqual([{}, { at: new Date("2020-05-06") }, {}]);
});

test("the dry run counts the values that each grade of fix replaces, within a bound and the privacy settings", async () => {
  const values = ["", "", "1,500", "5", ...Array.from({ length: 30 }, (_, n) => `+${n}`)];
  const collection = await under(
    QTY,
    values.map((qty) => ({ qty })),
  );
  const replacedUnder = async (options) =>
    (await repairCollection(collection, { set: { qty: 0 }, ...options })).groups[0].replaced;
  const { lossless, given } = await replacedUnder({});
  expect(lossless).toEqual({ values: [{ value: '"5"', count: 1 }], others: 0 });
  expect([given.values.slice(0, 2), given.values.length, given.others]).toEqual([
    [
      { value: '""', count: 2 },
      { value: '"1,500"', count: 1 },
    ],
    20,
    12,
  ]);
  expect((await replacedUnder({ redact: ["qty"] })).given).toEqual({
    values: [{ value: "a string", count: 33 }],
    others: 0,
  });
  const { stdout } = await cli.run(["repair", collection.namespace, "--set", "qty=0"]);
  expect(stdout).toMatch(/33 given: .*\n +old values: "" \(2\), "1,500" \(1\), "\+0" \(1\), .*, and 12 more/);
});
