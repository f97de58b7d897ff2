import { spend } from "../work/meter.js";
import { typeOf } from "./type.js";

/** A finite number, as coefficient × 10^exponent. The sign stands apart because zero has one. */
export interface Finite {
  readonly negative: boolean;
  readonly coefficient: bigint;
  readonly exponent: number;
}

/** A JavaScript number here is NaN or an infinity. */
export type ExactNumber = Finite | number;

function parse(text: string): ExactNumber {
  const match = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text);
  if (!match) return Number(text);
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const coefficient = BigInt(whole + fraction);
  return { negative: sign === "-", coefficient, exponent: Number(exponent) - fraction.length };
}

function fromDouble(value: number): ExactNumber {
  if (!Number.isFinite(value)) return value;
  let scaled = Math.abs(value);
  let doublings = 0;
  for (; !Number.isInteger(scaled); doublings++) scaled *= 2;
  const negative = value < 0 || Object.is(value, -0);
  return { negative, coefficient: BigInt(scaled) * 5n ** BigInt(doublings), exponent: 0 - doublings };
}

export const digitsOf = (coefficient: bigint): number => coefficient.toString().length;

/** Drops the last digits, rounding half to even. */
export function dropDigits(number: Finite, count: number): Finite {
  if (count <= 0) return number;
  const unit = 10n ** BigInt(count);
  const kept = number.coefficient / unit;
  const twiceRest = (number.coefficient % unit) * 2n;
  const roundsUp = twiceRest > unit || (twiceRest === unit && kept % 2n === 1n);
  return { negative: number.negative, coefficient: roundsUp ? kept + 1n : kept, exponent: number.exponent + count };
}

export function roundToDigits(number: Finite, digits: number): Finite {
  const rounded = dropDigits(number, digitsOf(number.coefficient) - digits);
  // Rounding 99…9 up adds a digit.
  return dropDigits(rounded, digitsOf(rounded.coefficient) - digits);
}

/** Any BSON number as a decimal. The server keeps 34 digits of a double to compare it, and 15 to compute with it. */
export function toExact(value: unknown, doubleDigits: 15 | 34): ExactNumber {
  spend(30);
  if (typeOf(value) !== "double") return parse(String(value));
  const exact = fromDouble(Number(value));
  if (typeof exact === "number" || exact.coefficient === 0n) return exact;
  const rounded = roundToDigits(exact, 34);
  if (doubleDigits === 34) return rounded;
  const { negative, coefficient, exponent } = roundToDigits(rounded, 15);
  const padding = 15 - digitsOf(coefficient);
  return { negative, coefficient: coefficient * 10n ** BigInt(padding), exponent: exponent - padding };
}

/** Both numbers as signed whole multiples of the same power of ten. */
export function align(left: Finite, right: Finite): [left: bigint, right: bigint, exponent: number] {
  const exponent = Math.min(left.exponent, right.exponent);
  const scale = (number: Finite) =>
    (number.negative ? -number.coefficient : number.coefficient) * 10n ** BigInt(number.exponent - exponent);
  return [scale(left), scale(right), exponent];
}
