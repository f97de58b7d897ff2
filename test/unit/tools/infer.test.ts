import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { inferSchema } from "../../../src/index.js";
import { commandLine } from "../../support/cli.js";
import { propertyRuns } from "../../support/property.js";

const cli = commandLine();
const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const times = (length, value) => many(length, () => value);
const cycle = (...values) => many(120, (index) => values[index % values.length]);
const MISSING = Symbol("missing");

/** The rule for a field that has these values, and whether it is required. */
async function inferField(values, outliers = 2, name = "f") {
  const documents = values.map((value) => (value === MISSING ? {} : { [name]: value }));
  const { properties, required } = await inferSchema(documents, { outliers });
  return { ...properties[name], isRequired: required !== undefined };
}

describe("outliers", () => {
  test.for([
    ["a rare type is left out", [...times(99, 1), "x"], "int", true],
    ["a type at the threshold stays", [...times(98, 1), "x", "y"], ["int", "string"], true],
    ["a rare number type stays with the others", [...times(99, 1), 1.5], "number", true],
    ["number types are counted together", [...times(98, true), 1, 1.5], ["bool", "number"], true],
    ["a rare null is left out", [...times(99, 1), null], "int", true],
    ["a field that is nearly always null keeps its type", [...times(99, null), new Date()], ["date", "null"], true],
    ["a rare absence is left out", [...times(99, 1), MISSING], "int", true],
    ["a rare field keeps its type", [...times(99, MISSING), 1], "int", false],
    ["a rare marker of nothing is left out", [...times(99, 1), "n/a"], "int", true],
    ["common markers of nothing are absences", cycle(1, 2, "", "N/A", "\\N"), "int", false],
    ["markers stay beside real text", cycle(1, "12", ""), ["int", "string"], true],
    ["markers alone are text", cycle("", "n/a"), "string", true],
    ["a rare object leaves no rules behind", [...times(99, 1), { a: 1 }], "int", true],
    ["a rare array leaves no rules behind", [...times(99, 1), [1]], "int", true],
  ])("%s", async ([, values, bsonType, isRequired]) => {
    expect(await inferField(values)).toEqual({ bsonType, isRequired });
  });

  test("where every type is rare, the commonest stays", async () => {
    expect((await inferField([1, 2, "x", true, new Date()], 50)).bsonType).toBe("int");
  });

  test("0 leaves nothing out, and finds enums", async () => {
    expect((await inferField(cycle(1, ""), 0)).bsonType).toEqual(["int", "string"]);
    expect((await inferField([...cycle("a", "b"), "c"], 0)).enum).toEqual(["a", "b", "c"]);
  });

  test("shares are of an array's items, and of the objects that could have a field", async () => {
    const items = [...times(99, { a: 1 }), {}, "x"];
    expect((await inferField([...times(500, MISSING), items])).items).toEqual({
      bsonType: "object",
      required: ["a"],
      properties: { a: { bsonType: "int" } },
    });
    expect(await inferField([...times(500, MISSING), { a: 1 }, {}])).not.toHaveProperty("required");
  });

  test.for([-1, 51, Number.NaN, "2", null])("%s is refused", async (outliers) => {
    await expect(inferSchema([], { outliers })).rejects.toThrow("outliers must be a percentage from 0 to 50");
  });
});

describe("an enum", () => {
  test("has the common values, and null where that is common", async () => {
    expect(await inferField([...cycle("tram", "night bus", "", null), "Tram"])).toMatchObject({
      bsonType: ["string", "null"],
      enum: ["", "night bus", "tram", null],
    });
  });

  test("is found in arrays, and only with the option", async () => {
    expect((await inferField(cycle(["b", "a"], ["c"]))).items.enum).toEqual(["a", "b", "c"]);
    expect((await inferSchema(cycle({ f: "a" }, { f: "b" }))).properties.f).toEqual({ bsonType: "string" });
  });

  test.for([
    ["a handful of documents", cycle("a", "b").slice(0, 29)],
    ["one value", cycle("a", "")],
    ["text beside numbers", cycle("a", "b", 1)],
    ["values that are seldom repeated", cycle(..."abcdefghijklm")],
    ["more than 20 values", [...cycle(..."abcdefghijkl"), ...cycle(..."mnopqrstuvwx")]],
    ["a long tail", [...cycle("a", "b"), ..."cdefghijkl"]],
    ["sentences", cycle("Left at the front door", "Ring twice")],
    ["a common text that is too long to count", [...cycle("a", "b"), ...times(4, "c".repeat(50))]],
    ["numbers", cycle("1", "2.5")],
    ["dates", cycle("2024-01-01", "2024-02-01")],
    ["months", cycle("Jan-24", "Feb-24")],
    ["emails", cycle("ann@example.org", "bob@example.org")],
    ["identifiers", cycle("a3f9", "c7e1")],
    ["numbered names", cycle("user1", "user2")],
  ])("is not made of %s", async ([, values]) => {
    expect(await inferField(values)).not.toHaveProperty("enum");
  });

  test("is not made of one document's long array", async () => {
    expect((await inferField([cycle("a", "b")])).items).toEqual({ bsonType: "string" });
  });

  test.for(["password", "apiKey", "_id", "userID", "lastName", "created_by", "notes"])(
    "is not for %s",
    async (name) => {
      expect(await inferField(cycle("ann", "bob"), 2, name)).not.toHaveProperty("enum");
    },
  );

  test("is not for anything below a secret", async () => {
    const rule = await inferField(cycle([{ kind: "ann" }], [{ kind: "bob" }]), 2, "credentials");
    expect(JSON.stringify(rule)).not.toContain("enum");
  });
});

describe("the order of the documents makes no difference", () => {
  const inferText = async (documents, options) => JSON.stringify(await inferSchema(documents, options));
  const withNames = (names, value = 1) => Object.fromEntries(names.map((name) => [name, value]));
  const numbered = (length, prefix) => many(length, (index) => `${prefix}${index}`);

  test("to any documents", async () => {
    const key = fc.constantFrom(..."abcde");
    const document = fc.dictionary(key, fc.anything({ key, maxDepth: 2, values: [fc.constantFrom(null, 1, "", "x")] }));
    const orders = fc
      .array(document)
      .chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray(all, { minLength: all.length })));
    const options = { outliers: 20, maxFields: 3 };
    await fc.assert(
      fc.asyncProperty(orders, async ([one, other]) => {
        expect(await inferText(one, options)).toBe(await inferText(other, options));
      }),
      propertyRuns(100),
    );
  });

  const large = many(30, (index) => ({
    big: { [`k${index}`]: withNames(numbered(40, "a"), withNames(numbered(50, "b"))) },
  }));
  test.for([
    ["with more fields than are kept", [...large, { small: { a: 1 } }]],
    ["where those turn out to lie in a map", [...large, { small: { a: 1 } }, { big: withNames(numbered(201, "m")) }]],
    [
      "with very many different texts",
      [...times(20_000, { f: "a" }), ...many(300, (n) => ({ f: `x${n}` })), ...times(9000, { f: "b" })],
    ],
    [
      "where a field follows very many others",
      many(100, (n) => ({ ...withNames(numbered(n % 7, `p${n}-`)), [`f${n}`]: 1, last: 1 })),
    ],
  ])("%s", async ([, documents]) => {
    const text = await inferText(documents, { outliers: 2 });
    expect(text === (await inferText(documents.toReversed(), { outliers: 2 }))).toBe(true);
    expect(text.split("bsonType").length).toBeLessThan(50_000);
  });

  test.for([
    ["optional fields", ["zb", "zyb", "bca", "zxy"], "zxybca"],
    ["a rare other order", ["acb", "cba", "cba", "cba"], "cba"],
  ])("and the fields keep theirs, with %s", async ([, orders, merged]) => {
    const { properties } = await inferSchema(orders.map((order) => withNames([...order])));
    expect(Object.keys(properties).join("")).toBe(merged);
  });
});

describe("the evidence", () => {
  test("has each field's presence and types, and what is left out, but no other value than an enum's members", async () => {
    const documents = many(200, (index) => ({
      km: { 1: "twelve", 2: "n/a" }[index] ?? index,
      ...(index !== 3 && { mode: index === 4 ? "Zeppelin" : ["bus", "tram"][index % 2] }),
      ...(index < 50 && { legs: [{ stop: "Quay" }, { stop: null, "a.b": 1 }] }),
    }));
    const { stderr, status } = await cli.run(["infer", cli.file("trips.json", documents), "--outliers", "2%"]);
    expect(status).toBe(0);
    expect(stderr.trimEnd().split("\n")).toEqual([
      "trips.json: all 200 documents",
      "  field        present         types",
      "  km               200   100%  int 198, string 2",
      "                               left out: string 2 (1 empty, or a marker of nothing)",
      "  mode             199  99.5%  string 199",
      '                               enum: "bus" 99, "tram" 99',
      "                               left out: missing 1, 1 rare value in 1 text",
      "  legs              50    25%  array 50",
      "  legs.*           100         object 100",
      "                               no rule for 50 fields with a dotted, empty or reserved name",
      "  legs.*.stop      100   100%  null 50, string 50",
      "  The schema refuses what is left out of 2 fields.",
    ]);
  });

  test("of a very wide document is cut, and keeps the fields that have several types", async () => {
    const wide = Object.fromEntries(many(1000, (index) => [`f${index}`, 1]));
    const { stderr } = await cli.run(["infer", cli.file("wide.json", [wide, { ...wide, f999: "x" }])]);
    expect(stderr).toMatch(/f999 .* int 1, string 1\n {2}… and 700 more fields/);
  });

  test("escapes control characters in names", async () => {
    const { stderr } = await cli.run(["infer", cli.file("names.json", { "a\u001b[2J\nb\u202e": 1 })]);
    expect(stderr).toContain('"a\\u001b[2J\\nb\\u202e"');
  });
});

test.for([
  [["d.json", "--database", "shop"], "name one source"],
  [["--database", "shop"], "--out FOLDER"],
  [["--database", "shop", "--out", "d.json"], "d.json is a file"],
  [["d.json", "--out", "v"], "go with --database"],
  [["d.json", "--outliers", "60"], "from 0 to 50"],
  [["d.json", "--outliers", ""], "from 0 to 50"],
])("infer %j is refused", async ([flags, message]) => {
  cli.file("d.json", { a: 1 });
  expect(await cli.run(["infer", ...flags])).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});
