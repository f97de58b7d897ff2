import { BSON } from "mongodb";
import { fitsLong } from "../../../mongo/bson/extended-json.js";
import { typeOf } from "../../../mongo/bson/type.js";
import { dateReader, fromMicrosoft, fromOracle } from "./date-layout.js";
import { BadDocument } from "./located.js";

/** The value of a cell, or `undefined` where its text has none of the column's type. */
export type CellReader = (text: string) => unknown;

// mongoimport tries an int, a long and a double, as Go reads them, and keeps anything else as text.
const WHOLE = /^[+-]?\d+$/;
const DIGITS = String.raw`\d+(?:_\d+)*`;
const DECIMAL = new RegExp(String.raw`^[+-]?(?:${DIGITS}(?:\.(?:${DIGITS})?)?|\.${DIGITS})(?:e[+-]?${DIGITS})?$`, "i");
const HEXADECIMAL = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)p([+-]?\d+)$/i;
const LONGEST_NUMBER = 1000;

function doubleOf(text: string): number | undefined {
  if (/^[+-]?inf(?:inity)?$/i.test(text)) return Number(text.replace(/inf.*/i, "Infinity"));
  if (/^nan$/i.test(text)) return Number.NaN;
  const [, sign, whole, fraction = "", power] = HEXADECIMAL.exec(text) ?? [];
  const number = power
    ? Number.parseInt(`${sign}${whole}${fraction}`, 16) * 2 ** (Number(power) - 4 * fraction.length)
    : DECIMAL.test(text) && Number(text.replaceAll("_", ""));
  return Number.isFinite(number) ? (number as number) : undefined;
}

export function cellValue(text: string): unknown {
  if (text.length > LONGEST_NUMBER || !/^[-+.\dIiNn]/.test(text)) return text;
  return asInt(text) ?? asLong(text) ?? asDouble(text) ?? text;
}

function asLong(text: string): unknown {
  const isLong = text.length <= LONGEST_NUMBER && WHOLE.test(text) && fitsLong(text);
  return isLong ? BSON.Long.fromBigInt(BigInt(text)) : undefined;
}

function asInt(text: string): unknown {
  const number = Number(text) + 0;
  return WHOLE.test(text) && typeOf(number) === "int" ? number : undefined;
}

function asDouble(text: string): unknown {
  const number = text.length > LONGEST_NUMBER ? undefined : doubleOf(text);
  return typeOf(number) === "int" ? new BSON.Double(number as number) : number;
}

function asDecimal(text: string): unknown {
  try {
    return BSON.Decimal128.fromString(text);
  } catch {
    return undefined;
  }
}

const BOOLEANS: ReadonlyMap<string, boolean> = new Map(Object.entries({ true: true, 1: true, false: false, 0: false }));

const PLAIN_TYPES: ReadonlyMap<string, CellReader> = new Map<string, CellReader>([
  ["auto", cellValue],
  ["string", (text) => text],
  ["int32", asInt],
  ["int64", asLong],
  ["double", asDouble],
  ["decimal", asDecimal],
  ["boolean", (text) => BOOLEANS.get(text.toLowerCase())],
]);

function fromBase32(text: string): Buffer {
  const bits = [...text.replace(/=+$/, "")]
    .map((letter) => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, "0"))
    .join("");
  return Buffer.from((bits.match(/.{8}/g) ?? []).map((byte) => Number.parseInt(byte, 2)));
}

/** For each encoding: its characters, how many make a group, and its decoder. */
const ENCODINGS: ReadonlyMap<string, [RegExp, number, (text: string) => Buffer]> = new Map([
  ["hex", [/^[\da-f]*$/i, 2, (text) => Buffer.from(text, "hex")]],
  ["base32", [/^[A-Z2-7]*(?:=|={3,4}|={6})?$/, 8, fromBase32]],
  ["base64", [/^[A-Za-z\d+/]*={0,2}$/, 4, (text) => Buffer.from(text, "base64")]],
]);

function binaryReader(name: string): CellReader {
  const encoding = ENCODINGS.get(name);
  if (!encoding) throw new BadDocument("no encoding that mongoimport knows; write base64, base32 or hex");
  const [shape, group, decode] = encoding;
  return (cell) => {
    const text = name === "hex" ? cell : cell.replace(/[\r\n]/g, "");
    return shape.test(text) && text.length % group === 0 ? new BSON.Binary(decode(text)) : undefined;
  };
}

const TYPES_WITH_ARGUMENT: ReadonlyMap<string, (argument: string) => CellReader> = new Map([
  ["binary", binaryReader],
  ["date", dateReader],
  ["date_go", dateReader],
  ["date_ms", (layout) => dateReader(fromMicrosoft(layout))],
  ["date_oracle", (layout) => dateReader(fromOracle(layout.toUpperCase()))],
]);

/** For a type of `--columnsHaveTypes`. What it throws completes "the column has …". */
export function cellReader(type: string, argument: string): CellReader {
  const withArgument = TYPES_WITH_ARGUMENT.get(type);
  if (withArgument) return withArgument(argument.replace(/\\(.?)/gs, "$1"));
  const plain = PLAIN_TYPES.get(type);
  if (!plain) {
    const known = [...PLAIN_TYPES.keys(), ...TYPES_WITH_ARGUMENT.keys()].join(", ");
    throw new BadDocument(`a type that mongoimport lacks; it knows ${known}`);
  }
  if (argument !== "") throw new BadDocument(`an argument, and ${type}() takes none; remove it`);
  return plain;
}
