import fc from "fast-check";
import { Binary, BSONRegExp, DBRef, Decimal128, Double, Int32, Long, ObjectId } from "mongodb";
import { equalityKey } from "../../src/mongo/bson/compare.js";
import { isDocument, TYPE_NUMBERS } from "../../src/mongo/bson/type.js";
import { valueAsSent } from "../../src/mongo/bson/typed.js";
import { diceOf } from "./update-values.js";

// No name is empty: a `properties` entry with an empty name aborts the server.
const RARE_NAMES = ["0", "1", "é", "a/~b", "__proto__", "toString", "constructor", "length", "items", "properties"];
const DOTTED_NAMES = ["a.b", "a.b", "a.a", "b.a", "a.0", "a.1", "a.0.b", "a.b.c", "a.b.0", "a.0.0", "b.length"];
const PATTERNS = ["^a", "b$", "^[ab]$", "(?i)^b", "^\\d+$", "^.$", "\\W", "o", "^[é]$", "^..$", "(?i)É"];
const JSON_TYPES = ["object", "array", "string", "number", "boolean", "null"];
const COMMON_TYPES = ["object", "array", "string", "number", "int", "double"];
const DIVISORS = [1, 2, 0.5, 0.01, 0.1, new Double(3), Long.fromNumber(2), Decimal128.fromString("0.1"), 1e-300, 1e300];

const ciphertext = (type) => new Binary(Buffer.from([1, ...Array(16).fill(7), type, 9, 9]), 6);
const RARE_VALUES = [ciphertext(2), ciphertext(16), new DBRef("c", new ObjectId("1".repeat(24))), "a\n", "a\0b"];

function schemaDice(generate) {
  const dice = diceOf(generate);
  const name = () => dice.pick(dice.chance(85) ? ["a", "b", "c"] : RARE_NAMES);
  const path = () => (dice.chance(12) ? dice.pick(DOTTED_NAMES) : name());
  const some = (most, make) => [...new Set(dice.list(1, most, make))];
  const scalar = () => (dice.chance(4) ? dice.pick(RARE_VALUES) : dice.scalar());
  const fields = (depth) =>
    Object.fromEntries(dice.list(0, 3, () => [dice.chance(3) ? "a.b" : name(), value(depth - 1)]));
  const value = (depth) => {
    if (depth <= 0 || dice.chance(50)) return scalar();
    return dice.chance(50) ? fields(depth) : dice.list(0, 3, () => value(depth - 1));
  };
  return { ...dice, name, path, some, scalar, fields, value };
}

function ruleMakers(dice, depth, kind) {
  const size = () => dice.pick([Number, Number, Long.fromNumber, (count) => new Double(count)])(dice.below(4));
  const inner = () => schemaOf(dice, depth - 1);
  const beside = () => schemaOf(dice, depth - 1, dice.chance(75) ? kind : undefined);
  const orFlag = () => (dice.chance(50) ? dice.chance(20) : inner());
  const byName = (name, make) => Object.fromEntries(dice.some(3, name).map((key) => [key, make()]));
  const bound = (name, exclusive) => ({
    [name]: dice.number(),
    ...(dice.chance(40) && { [exclusive]: dice.chance(75) }),
  });
  const oneOrList = (make) => (dice.chance(65) ? make() : dice.some(3, make));
  const bsonType = () =>
    dice.chance(60) ? kind : dice.pick(dice.chance(50) ? COMMON_TYPES : Object.keys(TYPE_NUMBERS));
  const member = () => valueAsSent(dice.chance(70) ? valueOfKind(dice, kind) : dice.value(1));
  const properties = () => ({ properties: byName(dice.path, inner) });
  const tuple = () => ({ items: dice.list(0, 2, inner) });
  const tagged = (_, index) => ({ required: ["c"], properties: { a: inner(), c: { enum: [index] } } });
  return {
    any: [
      () => ({ bsonType: oneOrList(bsonType) }),
      () => ({ bsonType: kind }),
      () => ({ type: oneOrList(() => (dice.chance(60) ? kind : dice.pick(JSON_TYPES))) }),
      () => ({ enum: [...new Map(dice.list(1, 4, member).map((one) => [equalityKey(one), one])).values()] }),
      () => ({ [dice.pick(["title", "description"])]: "Some words" }),
    ],
    logic: [
      () => ({ [dice.pick(["allOf", "anyOf", "oneOf"])]: dice.list(1, 3, beside) }),
      () => ({ [dice.pick(["anyOf", "oneOf"])]: dice.list(2, 2, kind === "object" ? tagged : beside) }),
      () => ({ not: beside() }),
    ],
    number: [
      () => bound("minimum", "exclusiveMinimum"),
      () => bound("maximum", "exclusiveMaximum"),
      () => ({ multipleOf: dice.pick(DIVISORS) }),
    ],
    string: [() => ({ minLength: size() }), () => ({ maxLength: size() }), () => ({ pattern: dice.pick(PATTERNS) })],
    array: [
      () => ({ [dice.pick(["minItems", "maxItems"])]: size() }),
      () => ({ uniqueItems: dice.chance(85) }),
      () => ({ items: inner() }),
      () => ({ items: inner() }),
      tuple,
      () => ({ ...(dice.chance(85) && tuple()), additionalItems: orFlag() }),
    ],
    object: [
      properties,
      properties,
      properties,
      () => ({ required: dice.some(2, dice.path) }),
      () => ({ [dice.pick(["minProperties", "maxProperties"])]: size() }),
      () => ({ patternProperties: byName(() => dice.pick(PATTERNS), inner) }),
      () => ({ additionalProperties: orFlag() }),
      () => ({ dependencies: byName(dice.path, () => (dice.chance(50) ? dice.some(2, dice.path) : beside())) }),
    ],
  };
}

const KINDS = ["number", "string", "array", "object"];

function schemaOf(dice, depth, kind = dice.pick(depth > 0 ? [...KINDS, "array", "object"] : ["number", "string"])) {
  if (depth < 0) return {};
  const makers = ruleMakers(dice, depth, kind);
  const family = () => {
    if (dice.chance(25)) return "any";
    if (depth > 0 && dice.chance(22)) return "logic";
    return dice.chance(92) ? kind : dice.pick(KINDS);
  };
  const schema = Object.assign({}, ...dice.list(dice.chance(4) ? 0 : 1, 3, () => dice.pick(makers[family()])()));
  if (schema.bsonType) delete schema.type;
  return schema;
}

function valueOfKind(dice, kind) {
  if (kind === "array") return dice.list(0, 3, () => dice.value(1));
  if (kind === "object") return dice.fields(2);
  return kind === "string" ? dice.text() : dice.number();
}

const HINTS = {
  object: /roperties|required|dependencies/,
  array: /tems/,
  string: /Length|pattern\b/,
  number: /mum|mult/,
};

/** Nests a value under the steps of a dotted name, often with arrays on the way. */
function nested(dice, [step, ...rest], make) {
  if (step === undefined) return make();
  const inner = () => nested(dice, rest, make);
  if (/^\d$/.test(step) && dice.chance(60)) return dice.list(1, 2, inner);
  return dice.chance(50)
    ? { [step]: inner() }
    : dice.list(0, 3, () => (dice.chance(85) ? { [step]: inner() } : [inner()]));
}

function objectFor(dice, schema) {
  const { properties = {}, required = [], dependencies = {}, patternProperties = {}, additionalProperties } = schema;
  const others = [...Object.values(patternProperties), additionalProperties].filter(isDocument);
  const extras = dice.list(0, others.length > 0 ? 3 : 1, () => (dice.chance(3) ? "a.b" : dice.name()));
  const optional = [...Object.keys(dependencies), ...Object.keys(properties)].filter(() => dice.chance(65));
  const named = [...required.filter(() => dice.chance(85)), ...optional];
  const declared = (path) => (Object.hasOwn(properties, path) ? properties[path] : {});
  return Object.fromEntries([
    ...extras.map((name) => [name, valueFor(dice, dice.pick(others) ?? {})]),
    ...named.map((path) => {
      const [first, ...rest] = path.split(".");
      return [first, nested(dice, rest, () => valueFor(dice, declared(path)))];
    }),
  ]);
}

/** The schema with one of its branches mixed in, to steer a value towards that branch too. */
function withBranch(dice, schema) {
  const { allOf = [], anyOf = [], oneOf = [], not, ...own } = schema;
  const branches = [...allOf, ...anyOf, ...oneOf, not, ...Object.values(own.dependencies ?? {})].filter(isDocument);
  if (branches.length === 0) return own;
  const branch = withBranch(dice, dice.pick(branches));
  const properties = (own.properties || branch.properties) && { ...branch.properties, ...own.properties };
  return { ...branch, ...own, ...(properties && { properties }) };
}

/** A value that the schema's rules mostly apply to. */
function valueFor(dice, whole) {
  const schema = withBranch(dice, whole);
  if (schema.enum && dice.chance(60)) return dice.pick(schema.enum);
  const kinds = KINDS.filter(
    (kind) => HINTS[kind].test(Object.keys(schema)) || kind === (schema.bsonType ?? schema.type),
  );
  if (kinds.length === 0 || dice.chance(12)) return dice.value(2);
  const kind = dice.pick(kinds);
  if (kind === "object") return objectFor(dice, schema);
  if (kind === "number" && dice.chance(25)) return schema.minimum ?? schema.maximum ?? schema.multipleOf ?? 0;
  if (kind !== "array") return valueOfKind(dice, kind);
  const itemSchema = (index) =>
    Array.isArray(schema.items) ? (schema.items[index] ?? schema.additionalItems) : schema.items;
  const items = dice.list(0, 3, (_, index) => valueFor(dice, isDocument(itemSchema(index)) ? itemSchema(index) : {}));
  return items.length > 0 && dice.chance(15) ? [...items, items[0]] : items;
}

function rootSchema(dice, depth) {
  const schema = schemaOf(dice, depth, "object");
  if (dice.chance(12)) schema.properties = { [dice.pick(DOTTED_NAMES)]: schemaOf(dice, depth) };
  if (dice.chance(80)) schema.properties ??= { a: schemaOf(dice, depth - 1), b: schemaOf(dice, depth - 1) };
  if ("additionalProperties" in schema && dice.chance(80)) schema.properties = { ...schema.properties, _id: {} };
  // At the root, these mostly refuse every document.
  for (const name of ["enum", "type", "bsonType", "not", "oneOf", "maxProperties"])
    if (dice.chance(65)) delete schema[name];
  if (dice.chance(4)) {
    const encrypt = dice.chance(50) ? {} : { bsonType: "string" };
    schema.properties = { ...schema.properties, c: { encrypt } };
  }
  return schema;
}

function conditionOf(dice) {
  const operand = () => dice.pick([dice.small, dice.text, dice.number, () => null])();
  const simple = () =>
    dice.oneOf(
      () => ({ [dice.pick(["$eq", "$ne", "$ne", "$gt", "$gte", "$lt", "$lte"])]: operand() }),
      () => ({ [dice.pick(["$in", "$nin", "$nin", "$all"])]: dice.list(0, 2, operand) }),
      () => ({ $exists: dice.chance(70) }),
      () => ({ $type: dice.pick(COMMON_TYPES) }),
      () => dice.pick([{ $size: 1 }, { $regex: "^a", $options: "i" }, { $bitsAllClear: 1 }]),
    );
  return dice.oneOf(
    simple,
    simple,
    () => ({ ...simple(), ...simple() }),
    () => ({ $not: dice.chance(70) ? simple() : { ...simple(), ...simple() } }),
    () => dice.pick([operand(), new BSONRegExp("^a"), { $elemMatch: simple() }, { $elemMatch: { a: simple() } }]),
  );
}

function queryOf(dice, depth) {
  if (depth > 0 && dice.chance(40))
    return { [dice.pick(["$and", "$or", "$or", "$nor"])]: dice.list(1, 3, () => queryOf(dice, depth - 1)) };
  if (depth < 2 && dice.chance(20)) return { $jsonSchema: rootSchema(dice, 1) };
  if (dice.chance(15)) return { $expr: { [dice.pick(["$ne", "$lte"])]: ["$a", dice.pick(["$b", 1])] } };
  return Object.fromEntries(dice.list(1, 2, () => [dice.path(), conditionOf(dice)]));
}

/** Draws as `fc.gen()` does, without the record of each draw that only shrinking needs. */
function drawsFrom(seed) {
  const supplies = new Map();
  let batches = 0;
  return (arbitrary) => {
    if (!supplies.get(arbitrary)?.length) {
      const batch = fc.noBias(fc.array(arbitrary(), { minLength: 100, maxLength: 100 }));
      supplies.set(arbitrary, fc.sample(batch, { seed: seed ^ (++batches * 7919), numRuns: 1 })[0]);
    }
    return supplies.get(arbitrary).pop();
  };
}

/** A validator, and documents that its rules mostly apply to. */
export function schemaExample(seed, documentCount) {
  const dice = schemaDice(drawsFrom(seed));
  const schema = rootSchema(dice, 1 + dice.below(3));
  const validator = { $jsonSchema: schema, ...(dice.chance(20) && queryOf(dice, 2)) };
  const documents = Array.from({ length: documentCount }, (_, index) => ({
    ...objectFor(dice, withBranch(dice, schema)),
    _id: new Int32(index),
  }));
  return { validator, documents };
}
