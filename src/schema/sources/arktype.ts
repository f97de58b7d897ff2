import type { Document } from "mongodb";
import { valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { mapChildren } from "../positions.js";
import { UNENFORCED } from "../translators/translator.js";
import * as parts from "./parts.js";
import { formatMessage, withNamePatterns, withPattern } from "./patterns.js";

// ArkType writes JSON Schema itself, and asks a fallback about all that has no form there.

/** Patterns with flags, and all but the first on one string, wait here until the schema is whole. */
const PATTERNS = "x-mongo-why-patterns";

const alsoMatching = ({ base, pattern: source, flags = "" }: Document): Document => ({
  ...base,
  [PATTERNS]: [...(base[PATTERNS] ?? []), { source, flags }],
});

function ofDate({ after, before, notEqual }: Document): Document {
  const date = { bsonType: "date" };
  return (after ?? before ?? notEqual) ? parts.without(date, "date", parts.DATE_BOUND) : date;
}

function ofDomain({ domain }: Document): Document {
  if (domain === "undefined") return parts.oneOfValues([undefined]);
  return domain === "bigint" ? { bsonType: "long" } : parts.unchecked(domain, parts.NOT_STORABLE);
}

function ofUnit({ unit }: Document): Document {
  const isStorable = typeof unit !== "symbol" && typeof unit !== "function";
  return isStorable ? parts.oneOfValues([unit]) : parts.unchecked("unit", parts.NOT_STORABLE);
}

/** Nothing counts items from an array's end, so each item of the rest may be of any of the types that can stand there. */
function withLastItems({ base, elements }: Document): Document {
  const loosened = { ...base, items: { anyOf: [base.items, ...elements] } };
  return parts.without(loosened, "arrayPostfix", "has items after its rest, whose order MongoDB cannot check");
}

const FALLBACK = {
  arrayPostfix: withLastItems,
  date: ofDate,
  domain: ofDomain,
  unit: ofUnit,
  proto: ({ proto }: Document) => parts.instanceOf(proto),
  morph: ({ out }: Document) => out ?? parts.unchecked("pipe", parts.UNKNOWN_RESULT),
  predicate: ({ base }: Document) => parts.without(base, "narrow", parts.FUNCTION),
  patternFlags: alsoMatching,
  patternIntersection: alsoMatching,
  defaultValue: () => null,
  default: ({ base, code }: Document) => parts.without(base, code, parts.NO_KEYWORD),
};

/** To the server a name with a dot is a path. */
function withNamesAsWritten(schema: Document): Document {
  if (!schema.properties) return schema;
  const { properties, required = [], patternProperties, ...rest } = schema;
  const fields = Object.entries<Document>(properties).map(([name, field]): [string, Document] => [
    name,
    parts.optional(field, !required.includes(name)),
  ]);
  const { bsonType: _type, ...object } = parts.objectOf(fields);
  const patterns = { ...patternProperties, ...object.patternProperties };
  return { ...rest, ...object, ...(Object.keys(patterns).length > 0 && { patternProperties: patterns }) };
}

/** Gives lengths and patterns JavaScript's meaning. A `format` only names the pattern or the function beside it. */
function withJavaScriptMeaning({ minLength, pattern, format, [PATTERNS]: others = [], ...rest }: Document): Document {
  let schema = withNamePatterns(mapChildren(rest, withJavaScriptMeaning), "");
  if (minLength !== undefined) schema = parts.withLeastUnits(schema, minLength);
  if (pattern !== undefined)
    schema = withPattern(schema, { source: pattern, flags: "" }, format && formatMessage(format));
  for (const other of others) schema = withPattern(schema, other);
  schema = withNamesAsWritten(schema);
  const hasNoFields = Object.keys(schema.properties ?? {}).length === 0 && schema.additionalProperties === undefined;
  // `object` is JavaScript's, which a date or an array is too.
  if (schema.type === "object" && hasNoFields && !schema.patternProperties) {
    const { type: _type, ...others } = schema;
    return { ...others, not: { bsonType: ["string", "number", "bool", "null"] } };
  }
  return schema;
}

/** The fallback is not told what a keyword such as `string.date.parse` gives. The type's `out` knows, and hides the rest. */
function withDeclaredResults(schema: Document, output: Document): Document {
  const isUnknown = schema[UNENFORCED]?.[0]?.message === parts.UNKNOWN_RESULT;
  if (isUnknown) return Object.keys(output).length > 0 ? output : schema;
  return mapChildren(schema, (child, steps) => {
    const twin = /Of$/.test(String(steps[0])) ? undefined : valueAt(output, steps.map(String));
    return isDocument(twin) ? withDeclaredResults(child, twin) : child;
  });
}

export function fromArkType(type: Document): Document {
  const [schema, output] = [type, type.out].map((one) => one.toJsonSchema({ fallback: FALLBACK }));
  return withJavaScriptMeaning(withDeclaredResults(schema, output));
}
