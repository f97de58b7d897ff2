import { describe, expect, test } from "vitest";
import { auditCollection, explainValidation, formatExplanation, previewWrite } from "../../../src/index.js";
import { scratchDatabase } from "../../support/database.js";
import { refusal } from "../../support/refusals.js";

const server = await scratchDatabase();

async function refuse(validator, write, { stored = [], options = {} } = {}) {
  const collection = explainValidation(await server.collection({ validator }, stored), options);
  const error = await refusal(typeof write === "function" ? write(collection) : collection.insertOne({ ...write }));
  const [{ issues }] = error.explanation.failures;
  return { collection, error, issues, messages: issues.map(({ message }) => message) };
}
const schema = ($jsonSchema) => ({ $jsonSchema });
const field = (rules, rest) => schema({ properties: { f: rules }, ...rest });
const has = (name, value) => ({ required: [name], properties: { [name]: { enum: [value] } } });
const says = async ([validator, document, message]) =>
  expect((await refuse(validator, document)).messages).toEqual([message]);

describe("the validator's own text is quoted as it is", () => {
  test.for([
    [
      { s: { $elemMatch: { $eq: "I read it and it is true" } } },
      { s: ["no"] },
      'must contain an item that is "I read it and it is true", found ["no"]',
    ],
    [{ s: { $not: { $eq: "a and it b" } } }, { s: "a and it b" }, 'must not be "a and it b", found "a and it b"'],
    [
      schema({ anyOf: [{ not: { not: has("s", "it is not not so") } }, { required: ["t"] }] }),
      { s: "x" },
      'breaks the rule for when s is not "it is not not so": t is required: any value will do',
    ],
  ])("under %j, the document %j is told: %s", says);

  test("in an audit's rule too", async () => {
    const validator = { $expr: { $regexMatch: { input: "$s", regex: "here, where else" } } };
    const { groups } = await auditCollection(await server.collection({ validator }, [{ s: "x" }]));
    expect(groups[0].message).toContain('"here, where else"');
  });
});

describe("brackets keep and and or apart", () => {
  const [a, b, c] = ["a", "b", "c"].map((name) => ({ $eq: [`$${name}`, 1] }));
  const needs = (condition) => ({ $expr: { $cond: [condition, { $gt: ["$n", 0] }, true] } });
  const ones = { a: 1, b: 1, c: 1, n: 0 };

  test.for([
    [needs({ $and: [{ $or: [a, b] }, c] }), ones, "n (0) must be greater than 0 when (a is 1 or b is 1) and c is 1"],
    [needs({ $or: [a, { $and: [b, c] }] }), ones, "n (0) must be greater than 0 when a is 1 or (b is 1 and c is 1)"],
    [
      { $expr: { $and: [{ $or: [a, b] }, c] } },
      { a: 0, b: 0, c: 0 },
      "(either a (0) must equal 1; or else b (0) must equal 1); c (0) must equal 1",
    ],
    [
      { $expr: { $or: [a, { $and: [b, c] }] } },
      { a: 0, b: 0, c: 0 },
      "either a (0) must equal 1; or else (b (0) must equal 1; c (0) must equal 1)",
    ],
    [
      { f: { $elemMatch: { $or: [{ a: 1 }, { b: 1 }], c: 1 } } },
      { f: [] },
      "must contain an item in which (a is 1 or b is 1) and c is 1, found []",
    ],
    [
      schema({
        anyOf: [{ not: { allOf: [{ anyOf: [has("a", 1), has("b", 1)] }, has("c", 1)] } }, { required: ["t"] }],
      }),
      ones,
      "breaks the rule for when (a is 1 or b is 1) and c is 1: t is required: any value will do",
    ],
  ])("under %j, the document %j is told: %s", says);

  // A preview, because MongoDB 8.3.7 crashes when it refuses a write under an $expr that holds a conversion.
  test("a sum inside a conversion", async () => {
    const validator = { $expr: { $gt: [{ $multiply: [{ $toDouble: { $add: ["$a", "$b"] } }, 2] }, 9] } };
    const { failures } = await previewWrite(await server.collection({ validator }), { insertOne: { document: ones } });
    expect(failures[0].issues.map(({ message }) => message)).toEqual(["(a + b) * 2 (= 4) must be greater than 9"]);
  });
});

describe("a prohibition beside a demand is its condition", () => {
  const permit = { $or: [{ cargo: { $nin: ["acid", "fuel"] } }, { "papers.permit": { $exists: true } }] };

  test.for([
    [permit, { cargo: "acid" }, 'papers.permit is required when cargo is "acid"'],
    [
      { $or: [{ n: { $gt: 0 } }, { kind: { $ne: "a" } }] },
      { kind: "a", n: 0 },
      'n must be greater than 0 when kind is "a", found 0',
    ],
    [
      { $or: [{ to: { $exists: false } }, { from: { $exists: true } }] },
      { to: 1 },
      "from is required when to is present",
    ],
    [{ $or: [{ a: { $ne: 1 } }, { b: { $ne: 2 } }] }, { a: 1, b: 2 }, "b must not be 2 when a is 1, found 2"],
    [
      { $or: [{ kg: { $not: { $gt: 9 } } }, { van: true }, { crew: 2 }] },
      { kg: 10, van: false, crew: 1 },
      "(either van must be true, found false; or else crew must be 2, found 1) when kg is greater than 9",
    ],
    [
      { $nor: [{ code: { $exists: false }, status: "sent" }] },
      { status: "sent" },
      'code is required when status is "sent"',
    ],
    [{ f: { $not: { $gt: 1, $lt: 5 } } }, { f: 3 }, "must not be less than 5 when it is greater than 1, found 3"],
    [
      { f: { $not: { $elemMatch: { $lt: 0 } } } },
      { f: [-1] },
      "must not contain an item that is less than 0, found [-1]",
    ],
    [
      { $expr: { $not: [{ $and: [{ $eq: ["$kind", "a"] }, { $gt: ["$n", 5] }] }] } },
      { kind: "a", n: 6 },
      'n (6) must be at most 5 when kind is "a"',
    ],
    [
      schema({ not: { allOf: [has("status", "sent"), { not: { required: ["code"] } }] } }),
      { status: "sent" },
      'breaks the rule for when status is "sent": code is required',
    ],
    [
      schema({ anyOf: [{ not: { not: { allOf: [has("a", 1), has("b", 2)] } } }, { required: ["t"] }] }),
      { a: 1 },
      "breaks the rule for when a is not 1 or b is not 2: t is required: any value will do",
    ],
  ])("under %j, the document %j is told: %s", says);

  test("a hidden value is not picked from the list", async () => {
    const { messages } = await refuse(permit, { cargo: "acid" }, { options: { redact: ["cargo"] } });
    expect(messages).toEqual(['papers.permit is required when cargo is one of "acid", "fuel"']);
  });

  test("an audit's rule holds for every value of the list", async () => {
    const collection = await server.collection({ validator: permit }, [{ cargo: "acid" }, { cargo: "fuel" }]);
    expect((await auditCollection(collection)).groups).toMatchObject([
      { message: 'papers.permit is required when cargo is one of "acid", "fuel"' },
    ]);
  });
});

describe("a rule over an array's items names the item", () => {
  const fits = { $lte: ["$$line.qty", "$$line.stock"] };
  const exceeds = { $gt: ["$$line.qty", "$$line.stock"] };
  const over = (input, body) => ({ input, as: "line", ...body });
  const every = (test, input = "$lines") => ({ $allElementsTrue: [{ $map: over(input, { in: test }) }] });
  const good = Array.from({ length: 30 }, () => ({ qty: 1, stock: 2 }));
  const order = { _id: 1, most: 5, lines: [...good, { qty: 7, stock: 3 }] };

  test.for([
    every(fits),
    every(fits, { $ifNull: ["$lines", []] }),
    every({ $and: [{ $gt: ["$$line.qty", 0] }, fits] }),
    { $not: [{ $anyElementTrue: { $map: over("$lines", { in: exceeds }) } }] },
    { $eq: [{ $size: { $filter: over("$lines", { cond: exceeds }) } }, 0] },
    { $eq: [0, { $size: { $filter: over("$lines", { cond: exceeds }) } }] },
    { $lt: [{ $size: { $filter: over("$lines", { cond: exceeds }) } }, 1] },
    { $gt: [1, { $size: { $filter: over("$lines", { cond: exceeds }) } }] },
    { $eq: [{ $filter: over("$lines", { cond: exceeds }) }, []] },
    { $eq: [{ $size: { $filter: over("$lines", { cond: fits }) } }, { $size: "$lines" }] },
    {
      $reduce: {
        input: "$lines",
        initialValue: true,
        in: { $and: ["$$value", { $lte: ["$$this.qty", "$$this.stock"] }] },
      },
    },
  ])("the failing item is named, however the loop is written: %j", async ($expr) => {
    expect((await refuse({ $expr }, order)).issues).toMatchObject([
      { keyword: "$expr", path: "", message: "lines.30.qty (7) must be at most lines.30.stock (3)", fields: ["lines"] },
    ]);
  });

  test.for([
    [
      { $expr: every({ $lte: [{ $multiply: ["$$line.qty", 2] }, "$most"] }) },
      order,
      "lines.30.qty * 2 (= 14) must be at most most (5)",
    ],
    [
      { $expr: every({ $allElementsTrue: { $map: { input: "$$line.sizes", in: { $gt: ["$$this", 0] } } } }) },
      { lines: [{ sizes: [1] }, { sizes: [2, 3, -4] }] },
      "lines.1.sizes.2 (-4) must be greater than 0",
    ],
    [
      { $expr: every({ $gt: ["$$line", 0] }, "$boxes.kg") },
      { boxes: [{}, { kg: 0 }] },
      "boxes.1.kg (0) must be greater than 0",
    ],
    [
      { $expr: every({ $gt: ["$$line", 0] }, "$boxes.kg") },
      { boxes: [{ kg: 0 }, { kg: 0 }] },
      "boxes.0.kg (0) must be greater than 0",
    ],
    [{ $expr: every({ $lte: ["$$line", 5] }, "$m.0") }, { m: [[1, 2], { 0: 9 }] }, "m.1.0 (9) must be at most 5"],
    [
      { $expr: every({ $lt: ["$$line.n", 5] }, { $map: { input: "$a", in: { n: { $add: ["$$this.n", 1] } } } }) },
      { a: [{ n: 4 }, { n: 5 }] },
      'line.n must be less than 5 for each line of {n: {$add: ["$$this.n", 1]}} over a, where line is {n: 5}',
    ],
    [
      { $expr: every({ $gt: ["$$line", 0] }, { $ifNull: ["$a", "$b"] }) },
      { b: [1, -1] },
      "b.1 (-1) must be greater than 0, as an item of a or else b",
    ],
    [
      { $expr: every({ $gt: [{ $ifNull: ["$$line.qty", 0] }, 0] }) },
      { lines: [{}] },
      "lines.0.qty (missing, taken as 0) must be greater than 0",
    ],
    [{ $expr: { $eq: [{ $filter: over("$lines", { cond: exceeds }) }, []] } }, {}, "lines (missing) must be an array"],
    [
      { $expr: every(fits, { $slice: ["$lines", -2] }) },
      order,
      'lines.30.qty (7) must be at most lines.30.stock (3), as an item of {$slice: ["$lines", -2]}',
    ],
    [
      { $expr: every({ $gte: ["$$line.v", 0] }, { $objectToArray: "$stock" }) },
      { stock: { a: 1, b: -2 } },
      'line.v must be at least 0 for each line of the fields of stock, where line is {k: "b", v: -2}',
    ],
    [
      { $expr: every({ $gt: [{ $arrayElemAt: ["$at", "$$line"] }, 2] }, { $range: [1, 3] }) },
      { at: [0, 3, 2] },
      "at[line] must be greater than 2 for each line of {$range: [1, 3]}, where line is 2",
    ],
    [
      { $expr: { $anyElementTrue: { $map: over("$lines", { in: { $gt: ["$$line.qty", 1] } }) } } },
      { lines: [{ qty: 1 }] },
      "lines must contain an item in which lines.*.qty is greater than 1, where lines is [{qty: 1}]",
    ],
  ])("under %j, the document %j is told: %s", says);

  test("what is hidden, or computed from it, stays hidden", async () => {
    const $expr = every({ $lte: [{ $add: ["$$line.qty", 1] }, "$$line.stock"] });
    const { messages } = await refuse({ $expr }, order, { options: { redact: ["lines.*.qty"] } });
    expect(messages).toEqual(["lines.30.qty + 1 (hidden) must be at most lines.30.stock (3)"]);
  });

  test.for([{ redact: ["stock.b"] }, { values: "hide" }])("%j hides an item that is computed", async (options) => {
    const $expr = every({ $gte: [{ $abs: "$$line.v" }, 5] }, { $objectToArray: "$stock" });
    const { messages } = await refuse({ $expr }, { stock: { a: 6, b: -2 } }, { options });
    expect(messages).toEqual(["the absolute value of line.v must be at least 5 for each line of the fields of stock"]);
  });

  test("an audit's rule names no one item", async () => {
    const collection = await server.collection({ validator: { $expr: every(fits) } }, [order]);
    expect((await auditCollection(collection)).groups).toMatchObject([
      { message: "lines.*.qty must be at most lines.*.stock" },
    ]);
  });
});

describe("a union says each thing once", () => {
  const orNull = (bsonType) => ({ bsonType: [bsonType, "null"] });
  const text = (pattern) => ({ bsonType: "string", pattern });

  test.for([
    [
      field({ anyOf: [text("^a"), text("^b")] }),
      { f: "c" },
      'must be a string that matches /^a/ or a string that matches /^b/, found the string "c"',
    ],
    [
      field({ anyOf: [orNull("string"), orNull("int")] }),
      { f: true },
      "must be a string, null or an int, found the bool true",
    ],
    [
      field({ anyOf: [orNull("string"), { bsonType: "null" }] }, { required: ["f"] }),
      {},
      "is required: a string or null",
    ],
    [
      field({ anyOf: [{ bsonType: "string" }, orNull("string")] }),
      { f: 1 },
      "must be a string or null, found the int 1",
    ],
    [
      field({ anyOf: [{ anyOf: [{ bsonType: "string" }, { bsonType: "null" }] }, { bsonType: "null" }] }),
      { f: 1 },
      "must be a string or null, found the int 1",
    ],
    [
      field({ anyOf: [{ enum: [null, "a"] }, orNull("int")] }, { required: ["f"] }),
      {},
      'is required: "a", null or an int',
    ],
    [
      field({ oneOf: [{ bsonType: "string" }, { type: "string" }] }),
      { f: "a" },
      "must match exactly one alternative, and matches both a string (alternative 1) and a string (alternative 2)",
    ],
  ])("under %j, the document %j is told: %s", says);

  test("a hint that fits several branches is given once", async () => {
    const { issues } = await refuse(field({ anyOf: [{ bsonType: "date" }, orNull("date")] }), { f: "2026-03-01" });
    expect(issues[0].hint).toContain("new Date(...)");
    expect(JSON.stringify(issues).match(/new Date/g)).toHaveLength(1);
  });

  test("the line of a branch gives its pattern, and the branch's name does not", async () => {
    const anyOf = ["^left", "^right"].map((pattern) => ({ items: text(pattern) }));
    const { error } = await refuse(field({ anyOf }), { f: ["c"] });
    expect(error.message.match(/\^left|\^right/g)).toEqual(["^left", "^right"]);
  });
});

describe("hints that work when followed", () => {
  const lists = schema({ properties: { tags: { bsonType: "array" } } });
  const update = (change, options) => (collection) => collection.updateOne({ _id: 1 }, change, options);

  test.for([
    [lists, { $set: { "tags.0": "a" } }, [{ _id: 1 }]],
    [lists, { $inc: { "tags.0.uses": 1 } }, [{ _id: 1 }]],
    [lists, { $set: { "tags.0": "a", "tags.1": "b" } }, []],
    [{ tags: { $type: "array" } }, { $set: { "tags.0": "a" } }, []],
  ])("an index into a missing array: %j %j", async ([validator, change, stored]) => {
    const { collection, issues } = await refuse(validator, update(change, { upsert: true }), { stored });
    expect(issues[0].message).toMatch(/^must be an array, found an object/);
    expect(issues[0].hint).toContain('$push to "tags"');
    await collection.updateOne({ _id: 1 }, { $push: { tags: "a" } }, { upsert: true });
    expect(await collection.findOne()).toEqual({ _id: 1, tags: ["a"] });
  });

  test.for([
    [{ $set: { tags: { 0: "a" } } }, { _id: 1 }],
    [{ $set: { "tags.1": "b" } }, { _id: 1, tags: { 0: "a" } }],
    [{ $set: { "tags.first": "a" } }, { _id: 1 }],
  ])("no $push for an object that no index made: %j", async ([change, document]) => {
    const { issues } = await refuse(lists, update(change), { stored: [document] });
    expect(issues[0].hint ?? "").not.toContain("$push");
  });

  test("a name that is refused beside a dotted one", async () => {
    const properties = { _id: {}, "size.width": { bsonType: "int" } };
    const document = { size: { width: 1 } };
    const { issues } = await refuse(schema({ additionalProperties: false, properties }), document);
    expect(issues[0].hint).toBe(
      `properties has "size.width", but additionalProperties: false forbids "size" (a dotted name is a path): add it to that schema's properties`,
    );
    const validator = schema({ additionalProperties: false, properties: { ...properties, size: {} } });
    await (await server.collection({ validator })).insertOne(document);
  });
});

describe("the first line", () => {
  const firstLine = (error) => error.message.split("\n")[0];
  const regions = Array.from({ length: 60 }, (_, index) => `some-long-name-of-a-region-${index}`);

  test.for([
    field({ enum: regions }),
    { f: { $in: regions } },
    field({ anyOf: regions.slice(0, 9).map((name) => ({ enum: [name] })) }),
  ])("keeps the value that was found after a long rule: %#", async (validator) => {
    const { error } = await refuse(validator, { f: "nowhere in particular" });
    expect(firstLine(error)).toMatch(/region-\d", …, found (?:the string )?"nowhere in particular"$/);
    expect(firstLine(error).length).toBeLessThan(280);
  });

  test("keeps it where that rule is the first of several alternatives", async () => {
    const { error } = await refuse({ $or: [{ f: { $in: regions } }, { old: true }] }, { f: "nowhere", old: false });
    expect(firstLine(error)).toMatch(/region-\d", …, found "nowhere"; or else old must be true, found false$/);
  });

  test.for([
    [schema({ additionalProperties: false, properties: { a: {} } }), "forbids _id"],
    [field({ bsonType: "int", minimum: 5, maximum: 1 }, { required: ["f"] }), "both minimum 5 and maximum 1"],
    [field({ bsonType: "array", enum: ["a"] }, { required: ["f"] }), "move it into items"],
    [field({ bsonType: "string", pattern: "/^a$/" }, { required: ["f"] }), "slashes"],
    [schema({ required: ["g"], additionalProperties: false, properties: { _id: {}, f: {} } }), '"g" is required'],
  ])("blames a validator that no document can pass, once: %j", async ([validator, reason]) => {
    const { error } = await refuse(validator, { f: ["a"] });
    expect(firstLine(error)).toContain("no document can pass the validator: ");
    expect(firstLine(error)).toContain(reason);
    expect(error.message.split(reason)).toHaveLength(2);
    expect(formatExplanation(JSON.parse(JSON.stringify(error.explanation)))).toContain(reason);
  });

  test("says where such a validator is at fault", async () => {
    const { error } = await refuse(field({ bsonType: "string", enum: [1] }, { required: ["f"] }), { f: "a" });
    expect(firstLine(error)).toMatch(/no document can pass the validator: .* \(at #\/properties\/f\/enum\)$/);
  });

  test.for([
    field({ bsonType: "int", minimum: 5, maximum: 1 }),
    schema({ anyOf: [{ additionalProperties: false }, { properties: { f: { bsonType: "string" } } }] }),
  ])("does not where some document can: %j", async (validator) => {
    const { collection, error } = await refuse(validator, { f: 3 });
    expect(error.message).not.toContain("no document can pass");
    await collection.insertOne({});
  });
});
