import { Decimal128, Double, Long } from "mongodb";
import { describe, expect, test } from "vitest";
import { repairCollection, undoRepair } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { bytesIn, journalPaths } from "../../support/repairs.js";

const server = await scratchDatabase();
const newJournal = journalPaths();

/** Repairs, and checks that undo then restores every byte. */
async function repair(validator, stored, options) {
  const collection = await server.collection(
    {},
    stored.map((document, _id) => ({ _id, ...document })),
  );
  const [before, journal] = [await bytesIn(collection), newJournal()];
  const result = await repairCollection(collection, { validator, ...options, execute: true, journal });
  const documents = await collection.find({}, { projection: { _id: 0 }, sort: { _id: 1 } }).toArray();
  await undoRepair(collection, journal);
  expect(await bytesIn(collection)).toEqual(before);
  return { ...result, documents };
}

const INT = { bsonType: "int", minimum: 0 };
const withA = (...values) => values.map((a) => ({ a }));

describe("map", () => {
  test("replaces texts only where they are invalid, also in array items, and is graded given", async () => {
    const paid = { bsonType: "bool" };
    const { documents, groups } = await repair(
      { properties: { lines: { items: { properties: { paid } } } } },
      [{ paid: "yes", lines: [{ paid: "yes" }, { paid: "no" }] }, { lines: [{ paid: "Yes" }] }],
      { map: { paid: { yes: true }, "lines.*.paid": { yes: true, no: false } } },
    );
    expect(documents).toEqual([
      { paid: "yes", lines: [{ paid: true }, { paid: false }] },
      { lines: [{ paid: "Yes" }] },
    ]);
    expect(groups[0].fixes).toEqual({ lossless: 0, guess: 0, given: 1, none: 1 });
  });

  test("comes before a lossless fix, a guess, blank and set", async () => {
    const options = { map: { a: { 1: 100, "1e1": 200, "n/a": 300 } }, guess: true, blank: ["n/a"], set: { a: 0 } };
    const { documents } = await repair({ properties: { a: INT } }, withA("1", "2", "1e1", "n/a", "x"), options);
    expect(documents).toEqual(withA(100, 2, 200, 300, 0));
  });

  test("takes the names of Object's members as plain texts, and gives any BSON value", async () => {
    const map = {
      a: Object.fromEntries([
        ["__proto__", new Date(0)],
        ["", null],
      ]),
    };
    const validator = { properties: { a: { bsonType: ["date", "null"] } } };
    const { documents } = await repair(validator, withA("__proto__", "", "constructor"), { map });
    expect(documents).toEqual(withA(new Date(0), null, "constructor"));
  });

  test.for([{}, { partial: true }])("leaves a text whose new value is invalid too, with %j", async (more) => {
    const options = { map: { a: { x: "y", y: 1 } }, unset: ["a"], ...more };
    const { documents, warnings } = await repair({ properties: { a: INT } }, withA("x", "y"), options);
    expect(documents).toEqual(withA("x", 1));
    expect(warnings).toContainEqual(expect.stringContaining("the value of map a is refused too"));
  });
});

describe("blank", () => {
  test("removes its values where they are invalid, and a number in any of its types", async () => {
    const numbers = [-999, new Double(-999), Long.fromInt(-999), Decimal128.fromString("-999.0")];
    const stored = [...withA("", null, [], ...numbers, -1), { b: "", c: -999 }];
    const { documents } = await repair({ properties: { a: INT } }, stored, { blank: ["", null, [], -999] });
    expect(documents).toEqual([...Array(7).fill({}), { a: -1 }, { b: "", c: -999 }]);
  });

  test("takes a fraction for the decimal with the same digits too", async () => {
    const stored = withA(-999.9, Decimal128.fromString("-999.90"));
    expect((await repair({ properties: { a: INT } }, stored, { blank: [-999.9] })).documents).toEqual([{}, {}]);
  });

  test("comes before a conversion, a guess and set", async () => {
    const validator = { properties: { a: { bsonType: "int" }, tags: { bsonType: "array" } } };
    const options = { blank: ["-999", "n/a"], guess: true, set: { a: 0 } };
    const { documents } = await repair(validator, [...withA("-999", "-998", "x"), { tags: "n/a" }], options);
    expect(documents).toEqual([{}, { a: -998 }, { a: 0 }, {}]);
  });

  test("leaves a required field to the user's other fixes, and does not convert it", async () => {
    const validator = { required: ["a"], properties: { a: { bsonType: "int" } } };
    const stored = withA("-999", "n/a");
    const left = await repair(validator, stored, { blank: ["-999", "n/a"], guess: true });
    expect(left).toMatchObject({ documents: stored, groups: [{ failed: ["blank"] }] });
    const compute = { a: { $strLenCP: "$$value" } };
    expect((await repair(validator, stored, { blank: ["-999", "n/a"], compute })).documents).toEqual(withA(4, 3));
  });

  test("leaves a field that its parent needs to the user's other fixes, and never costs the parent", async () => {
    const branch = (kind) => ({ required: ["kind"], properties: { kind: { enum: [kind] } } });
    const validator = { properties: { a: { bsonType: "object", oneOf: [branch("card"), branch("cash")] } } };
    const stored = withA({ kind: "", sum: 5 }, "x");
    const options = { blank: [""], unset: ["a"] };
    expect((await repair(validator, stored, options)).documents).toEqual([stored[0], {}]);
    const { documents } = await repair(validator, stored, { ...options, set: { "a.kind": "cash" } });
    expect(documents).toEqual([{ a: { kind: "cash", sum: 5 } }, {}]);
  });

  test("removes a field of an item, but no item and no _id", async () => {
    const validator = { properties: { _id: INT, at: { items: INT }, lines: { items: { properties: { a: INT } } } } };
    const stored = [{ at: [-999, 5] }, { lines: withA(1, -999) }, { _id: -999 }];
    const { documents, mended } = await repair(validator, stored, { blank: [-999] });
    expect([mended, documents]).toEqual([1, [{}, { at: [-999, 5] }, { lines: [{ a: 1 }, {}] }]]);
  });
});

test("what has matched nothing gets a warning", async () => {
  const options = { map: { a: { x: 1, y: 2 }, b: { x: 1 } }, blank: ["n/a"] };
  expect((await repair({ properties: { a: INT } }, withA("x"), options)).warnings).toEqual([
    'map a, for "y", found no issue that it could act on',
    "map b found no issue that it could act on",
    "blank found no issue that it could act on",
  ]);
});

test.for([
  ["password", {}],
  ["a", { redact: ["a"] }],
  ["a", { values: "hide" }],
])("that warning quotes no text of %s under %j", async ([name, privacy]) => {
  const options = { map: { [name]: { x: 1, hunter2: 2 } }, ...privacy };
  const { warnings } = await repair({ properties: { [name]: INT } }, [{ [name]: "x" }], options);
  expect(warnings).toEqual([`map ${name}, for 1 value, found no issue that it could act on`]);
});

test.for([
  [{ map: [] }, "map must be an object"],
  [{ map: { a: true } }, "keyed by text"],
  [{ map: { a: new Map([["x", 1]]) } }, "keyed by text"],
  [{ map: { a: { x: undefined } } }, "has no value"],
  [{ map: { _id: { x: 1 } } }, "would change an _id"],
  [{ set: { a: () => 1 } }, "has no value"],
  [{ blank: "n/a" }, "must be a list"],
  [{ blank: [undefined] }, "no BSON value"],
])("%j is refused", async ([options, message]) => {
  await expect(repair({ properties: { a: INT } }, withA("x"), options)).rejects.toThrow(message);
});
