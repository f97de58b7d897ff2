import type { Document } from "mongodb";
import { escapeRegExp } from "../../mongo/pattern/escape.js";
import * as parts from "./parts.js";
import { formatMessage, withPattern } from "./patterns.js";
import { readCheckMessage } from "./zod-messages.js";

/** The formats that Zod checks by their pattern and nothing else. */
const BY_PATTERN = new Set([
  ..."email guid uuid nanoid cuid cuid2 ulid xid ksuid datetime date time duration ipv4 cidrv4 e164 mac".split(" "),
  ..."lowercase uppercase".split(" "),
]);

const RANGES: Readonly<Record<string, readonly [number, number]>> = {
  safeint: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  uint32: [0, 2 ** 32 - 1],
  float32: [-3.4028234663852886e38, 3.4028234663852886e38],
  float64: [-Number.MAX_VALUE, Number.MAX_VALUE],
};

function withFormat(schema: Document, def: Document, message: string | undefined): Document {
  const { format, pattern } = def;
  const ofText = (source: string) => withPattern(schema, { source, flags: "s" }, message);
  if (format === "regex") return withPattern(schema, pattern, message);
  if (format === "starts_with") return ofText(`^${escapeRegExp(def.prefix)}`);
  if (format === "ends_with") return ofText(`${escapeRegExp(def.suffix)}$`);
  if (format === "includes" && !def.position) return ofText(escapeRegExp(def.includes));
  if (pattern && (BY_PATTERN.has(format) || def.fn))
    return withPattern(schema, pattern, message ?? formatMessage(format));
  return parts.without(schema, format, "is checked by a function of Zod's, which MongoDB cannot run");
}

/** Later versions of Zod count code points, as the server does. */
function countsUnits(check: Document, least: number): boolean {
  const payload = { value: "😀".repeat(least >> 1) + "a".repeat(least & 1), issues: [] };
  check._zod.check(payload);
  return payload.issues.length === 0;
}

function withSize(schema: Document, check: Document, message: string | undefined): Document {
  const { minimum, maximum, length, size } = check._zod.def;
  const [least, most] = [minimum ?? length ?? size, maximum ?? length ?? size];
  const suffix = parts.SIZE_SUFFIXES.get(schema.bsonType);
  if (!suffix) return parts.without(schema, check._zod.def.check, parts.NO_KEYWORD);
  const capped = most === undefined ? schema : parts.withRule(schema, { [`max${suffix}`]: most }, message);
  if (least === undefined) return capped;
  if (suffix === "Length" && countsUnits(check, least)) return parts.withLeastUnits(capped, least, message);
  return parts.withRule(capped, { [`min${suffix}`]: least }, message);
}

function withNumberFormat(schema: Document, format: string, message: string | undefined): Document {
  if (format === "int64") return schema;
  const [minimum, maximum] = RANGES[format] ?? [];
  if (minimum === undefined || maximum === undefined) return parts.without(schema, format, parts.NO_KEYWORD);
  const isWhole = format.includes("int");
  const whole = isWhole ? parts.withRule(schema, { multipleOf: 1 }, message) : schema;
  const above = schema.minimum >= minimum ? whole : parts.withBound(whole, "minimum", minimum);
  return schema.maximum <= maximum ? above : parts.withBound(above, "maximum", maximum);
}

function withCheck(schema: Document, check: Document, node: Document): Document {
  const { def } = check._zod;
  const message = readCheckMessage(def, node);
  switch (def.check) {
    case "greater_than":
      return parts.withBound(schema, def.inclusive ? "minimum" : "exclusiveMinimum", def.value, message);
    case "less_than":
      return parts.withBound(schema, def.inclusive ? "maximum" : "exclusiveMaximum", def.value, message);
    case "multiple_of":
      return parts.withBound(schema, "multipleOf", def.value, message);
    case "number_format":
    case "bigint_format":
      return withNumberFormat(schema, def.format, message);
    case "min_length":
    case "max_length":
    case "length_equals":
    case "min_size":
    case "max_size":
    case "size_equals":
      return withSize(schema, check, message);
    case "string_format":
      return withFormat(schema, def, message);
    case "overwrite":
      return parts.changedBy("overwrite", schema);
    case "describe":
    case "meta":
      return schema;
    case "custom":
      return parts.without(schema, "refine", parts.FUNCTION);
    default:
      return parts.without(schema, def.check ?? "check", parts.NO_KEYWORD);
  }
}

/** Adds a node's checks to the schema of its type. */
export function withChecks(schema: Document, node: Document): Document {
  const { def } = node._zod;
  // A format, such as `z.email()`, is its own first check.
  const own = def.check !== undefined && def.type !== "custom" ? [node] : [];
  const checks: Document[] = [...own, ...(def.checks ?? [])];
  // A format's range comes last, so that it is left out where a written bound is tighter.
  const isRange = (check: Document) => /^(?:number|bigint)_format$/.test(check._zod.def.check);
  const isChanged = checks.some((check) => check._zod.def.check === "overwrite");
  const ordered = isChanged ? checks : [...checks.filter((check) => !isRange(check)), ...checks.filter(isRange)];
  return ordered.reduce((checked, check) => withCheck(checked, check, node), schema);
}
