import type { Document } from "mongodb";
import { typeOf } from "../../mongo/bson/type.js";
import { escapeRegExp } from "../../mongo/pattern/escape.js";
import * as parts from "./parts.js";
import { formatMessage, withPattern } from "./patterns.js";

// Valibot's JSON Schema is in a package of its own, which its users need not have. Its schemas are plain objects.

type Read = (node: Document) => Document;

const TYPES: Readonly<Record<string, Document>> = {
  ...parts.SCALARS,
  undefined: { bsonType: "null" },
  void: { bsonType: "null" },
  any: {},
  unknown: {},
  custom: parts.unchecked("custom", parts.FUNCTION),
};

/** Only these let a field be left out: one of `v.unknown()` has to be there. */
const LETS_FIELD_OUT = new Set(["optional", "exact_optional", "nullish"]);

function readObject({ type, entries, rest }: Document, read: Read): Document {
  const fields = Object.entries<Document>(entries).map(([name, field]): [string, Document] => [
    name,
    parts.optional(read(field), LETS_FIELD_OUT.has(field.type) || field.fallback !== undefined),
  ]);
  if (type === "strict_object" || rest?.type === "never") return parts.objectOf(fields, false);
  return parts.objectOf(fields, rest && read(rest));
}

function readType(node: Document, read: Read): Document {
  switch (node.type) {
    case "object":
    case "loose_object":
    case "strict_object":
    case "object_with_rest":
      return readObject(node, read);
    case "array":
      return { bsonType: "array", items: read(node.item) };
    case "tuple":
    case "loose_tuple":
    case "strict_tuple":
    case "tuple_with_rest":
      return parts.tupleOf(node.items.map(read), node.type === "strict_tuple" ? false : node.rest && read(node.rest));
    case "record":
    case "map":
      return parts.recordOf(read(node.key), read(node.value));
    case "union":
    case "variant":
      return parts.union(node.options.map(read));
    case "intersect":
      return parts.intersection(node.options.map(read));
    case "enum":
    case "picklist":
      return parts.oneOfValues(node.options);
    case "literal":
      return parts.oneOfValues([node.literal]);
    case "instance":
      return parts.instanceOf(node.class);
    case "optional":
    case "undefinedable":
      return node.default === undefined ? parts.orUndefined(read(node.wrapped)) : read(node.wrapped);
    case "nullish":
    case "nullable":
      return parts.nullable(read(node.wrapped));
    case "exact_optional":
    case "non_optional":
      return read(
        node.wrapped.type === "optional" && node.type === "non_optional" ? node.wrapped.wrapped : node.wrapped,
      );
    case "non_nullish":
      return { allOf: [read(node.wrapped), { not: { bsonType: "null" } }] };
    case "non_nullable":
      return read(node.wrapped.type === "nullable" ? node.wrapped.wrapped : node.wrapped);
    case "lazy":
      return node.async || node.getter.length > 0 ? parts.unchecked("lazy", parts.FUNCTION) : read(node.getter());
    default:
      return TYPES[node.type] ?? parts.unchecked(node.type, parts.NOT_STORABLE);
  }
}

/** A later schema may change the value in its own pipe, or leave out fields, so only its own rules are sure to hold. */
function followedBy(earlier: Document, later: Document, step: Document): Document {
  if (!step.pipe && !step.entries && !step.wrapped && earlier.bsonType === later.bsonType)
    return { ...earlier, ...later };
  return { ...parts.changedBy("pipe", earlier, null), ...later };
}

function readPipe([first, ...steps]: Document[], read: Read): Document {
  let schema = read(first as Document);
  for (const [index, step] of steps.entries()) {
    if (step.kind === "schema") schema = followedBy(schema, read(step), step);
    // The schema after a transformation says what it gives.
    else if (step.type === "transform" && steps[index + 1]?.kind === "schema")
      schema = parts.changedBy("transform", schema, null);
    else schema = withAction(schema, step);
  }
  return schema;
}

function readNode(node: Document, read: Read): Document {
  if (node.fallback !== undefined)
    return parts.unchecked("fallback", "gives a value that need keep no rule, so nothing of it is checked");
  return node.pipe ? readPipe(node.pipe, read) : readType(node, read);
}

const bareType = ({ type }: Document): Document => (type.includes("object") ? { bsonType: "object" } : parts.ANYTHING);

export const fromValibot = (root: Document): Document => parts.cuttingRecursion(readNode, bareType)(root);

const BOUNDS: Readonly<Record<string, string>> = {
  min_value: "minimum",
  max_value: "maximum",
  gt_value: "exclusiveMinimum",
  lt_value: "exclusiveMaximum",
  multiple_of: "multipleOf",
};

const RESULT_TYPES: Readonly<Record<string, string>> = {
  to_number: "number",
  to_bigint: "long",
  to_boolean: "bool",
  parse_boolean: "bool",
  to_date: "date",
  to_string: "string",
  stringify_json: "string",
};

const KEEPS_TYPE = /^(?:trim\w*|normalize|to_\w+_case|to_m(?:in|ax)_value|(?:filter|map|sort)_items)$/;
const CHANGES_NOTHING = /^(?:brand|flavor|readonly)$/;

function afterTransformation(schema: Document, { type }: Document): Document {
  if (CHANGES_NOTHING.test(type)) return schema;
  if (KEEPS_TYPE.test(type)) return parts.changedBy(type, schema);
  const result = RESULT_TYPES[type];
  return result ? parts.changedBy(type, schema, result) : parts.unchecked(type, parts.UNKNOWN_RESULT);
}

function withSize(schema: Document, type: string, size: number, message: string | undefined): Document {
  const suffix = parts.SIZE_SUFFIXES.get(schema.bsonType);
  if (!suffix) return parts.without(schema, type, parts.NO_KEYWORD);
  const capped = type.startsWith("min") ? schema : parts.withRule(schema, { [`max${suffix}`]: size }, message);
  if (type.startsWith("max")) return capped;
  if (suffix === "Length" && type.endsWith("length")) return parts.withLeastUnits(capped, size, message);
  return parts.withRule(capped, { [`min${suffix}`]: size }, message);
}

function withValidation(schema: Document, { type, requirement, message: given }: Document): Document {
  const message = typeof given === "string" ? given : undefined;
  const ofText = (source: string) => withPattern(schema, { source, flags: "" }, message);
  const values = () => ({ enum: [requirement].flat().map(parts.asStored) });
  const bound = BOUNDS[type];
  if (bound) return parts.withBound(schema, bound, requirement, message);
  if (/^(?:m(?:in|ax)_)?(?:length|entries|size|code_points)$/.test(type))
    return withSize(schema, type, requirement, message);
  if (type === "non_empty") return withSize(schema, "min_length", 1, message);
  if (type === "empty") return withSize(schema, "max_length", 0, message);
  if (type === "integer") return parts.withRule(schema, { multipleOf: 1 }, message);
  if (type === "safe_integer")
    return parts.withRule(
      schema,
      { multipleOf: 1, minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER },
      message,
    );
  if (type === "finite")
    return parts.withRule(schema, { minimum: -Number.MAX_VALUE, maximum: Number.MAX_VALUE }, message);
  if (/^values?$/.test(type) && !schema.enum) return parts.withRule(schema, values(), message);
  if (/^not_values?$/.test(type)) return parts.withRule(schema, { not: values() }, message);
  if (typeOf(requirement) === "regex")
    return withPattern(schema, requirement, type === "regex" ? message : (message ?? formatMessage(type)));
  if (type === "starts_with") return ofText(`^${escapeRegExp(requirement)}`);
  if (type === "ends_with") return ofText(`${escapeRegExp(requirement)}$`);
  if (type === "includes" && schema.bsonType === "string") return ofText(escapeRegExp(requirement));
  return parts.without(schema, type, typeof requirement === "function" ? parts.FUNCTION : parts.NO_KEYWORD);
}

/** Adds one step of a pipe to what the steps before it gave. */
function withAction(schema: Document, action: Document): Document {
  if (action.kind === "metadata") return parts.withMetadata(schema, action.metadata ?? action);
  return action.kind === "transformation" ? afterTransformation(schema, action) : withValidation(schema, action);
}
