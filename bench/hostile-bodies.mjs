// Bodies that an end user can send to an ordinary validator, each made of a rule, a shape, a setting and a write.

const list = (length, item) => Array.from({ length }, (_, at) => item(at));
const fields = (count, entry) => Object.fromEntries(list(count, entry));
const zones = Intl.supportedValuesOf("timeZone");
const closed = (properties) => ({ additionalProperties: false, properties });
const block = (kind) => ({
  bsonType: "object",
  required: ["kind", kind],
  ...closed({ kind: { enum: [kind] }, [kind]: { bsonType: "string" } }),
});
const blocks = ["text", "image", "video", "quote", "code", "list"].map(block);
const names = list(40, (at) => `fieldNumber${at}`);
const declared = fields(40, (at) => [names[at], { bsonType: "string" }]);

/** For each keyword: a schema, a small value that breaks it, one that keeps it, and one of `size` bytes that breaks it. */
const rule = (schema, bad, good, huge) => ({ schema, bad, good, huge });
const text = (size) => "a".repeat(size);
const keys = (size) => fields(size / 11, (at) => [`k${at}`, 1]);
const numbers = (size) => list(size / 7, (at) => at);
const tiny = (at) => (at + 1) * 1e-300;
const zeros = (size) => list(size / 2, () => 0);
const empties = (size) => list(size / 3, () => ({}));

export const RULES = {
  bsonType: rule(
    { bsonType: "string" },
    () => 1,
    () => "",
    empties,
  ),
  type: rule(
    { type: ["string", "null"] },
    () => ({}),
    () => "",
    keys,
  ),
  "bsonType, to convert": rule({ bsonType: ["date", "decimal"] }, (at) => `${at}.5`, undefined, text),
  "enum, near misses": rule(
    { enum: zones },
    (at) => zones[at % zones.length].replace("/", " - "),
    () => zones[0],
    text,
  ),
  "enum, of numbers": rule(
    { enum: [0.5, [1], { a: 1 }] },
    tiny,
    () => 0.5,
    (size) => list(size / 10, tiny),
  ),
  minimum: rule(
    { minimum: 1, exclusiveMinimum: true },
    () => 0,
    () => 2,
  ),
  maximum: rule(
    { maximum: 1 },
    () => 2,
    () => 0,
  ),
  multipleOf: rule({ multipleOf: 0.01 }, tiny, () => 1e300),
  minLength: rule(
    { minLength: 1 },
    () => "",
    () => "a",
  ),
  maxLength: rule(
    { maxLength: 1 },
    () => "ab",
    () => "",
    (size) => "😀".repeat(size / 4),
  ),
  pattern: rule(
    { pattern: "^[a-z]+$" },
    () => "1",
    () => "a",
    (size) => `${text(size)}!`,
  ),
  "pattern, backtracking": rule(
    { pattern: "^(\\w+\\s?)*$" },
    () => `${text(12)}!`,
    () => text(12),
    (size) => `${text(size)}!`,
  ),
  "pattern, unanchored": rule(
    { pattern: "\\S+@\\S+\\.\\S+" },
    () => text(120),
    () => `${text(120)} a@b.c`,
    text,
  ),
  "pattern, for the server": rule(
    { pattern: "^(.)\\1" },
    (at) => `a${at}`,
    (at) => `aa${at}`,
    (size) => `b${text(size)}`,
  ),
  minItems: rule(
    { minItems: 1 },
    () => [],
    () => [0],
  ),
  maxItems: rule(
    { maxItems: 0 },
    () => [0],
    () => [],
    zeros,
  ),
  uniqueItems: rule(
    { uniqueItems: true },
    () => [0, 0],
    () => [0, 1],
    (size) => [...numbers(size), 0],
  ),
  "uniqueItems, of doubles": rule(
    { uniqueItems: true },
    () => [0.1, 0.1],
    () => [0.1],
    (size) => [...list(size / 24, tiny), tiny(0)],
  ),
  additionalItems: rule(
    { items: [{}], additionalItems: { bsonType: "string" } },
    () => [0, 0],
    () => [0],
    zeros,
  ),
  required: rule(
    { required: names },
    () => ({}),
    () => 0,
    keys,
  ),
  dependencies: rule(
    { dependencies: { k0: names, k1: { required: ["z"] } } },
    () => ({ k0: 1 }),
    () => ({}),
    keys,
  ),
  minProperties: rule(
    { minProperties: 1 },
    () => ({}),
    () => 0,
  ),
  maxProperties: rule(
    { maxProperties: 0 },
    () => ({ a: 1 }),
    () => ({}),
    keys,
  ),
  additionalProperties: rule(
    closed(declared),
    (at) => ({ [`feildNumber${at % 40}`]: 1 }),
    () => ({}),
    keys,
  ),
  "additionalProperties, near misses": rule(
    closed(declared),
    () => ({ a: 1 }),
    () => ({}),
    (size) => fields(size / 22, (at) => [`feildNumber${at}`, 1]),
  ),
  patternProperties: rule(
    { patternProperties: { "^k": { bsonType: "string" }, "\\d$": { minimum: 5 } }, additionalProperties: false },
    () => ({ k: 1 }),
    () => ({}),
    keys,
  ),
  oneOf: rule(
    { oneOf: blocks },
    () => ({}),
    () => ({ kind: "text", text: "" }),
    (size) => ({ kind: "text", text: "", ...keys(size) }),
  ),
  anyOf: rule(
    { anyOf: blocks },
    () => ({ kind: "txt" }),
    () => ({ kind: "list", list: "" }),
    keys,
  ),
  "nested unions": rule(
    { anyOf: list(5, () => ({ anyOf: blocks })) },
    () => ({}),
    () => ({ kind: "list", list: "" }),
    keys,
  ),
  allOf: rule({ allOf: blocks }, () => ({}), undefined, keys),
  not: rule(
    { not: { anyOf: [{ items: { bsonType: "int" } }, ...blocks] } },
    () => 0,
    () => ["a"],
    zeros,
  ),
};

/** As many values as fill `size` bytes of JSON. */
function fill(size, value, overhead = 1) {
  const values = [];
  for (let left = size; left > 0; left -= JSON.stringify(values.at(-1)).length + overhead)
    values.push(value(values.length));
  return values;
}

const asMap = (values) => fields(values.length, (at) => [`k${at}`, values[at]]);
const inRows = (values, width) =>
  list(Math.ceil(values.length / width), (at) => values.slice(at * width, (at + 1) * width));
const nest = (depth, inner, wrap) => (depth === 0 ? inner : wrap(nest(depth - 1, inner, wrap)));
const lastBad = ({ good, bad }, size) => [...fill(size, good ?? bad), bad(0)];

/** How the values stand in the field `a`. Each gives its schema, and the `a` of each document. */
export const SHAPES = {
  items: (one, size) => [{ maxItems: 100, items: one.schema }, [fill(size, one.bad)]],
  "items, the last one bad": (one, size) => [{ items: one.schema }, [lastBad(one, size)]],
  "arrays in an array": (one, size) => [{ items: { items: one.schema } }, [inRows(fill(size, one.bad), 900)]],
  map: (one, size) => [{ additionalProperties: one.schema }, [asMap(fill(size, one.bad, 10))]],
  "map by pattern": (one, size) => [{ patternProperties: { "^k": one.schema } }, [asMap(fill(size, one.bad, 10))]],
  "under a huge key": (one, size) => [
    { additionalProperties: { items: one.schema } },
    [{ [text(size * 0.9)]: fill(size / 10, one.bad) }],
  ],
  "deep down": (one, size) => [
    nest(20, { items: one.schema }, (inner) => ({ additionalProperties: inner })),
    [nest(20, fill(size, one.bad), (inner) => ({ [text(300)]: inner }))],
  ],
  "dotted name": (one, size) => [
    { properties: { "b.c": one.schema } },
    [{ b: fill(size, (at) => ({ c: one.bad(at) })) }],
  ],
  "one huge value": (one, size) => (one.huge ? [one.schema, [one.huge(size)]] : SHAPES.items(one, size)),
  "1,000 rows": (one, size) => {
    const values = fill(size, one.bad);
    return [{ items: one.schema }, inRows(values, Math.ceil(values.length / 1000))];
  },
  // The driver's own time for a batch's error is quadratic in the refusals.
  "rows of one value": (one, size) => [one.schema, fill(size, one.bad, 8).slice(0, 3000)],
};

const schemaOf = (a) => ({ $jsonSchema: { properties: { a, n: { minimum: 0 } } } });

/** What else the validator holds. */
export const SETTINGS = {
  alone: schemaOf,
  "in a union": (a) => schemaOf({ oneOf: [{ bsonType: "bool" }, a, { ...a, title: "again" }] }),
  "in an $or": (a) => ({ $or: [schemaOf(a), { a: { $exists: false }, n: { $gte: 0 } }] }),
  "beside queries": (a) => ({ ...schemaOf(a), a: { $not: { $size: 3 }, $nin: [7] }, "a.b": { $exists: true } }),
  "beside an $expr": (a) => ({ ...schemaOf(a), $expr: { $and: [{ $isArray: "$a" }, { $lt: [{ $size: "$a" }, 5] }] } }),
  "with a custom message": (a) => schemaOf({ ...a, errorMessage: "${0#} cannot be ${0}" }),
};

const byId = { _id: 0 };
// The server's own time is quadratic in the paths of one update, and in the items of an `$addToSet`.
const paths = (a) =>
  typeof a === "object"
    ? Object.fromEntries(
        Object.entries(a)
          .slice(0, Array.isArray(a) ? 2000 : 20_000)
          .map(([step, value]) => [`a.${step}`, value]),
      )
    : { a };
const each = (a) => ({ $each: Array.isArray(a) ? a : [a] });
const emptyLike = (a) => (Array.isArray(a) ? [] : {});
const update = (change, stored = () => ({})) => ({ stored, write: (c, a) => c.updateOne(byId, change(a)) });

/** `stored` gives the document that is there beforehand. Several rows go as a batch of the same. */
export const WRITES = {
  insert: { write: (c, a) => c.insertOne({ a }), batch: (a) => ({ insertOne: { document: { a } } }) },
  "insert, with half a surrogate pair": { write: (c, a) => c.insertOne({ a, note: "\ud800" }) },
  replace: { stored: () => ({}), write: (c, a) => c.replaceOne(byId, { a }) },
  upsert: { write: (c, a) => c.updateOne({ key: 1 }, { $setOnInsert: { a } }, { upsert: true }) },
  $set: {
    ...update((a) => ({ $set: { a } })),
    batch: (a, _id) => ({ updateOne: { filter: { _id }, update: { $set: { a } } } }),
  },
  "$set of each path": update(
    (a) => ({ $set: paths(a) }),
    (a) => ({ a: emptyLike(a) }),
  ),
  "$set of a far index": update(
    (a) => ({ $set: { "a.1400000": smallPartOf(a) } }),
    () => ({ a: [] }),
  ),
  "$push, sorted": update((a) => ({ $push: { a: { ...each(a), $sort: 1 } } })),
  $addToSet: update((a) => ({ $addToSet: { a: { $each: each(a).$each.slice(0, 5000) } } })),
  pipeline: update((a) => [{ $set: { a: { $literal: a } } }]),
  "$inc beside it": update(
    () => ({ $inc: { n: -1 } }),
    (a) => ({ a }),
  ),
  "$set of every stored item": update(
    () => ({ $set: { "a.$[]": true, n: -1 } }),
    (a) => ({ a: each(a).$each }),
  ),
  "$pull by a condition": update(
    () => ({ $pull: { a: { $gt: 1e9 } }, $set: { n: -1 } }),
    (a) => ({ a: each(a).$each }),
  ),
  updateMany: { stored: () => ({}), write: (c, a) => c.updateMany({}, { $set: { a } }) },
};

function smallPartOf(value) {
  return Array.isArray(value) && JSON.stringify(value[0]).length < 1000 ? value[0] : 0;
}

/** The validator, the stored documents and the call for one choice from each table, at about `size` bytes of JSON. */
export function createBody({ rule: ruleName, shape, setting, write: writeName }, size) {
  const [schema, values] = SHAPES[shape](RULES[ruleName], size);
  const validator = SETTINGS[setting](schema);
  const { stored, write, batch } = WRITES[writeName];
  if (values.length === 1)
    return { validator, stored: stored ? [{ ...byId, ...stored(values[0]) }] : [], call: (c) => write(c, values[0]) };
  const operation = batch ?? WRITES[stored ? "$set" : "insert"].batch;
  return {
    validator,
    stored: stored ? values.map((_, _id) => ({ _id })) : [],
    call: (c) => c.bulkWrite(values.map(operation), { ordered: false }),
  };
}
