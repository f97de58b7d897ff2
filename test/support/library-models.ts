import { type } from "arktype";
import fc from "fast-check";
import { Decimal128, ObjectId, UUID } from "mongodb";
import * as valibot from "valibot";
import { z } from "zod";

// One random model is written in each library, so that all of them meet the same cases.

const v = { ...valibot };
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const NAMES = ["a", "b", "c"];
const PATTERNS = [/^[a-z]+$/, /^ab/i, /^[a-z\s]*$/, /^\S+$/, /\d/, /^[a-z]*$/m, /^.+$/u];
const CLASSES = { objectId: ObjectId, decimal: Decimal128, uuid: UUID, buffer: Buffer };

const { object } = fc.letrec((tie) => ({
  field: fc.oneof(
    { maxDepth: 2 },
    fc.record({ kind: fc.constantFrom("boolean", "date", "bigint", "enum", ...Object.keys(CLASSES)) }),
    {
      weight: 2,
      arbitrary: fc.record({
        kind: fc.constant("string"),
        min: maybe(fc.nat(3)),
        max: maybe(fc.integer({ min: 3, max: 4 })),
        pattern: maybe(fc.constantFrom(...PATTERNS)),
      }),
    },
    {
      weight: 2,
      arbitrary: fc.record({
        kind: fc.constant("number"),
        min: maybe(fc.nat(1)),
        max: maybe(fc.constantFrom(2, 2.5)),
        isWhole: fc.boolean(),
      }),
    },
    fc.record({ kind: fc.constantFrom("array", "map"), of: tie("field") }),
    tie("object"),
    fc.record({ kind: fc.constant("tuple"), first: tie("field"), rest: maybe(tie("field")) }),
  ),
  object: fc.record({
    kind: fc.constant("object"),
    isClosed: fc.boolean(),
    fields: fc.dictionary(
      fc.constantFrom(...NAMES),
      fc.tuple(tie("field"), fc.constantFrom("required", "optional", "nullable")),
      { minKeys: 1, noNullPrototype: true },
    ),
  }),
}));

const SAMPLES = {
  string: ["", "a", "ab", "AB", "abc", "abcde", "ab\n", "a\u00a0b", "a1", "😀", "é😀", "red", "a\rb"],
  enum: ["red", "green", "Red"],
  number: [-1, 0, 1, 1.5, 2, 2.5, 3, 2 ** 40],
  boolean: [true, false],
  date: [new Date(0)],
  bigint: [5n],
  objectId: [new ObjectId("a".repeat(24))],
  decimal: [new Decimal128("1.5")],
  uuid: [new UUID("a".repeat(32))],
  buffer: [Buffer.from("x")],
};

function valuesFor(model) {
  if (model.kind === "array") return fc.array(mostly(model.of), { maxLength: 2 });
  if (model.kind === "tuple")
    return fc
      .tuple(mostly(model.first), fc.array(mostly(model.rest ?? model.first), { maxLength: 1 }))
      .map(([first, rest]) => [first, ...rest]);
  if (model.kind === "map")
    return fc.dictionary(fc.constantFrom("x", "y"), mostly(model.of), { noNullPrototype: true });
  if (model.kind !== "object") return fc.constantFrom(...SAMPLES[model.kind]);
  const fields = Object.entries(model.fields).map(([name, [field]]) => [name, mostly(field)]);
  const whole = fc.record(Object.fromEntries(fields), { noNullPrototype: true });
  const changed = fc.record(
    { ...Object.fromEntries(fields), other: fc.constant(1) },
    { requiredKeys: [], noNullPrototype: true },
  );
  return fc.oneof({ weight: 3, arbitrary: whole }, changed);
}

const mostly = (model) =>
  fc.oneof(
    { weight: 9, arbitrary: valuesFor(model) },
    fc.constantFrom(null, undefined, "text", 7, true, new Date(5), [[]]),
  );

export const modelsWithDocuments = object.chain((model) =>
  fc.tuple(fc.constant(model), fc.array(valuesFor(model), { minLength: 25, maxLength: 25 })),
);

const mapFields = (model, change) =>
  Object.fromEntries(Object.entries(model.fields).map(([name, [field, presence]]) => change(name, field, presence)));
const given = (...steps) =>
  steps.filter(([operand]) => operand !== undefined && operand !== false).map(([, step]) => step);

export function inZod(model) {
  const { kind, min, max, pattern, isWhole } = model;
  if (kind in CLASSES) return z.instanceof(CLASSES[kind]);
  if (kind === "enum") return z.enum(["red", "green"]);
  if (kind === "array") return z.array(inZod(model.of));
  if (kind === "tuple") return z.tuple([inZod(model.first)], model.rest && inZod(model.rest));
  if (kind === "map") return z.record(z.string(), inZod(model.of));
  if (kind === "object")
    return (model.isClosed ? z.strictObject : z.object)(
      mapFields(model, (name, field, presence) => [
        name,
        presence === "required" ? inZod(field) : inZod(field)[presence](),
      ]),
    );
  const steps = given(
    [min, (one) => one.min(min)],
    [max, (one) => one.max(max)],
    [pattern, (one) => one.regex(pattern)],
    [isWhole, (one) => one.int()],
  );
  return steps.reduce((schema, step) => step(schema), z[kind]());
}

export function inValibot(model) {
  const { kind, min, max, pattern, isWhole } = model;
  if (kind in CLASSES) return v.instance(CLASSES[kind]);
  if (kind === "enum") return v.picklist(["red", "green"]);
  if (kind === "array") return v.array(inValibot(model.of));
  if (kind === "tuple")
    return model.rest
      ? v.tupleWithRest([inValibot(model.first)], inValibot(model.rest))
      : v.strictTuple([inValibot(model.first)]);
  if (kind === "map") return v.record(v.string(), inValibot(model.of));
  if (kind === "object")
    return (model.isClosed ? v.strictObject : v.object)(
      mapFields(model, (name, field, presence) => [
        name,
        presence === "required" ? inValibot(field) : v[presence](inValibot(field)),
      ]),
    );
  const measure = kind === "string" ? "Length" : "Value";
  return v.pipe(
    v[kind](),
    ...given(
      [min, v[`min${measure}`](min)],
      [max, v[`max${measure}`](max)],
      [pattern, v.regex(pattern)],
      [isWhole, v.integer()],
    ),
  );
}

export function inArkType(model) {
  const { kind, min, max, pattern, isWhole } = model;
  if (kind in CLASSES) return type.instanceOf(CLASSES[kind]);
  if (kind === "enum") return type("'red' | 'green'");
  if (kind === "array") return inArkType(model.of).array();
  if (kind === "tuple")
    return type([inArkType(model.first), ...(model.rest ? ["...", inArkType(model.rest).array()] : [])]);
  if (kind === "map") return type({ "[string]": inArkType(model.of) });
  if (kind === "object") {
    const fields = mapFields(model, (name, field, presence) => [
      presence === "optional" ? `${name}?` : name,
      presence === "nullable" ? inArkType(field).or("null") : inArkType(field),
    ]);
    return type({ ...fields, "+": model.isClosed ? "reject" : "ignore" });
  }
  const parts = given(
    [min, `${kind} >= ${min}`],
    [max, `${kind} <= ${max}`],
    [pattern, pattern],
    [isWhole, "number.integer"],
  );
  return parts.reduce((whole, part) => whole.and(part), type(kind === "date" ? "Date" : kind));
}

/** TypeBox is about JSON, so it gets a boolean for each of BSON's own types. */
export function inTypeBox(T, model) {
  const { kind, min, max, pattern, isWhole } = model;
  const inner = (one) => inTypeBox(T, one);
  const defined = (rules) => Object.fromEntries(Object.entries(rules).filter(([, rule]) => rule !== undefined));
  if (kind === "enum") return T.Union([T.Literal("red"), T.Literal("green")]);
  if (kind === "array") return T.Array(inner(model.of));
  if (kind === "tuple") return T.Tuple([inner(model.first)]);
  if (kind === "map") return T.Record(T.String(), inner(model.of));
  if (kind === "string") return T.String(defined({ minLength: min, maxLength: max, pattern: pattern?.source }));
  if (kind === "number") return (isWhole ? T.Integer : T.Number)(defined({ minimum: min, maximum: max }));
  if (kind !== "object") return T.Boolean();
  const wrappers = { required: (one) => one, optional: T.Optional, nullable: (one) => T.Union([one, T.Null()]) };
  const fields = mapFields(model, (name, field, presence) => [name, wrappers[presence](inner(field))]);
  return T.Object(fields, model.isClosed ? { additionalProperties: false } : {});
}

const MONGOOSE_TYPES = {
  string: "String",
  enum: "String",
  number: "Number",
  boolean: "Boolean",
  date: "Date",
  bigint: "BigInt",
  objectId: "ObjectId",
  decimal: "Decimal128",
  uuid: "UUID",
  buffer: "Buffer",
};

function mongoosePath(Schema, model) {
  const { kind, min, max, pattern } = model;
  if (kind === "array") return { type: [mongoosePath(Schema, model.of)] };
  if (kind === "tuple") return { type: [mongoosePath(Schema, model.first)] };
  if (kind === "map") return { type: Map, of: mongoosePath(Schema, model.of) };
  if (kind === "object") return { type: inMongoose(Schema, model, { _id: model.isClosed }) };
  const rules =
    kind === "string"
      ? { minLength: min, maxLength: max, match: pattern }
      : { min, max, enum: kind === "enum" ? ["red", "green"] : undefined };
  return {
    type: MONGOOSE_TYPES[kind],
    ...Object.fromEntries(Object.entries(rules).filter(([, rule]) => rule !== undefined)),
  };
}

export function inMongoose(Schema, model, options) {
  const getPath = (name, field, presence) => {
    const isNested = field.kind === "object" && presence === "nullable";
    return [
      name,
      isNested ? mapFields(field, getPath) : { ...mongoosePath(Schema, field), required: presence === "required" },
    ];
  };
  return new Schema(mapFields(model, getPath), options);
}
