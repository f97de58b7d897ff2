import { type Document, Long } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { BEYOND_16_BITS } from "../formats.js";
import { exactly } from "../name-patterns.js";
import { tooEntangled } from "../size.js";
import { RECURSIVE, UNENFORCED } from "../translators/translator.js";

// The pieces of JSON Schema from which each library's reader builds its result.

/** An annotation on a schema that takes `undefined`, so that its field need not be there. */
const OPTIONAL = "x-mongo-why-optional";

export const isOptional = (schema: Document): boolean => schema[OPTIONAL] === true;
export const optional = (schema: Document, is = true): Document => ({ ...schema, [OPTIONAL]: is });
export const ANYTHING = optional({});

/** By the names that Zod and Valibot share. */
export const SCALARS: Readonly<Record<string, Document>> = {
  string: { bsonType: "string" },
  number: { bsonType: "number" },
  bigint: { bsonType: "long" },
  boolean: { bsonType: "bool" },
  date: { bsonType: "date" },
  null: { bsonType: "null" },
  nan: { enum: [Number.NaN] },
  never: { not: {} },
};

export const FUNCTION = "is a function, which MongoDB cannot run";
export const NO_KEYWORD = "is a rule that $jsonSchema has no keyword for";
export const UNKNOWN_RESULT = "gives a value whose type is not declared, so nothing of it is checked";
export const NOT_STORABLE = "has no BSON type that we know of, so nothing of it is checked";
export const DATE_BOUND = "bounds a date, which only a query rule beside $jsonSchema can";

export function without(schema: Document, name: string, message: string): Document {
  return { ...schema, [UNENFORCED]: [...(schema[UNENFORCED] ?? []), { name, message }] };
}

export const unchecked = (name: string, message: string): Document => without(ANYTHING, name, message);

/** What is known of a value once a step such as `trim` has changed it: the rules before that step need not hold. */
export function changedBy(name: string, schema: Document, type: unknown = schema.bsonType): Document {
  const { bsonType: _type, title, description, [UNENFORCED]: lost, [OPTIONAL]: _optional, ...rules } = schema;
  const known = { bsonType: type, title, description, [UNENFORCED]: lost };
  const kept = Object.fromEntries(Object.entries(known).filter(([, operand]) => operand != null));
  if (Object.keys(rules).every((keyword) => keyword === "errorMessage")) return kept;
  return without(kept, name, "changes the value, so the rules before it are not checked; put it before them");
}

/** Adds a rule, and a custom message for it. */
export function withRule(schema: Document, rule: Document, message?: string): Document {
  const messages = Object.fromEntries(Object.keys(rule).map((keyword) => [keyword, message]));
  if (Object.keys(rule).some((keyword) => keyword in schema || keyword === "anyOf")) {
    const part = message === undefined ? rule : { ...rule, errorMessage: messages };
    return { ...schema, allOf: [...(schema.allOf ?? []), part] };
  }
  return {
    ...schema,
    ...rule,
    ...(message !== undefined && { errorMessage: { ...schema.errorMessage, ...messages } }),
  };
}

/** The server counts code points, and JavaScript's `length` counts an emoji as two. */
export function withLeastUnits(schema: Document, least: number, message?: string): Document {
  if (least <= 1) return withRule(schema, { minLength: least }, message);
  const halved = { minLength: Math.ceil(least / 2), pattern: BEYOND_16_BITS };
  return withRule(schema, { anyOf: [withRule({}, { minLength: least }, message), halved] });
}

export function nullable(schema: Document): Document {
  const { bsonType, enum: values, anyOf, oneOf, allOf, not } = schema;
  if (bsonType !== undefined || values !== undefined)
    return {
      ...schema,
      ...(bsonType !== undefined && { bsonType: [...new Set([bsonType, "null"].flat())] }),
      ...(values !== undefined && { enum: [...values, null] }),
    };
  return (anyOf ?? oneOf ?? allOf ?? not) ? { ...schema, nullable: true } : schema;
}

/** The driver stores `undefined` as null, unless it is told to leave it out. */
export const orUndefined = (schema: Document): Document => optional(nullable(schema));

export function union(branches: readonly Document[], keyword = "anyOf"): Document {
  return optional(branches.length > 0 ? { [keyword]: branches } : { not: {} }, branches.some(isOptional));
}

/** Numbers compare across their types, and a plain one can be sent by any copy of the driver. */
export function asStored(value: unknown): unknown {
  if (typeof value !== "bigint") return value ?? null;
  return Number.isSafeInteger(Number(value)) ? Number(value) : Long.fromBigInt(value);
}

export const oneOfValues = (values: readonly unknown[]): Document =>
  optional({ enum: values.map(asStored) }, values.includes(undefined));

/** `keyword` is `minimum`, `exclusiveMinimum` or their like. */
export function withBound(schema: Document, keyword: string, limit: unknown, message?: string): Document {
  const types: unknown[] = [schema.bsonType].flat();
  if (types.includes("date")) return without(schema, keyword, DATE_BOUND);
  const isNumber = typeof limit === "number" || (typeof limit === "bigint" && BigInt.asIntN(64, limit) === limit);
  if (!isNumber || types.includes("string")) return without(schema, keyword, NO_KEYWORD);
  return withRule(schema, { [keyword]: asStored(limit) }, message);
}

/** How the keywords for the size of each type end. */
export const SIZE_SUFFIXES: ReadonlyMap<unknown, string> = new Map([
  ["string", "Length"],
  ["array", "Items"],
  ["object", "Properties"],
]);

/** `others` is the schema of the fields that are not named, or `false` where there may be none. */
export function objectOf(fields: readonly [string, Document][], others?: Document | false): Document {
  // To the server a name with a dot is a path, and only a pattern matches the name itself.
  const isPlain = ([name]: [string, Document]) => name !== "" && !name.includes(".");
  const plain = fields.filter(isPlain);
  const dotted = fields.filter((field) => !isPlain(field));
  const byPattern = dotted.map(([name, schema]) => [
    exactly(name),
    isOptional(schema) ? schema : without(schema, "required", "cannot be enforced for such a name"),
  ]);
  return {
    bsonType: "object",
    required: plain.filter(([, schema]) => !isOptional(schema)).map(([name]) => name),
    ...(plain.length > 0 && { properties: Object.fromEntries(plain) }),
    ...(dotted.length > 0 && { patternProperties: Object.fromEntries(byPattern) }),
    ...(others !== undefined && { additionalProperties: others }),
  };
}

/** A map from names of one schema to values of another. */
export function recordOf(key: Document, value: Document): Document {
  const record = objectOf([], value);
  const { bsonType, enum: names, ...rules } = key;
  if (names) return { ...record, propertyNames: { enum: names.map(String) } };
  const given = Object.keys(rules).filter((keyword) => keyword !== OPTIONAL && keyword !== "errorMessage");
  if (given.length === 0 && (bsonType ?? "string") === "string") return record;
  const isSayable = bsonType === "string" && given.every((keyword) => /^(?:pattern|m(?:in|ax)Length)$/.test(keyword));
  if (!isSayable) return without(record, "keys", NO_KEYWORD);
  return { ...record, propertyNames: Object.fromEntries(given.map((keyword) => [keyword, key[keyword]])) };
}

export function tupleOf(items: readonly Document[], rest?: Document | false): Document {
  const minItems = items.findLastIndex((item) => !isOptional(item)) + 1;
  return {
    bsonType: "array",
    ...(items.length > 0 && { prefixItems: items }),
    ...(minItems > 0 && { minItems }),
    ...(rest !== undefined && { items: rest }),
  };
}

/** Each side of an intersection knows only its own fields, so neither can refuse the rest. */
export function intersection(parts: readonly Document[]): Document {
  const opened = ({ additionalProperties, ...rest }: Document) =>
    additionalProperties === false
      ? without(rest, "strict", "cannot refuse other fields in an intersection; merge the objects")
      : { ...rest, ...(additionalProperties && { additionalProperties }) };
  return optional({ allOf: parts.map(opened) }, parts.every(isOptional));
}

const BY_CLASS: ReadonlyMap<unknown, string> = new Map(
  Object.entries({
    ObjectId: "objectId",
    Decimal128: "decimal",
    Long: "long",
    Int32: "int",
    Double: "double",
    Timestamp: "timestamp",
    Binary: "binData",
    Buffer: "binData",
    Uint8Array: "binData",
    BSONRegExp: "regex",
    RegExp: "regex",
    Date: "date",
    Array: "array",
    Map: "object",
  }),
);

export function instanceOf(Class: { name: string; prototype?: Document }): Document {
  const bsonType = BY_CLASS.get(Class.prototype?._bsontype ?? Class.name);
  return bsonType ? { bsonType } : unchecked(Class.name || "instance", NOT_STORABLE);
}

/** A title, a description and a `bsonType`, which settles the type of a value that the library cannot describe. */
export function withMetadata(schema: Document, metadata: unknown): Document {
  if (!isDocument(metadata)) return schema;
  const given = ["title", "description", "bsonType"].filter((name) => metadata[name] !== undefined);
  return { ...schema, ...Object.fromEntries(given.map((name) => [name, metadata[name]])) };
}

const MOST_NODES = 500_000;

/** Makes a reader of nodes that stops where a node is inside itself. */
export function cuttingRecursion<Node>(
  read: (node: Node, inner: (node: Node) => Document) => Document,
  bareType: (node: Node) => Document,
): (node: Node) => Document {
  const open = new Set<Node>();
  let nodes = 0;
  return function inner(node) {
    if (open.has(node)) return without(bareType(node), "recursion", RECURSIVE);
    if (++nodes > MOST_NODES) throw tooEntangled("#");
    open.add(node);
    const schema = read(node, inner);
    open.delete(node);
    // An object that stands in several places is translated once, and would be warned of only in the first.
    return { ...schema };
  };
}
