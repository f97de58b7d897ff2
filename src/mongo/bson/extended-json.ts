import { BSON, type Document } from "mongodb";
import { dayExists } from "./dates.js";
import { Deprecated } from "./deprecated.js";
import { excerpt } from "./literal.js";
import { isDocument, typeOf } from "./type.js";
import { promoted } from "./typed.js";

// The bson package's own EJSON reader wraps integers around, takes any text as a date or a double, and drops fields
// beside a wrapper, all in silence. These readers refuse such values.

export class BadWrapper extends Error {}

interface Wrapper {
  readonly expected: string;
  /** The one other field that may stand beside it. */
  readonly companion?: string;
  /** Throws on a bad value. Wrappers inside the value have been read already. */
  read(value: unknown, whole: Document): unknown;
}

const INTEGER = /^[+-]?\d+$/;
const DOUBLE = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|-?Infinity|NaN)$/;
const DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)$/;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

const WRAPPERS: ReadonlyMap<string, Wrapper> = new Map(
  Object.entries<Wrapper>({
    $oid: { expected: "24 hexadecimal digits", read: (value) => new BSON.ObjectId(text(value, /^[\da-f]{24}$/i)) },
    $date: { expected: 'a real date with its zone, such as "2024-01-31T12:00:00Z"', read: readDate },
    $numberInt: { expected: 'a whole number of 32 bits in quotes, such as "5"', read: readInt },
    $numberLong: { expected: 'a whole number of 64 bits in quotes, such as "5"', read: readLong },
    $numberDouble: { expected: 'a number in quotes, such as "5.0"', read: readDouble },
    $numberDecimal: {
      expected: 'a number of up to 34 digits in quotes, such as "9.99"',
      read: (value) => BSON.Decimal128.fromString(text(value)),
    },
    $binary: { expected: '{"base64": "AQI=", "subType": "00"}', companion: "$type", read: readBinary },
    $uuid: { expected: "8-4-4-4-12 hexadecimal digits", read: (value) => new BSON.UUID(text(value, UUID)) },
    $regularExpression: { expected: '{"pattern": "^a", "options": "i"}', read: readRegex },
    $timestamp: { expected: '{"t": 1700000000, "i": 1}', read: readTimestamp },
    $symbol: { expected: "a string", read: (value) => new BSON.BSONSymbol(text(value)) },
    $code: { expected: "a string, with a document as any $scope", companion: "$scope", read: readCode },
    $dbPointer: {
      expected: '{"$ref": "orders", "$id": {"$oid": "…"}}',
      read: (value) => new Deprecated("dbPointer", pair(value)),
    },
    $minKey: { expected: "1", read: (value) => provided(value === 1, new BSON.MinKey()) },
    $maxKey: { expected: "1", read: (value) => provided(value === 1, new BSON.MaxKey()) },
    $undefined: { expected: "true", read: (value) => provided(value === true, new Deprecated("undefined")) },
  }),
);

/** The BSON value that an object stands for, or the object itself when it is plain data. */
export function unwrap(object: Document): unknown {
  const names = Object.keys(object);
  for (const name of names) {
    const wrapper = WRAPPERS.get(name);
    if (!wrapper) continue;
    const stray = names.find((other) => other !== name && other !== wrapper.companion);
    if (stray !== undefined) {
      throw new BadWrapper(`${name} cannot have the field "${excerpt(stray)}" beside it; move that field out`);
    }
    try {
      return wrapper.read(object[name], object);
    } catch {
      const found = excerpt(JSON.stringify(promoted(object[name])) ?? "undefined");
      throw new BadWrapper(`${found} is not a valid ${name}; write ${wrapper.expected}`);
    }
  }
  return object;
}

export function fitsLong(digits: string): boolean {
  return digits.length < 19 || BigInt.asIntN(64, BigInt(digits)) === BigInt(digits);
}

function provided<T>(isValid: boolean, value: T): T {
  if (!isValid) throw new RangeError("invalid Extended JSON");
  return value;
}

function text(value: unknown, shape?: RegExp): string {
  return provided(typeof value === "string" && (!shape || shape.test(value)), value as string);
}

function pair(value: unknown): Document {
  return provided(isDocument(value) && Object.keys(value).length === 2, value as Document);
}

function readInt(value: unknown): number {
  const number = Number(text(value, INTEGER));
  return provided((number | 0) === number, number | 0);
}

function readLong(value: unknown): BSON.Long {
  const digits = text(value, INTEGER);
  if (digits.length < 16) return BSON.Long.fromNumber(Number(digits));
  return provided(fitsLong(digits), BSON.Long.fromBigInt(BigInt(digits)));
}

function readDouble(value: unknown): number | BSON.Double {
  const literal = text(value, DOUBLE);
  const number = Number(literal);
  if (typeOf(number) === "int") return new BSON.Double(number);
  return provided(Number.isFinite(number) || !/\d/.test(literal), number);
}

function readDate(value: unknown): Date {
  if (typeOf(value) === "int" || typeOf(value) === "long") return new Date(Number(promoted(value)));
  const written = text(value, DATE);
  const date = new Date(written);
  return provided(dayExists(written.slice(0, 10)) && !Number.isNaN(date.getTime()), date);
}

function readBinary(value: unknown, whole: Document): BSON.Binary {
  const { base64, subType } = "$type" in whole ? { base64: value, subType: whole.$type } : pair(value);
  const encoded = text(base64, /^[A-Za-z\d+/]*={0,2}$/);
  const bytes = provided(encoded.length % 4 === 0, Buffer.from(encoded, "base64"));
  return new BSON.Binary(bytes, Number.parseInt(text(subType, /^[\da-f]{1,2}$/i), 16));
}

function readRegex(value: unknown): BSON.BSONRegExp {
  const { pattern, options } = pair(value);
  return new BSON.BSONRegExp(text(pattern), text(options));
}

function readTimestamp(value: unknown): BSON.Timestamp {
  const { t: seconds, i: increment } = promoted(pair(value)) as Document;
  const inRange = seconds >>> 0 === seconds && increment >>> 0 === increment;
  return provided(inRange, new BSON.Timestamp({ t: seconds, i: increment }));
}

function readCode(value: unknown, { $scope }: Document): BSON.Code {
  return provided($scope === undefined || isDocument($scope), new BSON.Code(text(value), $scope));
}
