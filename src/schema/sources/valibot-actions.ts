import type { Document } from "mongodb";
import { typeOf } from "../../mongo/bson/type.js";
import { escapeRegExp } from "../../mongo/pattern/escape.js";
import * as parts from "./parts.js";
import { formatMessage, withPattern } from "./patterns.js";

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
export function withAction(schema: Document, action: Document): Document {
  if (action.kind === "metadata") return parts.withMetadata(schema, action.metadata ?? action);
  return action.kind === "transformation" ? afterTransformation(schema, action) : withValidation(schema, action);
}
