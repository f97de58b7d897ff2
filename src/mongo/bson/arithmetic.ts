import { Decimal128, Double, Int32, Long } from "mongodb";
import { align, digitsOf, dropDigits, type ExactNumber, type Finite, roundToDigits, toExact } from "./exact-number.js";
import { toNumber } from "./numbers.js";
import { typeOf } from "./type.js";

export type BsonNumber = Int32 | Long | Double | Decimal128;

const DECIMAL_DIGITS = 34;
const LEAST_EXPONENT = -6176;
const GREATEST_EXPONENT = 6111;

interface Arithmetic {
  whole(left: bigint, right: bigint): bigint;
  double(left: number, right: number): number;
  decimal(left: Finite, right: Finite): Finite;
}

const ADDITION: Arithmetic = {
  whole: (left, right) => left + right,
  double: (left, right) => left + right,
  decimal(left, right) {
    const [alignedLeft, alignedRight, exponent] = align(left, right);
    const sum = alignedLeft + alignedRight;
    const negative = sum === 0n ? left.negative && right.negative : sum < 0n;
    return { negative, coefficient: sum < 0n ? -sum : sum, exponent };
  },
};

const MULTIPLICATION: Arithmetic = {
  whole: (left, right) => left * right,
  double: (left, right) => left * right,
  decimal: (left, right) => ({
    negative: left.negative !== right.negative,
    coefficient: left.coefficient * right.coefficient,
    exponent: left.exponent + right.exponent,
  }),
};

/** Rounds an exact result once, into the range of IEEE 754 decimal128. */
function toDecimal(exact: Finite): Decimal128 {
  const excess = Math.max(digitsOf(exact.coefficient) - DECIMAL_DIGITS, LEAST_EXPONENT - exact.exponent);
  const { negative, coefficient, exponent } = roundToDigits(dropDigits(exact, excess), DECIMAL_DIGITS);
  const sign = negative ? "-" : "";
  const zeros = Math.max(exponent - GREATEST_EXPONENT, 0);
  const padded = coefficient * 10n ** BigInt(zeros);
  if (digitsOf(padded) > DECIMAL_DIGITS) return Decimal128.fromString(`${sign}Infinity`);
  return Decimal128.fromString(`${sign}${padded}E${exponent - zeros}`);
}

/** Beside NaN or an infinity, only a number's sign and whether it is zero count. */
function signOf(number: ExactNumber): number {
  if (typeof number === "number") return number;
  if (number.coefficient === 0n) return 0;
  return number.negative ? -1 : 1;
}

const toBigInt = (whole: unknown): bigint => BigInt(typeOf(whole) === "int" ? Number(whole) : String(whole));

/** An int if both operands are and the result fits, else a long, or `undefined` if that overflows too. */
function computeWhole(compute: Arithmetic["whole"], left: unknown, right: unknown): Int32 | Long | undefined {
  const result = compute(toBigInt(left), toBigInt(right));
  const areInts = typeOf(left) === "int" && typeOf(right) === "int";
  if (areInts && BigInt.asIntN(32, result) === result) return new Int32(Number(result));
  return BigInt.asIntN(64, result) === result ? Long.fromBigInt(result) : undefined;
}

function compute(operation: Arithmetic, left: unknown, right: unknown): BsonNumber | undefined {
  const types = [typeOf(left), typeOf(right)];
  if (types.includes("decimal")) {
    const [exactLeft, exactRight] = [toExact(left, 15), toExact(right, 15)];
    if (typeof exactLeft === "number" || typeof exactRight === "number") {
      return Decimal128.fromString(String(operation.double(signOf(exactLeft), signOf(exactRight))));
    }
    return toDecimal(operation.decimal(exactLeft, exactRight));
  }
  if (types.includes("double")) return new Double(operation.double(toNumber(left), toNumber(right)));
  return computeWhole(operation.whole, left, right);
}

/** The sum, in the wider of the two types. `undefined` where a long overflows. */
export const add = (left: unknown, right: unknown) => compute(ADDITION, left, right);

/** The product, in the wider of the two types. `undefined` where a long overflows. */
export const multiply = (left: unknown, right: unknown) => compute(MULTIPLICATION, left, right);

/** Operations on ints and longs. None can overflow. */
export const BITWISE: ReadonlyMap<string, (left: unknown, right: unknown) => unknown> = new Map([
  ["and", (left: unknown, right: unknown) => computeWhole((first, second) => first & second, left, right)],
  ["or", (left: unknown, right: unknown) => computeWhole((first, second) => first | second, left, right)],
  ["xor", (left: unknown, right: unknown) => computeWhole((first, second) => first ^ second, left, right)],
]);
