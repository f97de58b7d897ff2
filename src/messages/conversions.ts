import { Decimal128, Double, Int32, Long, ObjectId, UUID } from "mongodb";
import { parseIsoTime } from "../mongo/bson/dates.js";
import { isUuid } from "../mongo/bson/literal.js";
import { compareNumbers, toNumber } from "../mongo/bson/numbers.js";
import { type BsonType, isNumeric, typeOf } from "../mongo/bson/type.js";

/** One way from a value that was found to one of a type that is wanted. */
export interface ValueConversion {
  readonly from: (value: unknown) => boolean;
  readonly to: BsonType;
  /** The new value, or `undefined` where this one has no such form. */
  readonly convert: (value: never) => unknown;
  /** How far a repair may rely on it. Default: `lossless`. With `undefined`, only a person can tell. */
  readonly grade?: (value: never, converted: unknown) => "lossless" | "guess" | undefined;
  /** What to pass in JavaScript. `text` is the value, or "..." where that is not to be shown. */
  readonly javascript: (text: string, converted: unknown, found: BsonType) => string;
}

const isText = (value: unknown): value is string => typeof value === "string" && value.length <= 80;

const WHOLE = /^(?:0|-?[1-9]\d*)$/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d{1,3})?$/i;
const UUID_TEXT = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

function parseWhole(bits: number, text: string): bigint | undefined {
  if (!WHOLE.test(text)) return undefined;
  const whole = BigInt(text);
  return BigInt.asIntN(bits, whole) === whole ? whole : undefined;
}

/** The digits of a number as a person would write them. A whole double has them all, and not only the first 17. */
function printDigits(value: unknown): string {
  if (typeOf(value) !== "double") return String(value);
  const number = toNumber(value);
  if (Object.is(number, -0)) return "-0";
  return Number.isInteger(number) ? BigInt(number).toString() : String(value);
}

const withoutFraction = (text: string) => text.replace(/\.0+$/, "");

function toInt(text: string): unknown {
  const whole = parseWhole(32, withoutFraction(text));
  return whole === undefined ? undefined : new Int32(Number(whole));
}

function toLong(text: string): unknown {
  const whole = parseWhole(64, withoutFraction(text));
  return whole === undefined ? undefined : Long.fromBigInt(whole);
}

function toDecimal(text: string): unknown {
  try {
    return NUMBER.test(text) ? Decimal128.fromString(text) : undefined;
  } catch {
    // It has more digits than a decimal holds.
    return undefined;
  }
}

/** Only where the double, printed again, is the same number. */
function toDouble(text: string): unknown {
  const double = new Double(Number(text));
  const given = toDecimal(text);
  const printed = toDecimal(printDigits(double));
  if (!given || !printed) return undefined;
  return compareNumbers(given, printed) === 0 ? double : undefined;
}

/** "12E4" may as well be a code, such as a seat or a part's number. */
const gradeNumber = (text: string) => (/e/i.test(text) ? "guess" : "lossless");

function gradeDate(text: string): "lossless" | "guess" | undefined {
  const time = parseIsoTime(text);
  if (!time?.hasTime) return "guess";
  return time.hasZone && time.isExact ? "lossless" : undefined;
}

const YEAR_2100 = Date.UTC(2100, 0);
const DAY_AND_MINUTE = /(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-3])[0-5]\d/.source;
/** yyyyMMddHHmm and yyMMddHHmmss, which would pass for milliseconds in the last century. */
const TIME_IN_DIGITS = new RegExp(`^(?:(?:19|20)\\d\\d${DAY_AND_MINUTE}|\\d\\d${DAY_AND_MINUTE}[0-5]\\d)$`);

/** A count of milliseconds that falls between 1973 and 2100. Smaller ones may as well be seconds. */
function fromMilliseconds(value: unknown): Date | undefined {
  const number = toNumber(value);
  const isPlausible = Number.isInteger(number) && number >= 1e11 && number < YEAR_2100;
  return isPlausible && !TIME_IN_DIGITS.test(String(number)) ? new Date(number) : undefined;
}

/** The driver would send this number as an int. */
const needsClass = (converted: unknown) => typeOf(Number(converted)) === "int";

/** The value as an argument that is a JavaScript number. A hidden long or decimal may be a bigint or an object. */
const asNumber = (text: string, found: BsonType) =>
  text === "..." && (found === "long" || found === "decimal") ? "Number(...)" : text;

const convertDigits = (convert: (text: string) => unknown) => (value: unknown) => convert(printDigits(value));

/** In the order of preference, where several types are wanted. */
const CONVERSIONS: readonly ValueConversion[] = [
  {
    from: isText,
    to: "objectId",
    convert: (text: string) => (/^[\da-f]{24}$/i.test(text) ? new ObjectId(text) : undefined),
    javascript: () => "new ObjectId(...)",
  },
  {
    from: isText,
    to: "binData",
    convert: (text: string) => (UUID_TEXT.test(text) ? new UUID(text) : undefined),
    javascript: () => "new UUID(...)",
  },
  {
    from: isText,
    to: "date",
    convert: (text: string) => parseIsoTime(text)?.date,
    grade: gradeDate,
    javascript: () => "new Date(...)",
  },
  {
    from: isText,
    to: "bool",
    convert: (text: string) => (/^(?:true|false)$/.test(text) ? text === "true" : undefined),
    javascript: () => '... === "true"',
  },
  { from: isText, to: "int", convert: toInt, javascript: () => "Number(...)" },
  {
    from: isText,
    to: "double",
    convert: toDouble,
    grade: gradeNumber,
    javascript: (_, converted) => (needsClass(converted) ? "new Double(Number(...))" : "Number(...)"),
  },
  {
    from: (value) => isText(value) && WHOLE.test(value),
    to: "long",
    convert: toLong,
    javascript: () => "Long.fromString(...)",
  },
  { from: isText, to: "decimal", convert: toDecimal, grade: gradeNumber, javascript: () => "new Decimal128(...)" },
  {
    from: isNumeric,
    to: "int",
    convert: convertDigits(toInt),
    javascript: (text) => (text === "..." ? "Number(...)" : withoutFraction(text)),
  },
  {
    from: isNumeric,
    to: "double",
    convert: convertDigits(toDouble),
    // The decimal 0.1 is exact, and the double only prints like it.
    grade: (value: unknown, converted) => (compareNumbers(value, converted) === 0 ? "lossless" : "guess"),
    javascript: (text, _, found) => `new Double(${asNumber(text, found)})`,
  },
  {
    from: isNumeric,
    to: "long",
    convert: convertDigits(toLong),
    javascript: (text, converted, found) =>
      text === "..." || Number.isSafeInteger(Number(converted))
        ? `Long.fromNumber(${asNumber(text, found)})`
        : `${converted}n`,
  },
  {
    from: isNumeric,
    to: "decimal",
    convert: convertDigits(toDecimal),
    javascript: (text) => `new Decimal128(${text === "..." ? "String(...)" : `"${text}"`})`,
  },
  {
    from: isNumeric,
    to: "date",
    convert: fromMilliseconds,
    grade: () => "guess",
    javascript: () => "new Date(Number(...))",
  },
  {
    from: (value) => typeOf(value) === "objectId" || isUuid(value),
    to: "string",
    convert: (value: ObjectId | UUID) => String(isUuid(value) ? value.toUUID() : value),
    // As text, the id no longer equals its copies in other documents.
    grade: () => "guess",
    javascript: () => "String(...)",
  },
];

export interface Converted {
  readonly conversion: ValueConversion;
  readonly value: unknown;
}

/** Each way of giving this value one of the types. A repair mostly takes the first, so they are worked out one by one. */
export function* listConversions(given: unknown, types: readonly string[]): Generator<Converted> {
  const found = typeOf(given);
  for (const conversion of CONVERSIONS) {
    const { from, to, convert } = conversion;
    if (to === found || !types.includes(to) || !from(given)) continue;
    // `from` has made sure that the value is of the type that `convert` takes.
    const value = convert(given as never);
    if (value !== undefined) yield { conversion, value };
  }
}
