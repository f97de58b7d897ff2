import { align, type ExactNumber, toExact } from "./exact-number.js";
import { typeOf } from "./type.js";

/** The nearest JavaScript number to any BSON number. */
export function toNumber(value: unknown): number {
  if (typeof value === "number") return value;
  const type = typeOf(value);
  return type === "long" || type === "decimal" ? Number(String(value)) : Number(value);
}

export function isNotANumber(value: unknown): boolean {
  return Number.isNaN(toNumber(value));
}

function comparePrimitives(left: number | bigint, right: number | bigint): number {
  const leftIsNaN = Number.isNaN(left);
  const rightIsNaN = Number.isNaN(right);
  if (leftIsNaN || rightIsNaN) return Number(rightIsNaN) - Number(leftIsNaN);
  return left < right ? -1 : Number(left > right);
}

/** The server's order of numbers: exact across their four types, with NaN equal to itself and below all others. */
export function compareNumbers(left: unknown, right: unknown): number {
  const leftType = typeOf(left);
  const rightType = typeOf(right);
  if (leftType !== "decimal" && rightType !== "decimal") {
    return comparePrimitives(
      leftType === "long" ? BigInt(String(left)) : Number(left),
      rightType === "long" ? BigInt(String(right)) : Number(right),
    );
  }
  const [exactLeft, exactRight] = [toExact(left, 34), toExact(right, 34)];
  if (typeof exactLeft === "number" || typeof exactRight === "number") {
    const finiteAsZero = (number: ExactNumber) => (typeof number === "number" ? number : 0);
    return comparePrimitives(finiteAsZero(exactLeft), finiteAsZero(exactRight));
  }
  const [alignedLeft, alignedRight] = align(exactLeft, exactRight);
  return comparePrimitives(alignedLeft, alignedRight);
}

/** A text that two numbers share exactly when they compare as equal. */
export function numberKey(value: unknown): string {
  if (typeOf(value) === "int") return String(Number(value));
  const exact = toExact(value, 34);
  if (typeof exact === "number") return String(exact);
  if (exact.coefficient === 0n) return "0";
  const digits = exact.coefficient.toString();
  const significant = digits.replace(/0+$/, "");
  const exponent = exact.exponent + digits.length - significant.length;
  const tail = exponent >= 0 && exponent < 10 ? "0".repeat(exponent) : `e${exponent}`;
  return `${exact.negative ? "-" : ""}${significant}${tail}`;
}

/** `multipleOf`, which the server decides in decimal arithmetic. */
export function isMultipleOf(value: unknown, divisor: unknown): boolean {
  if (typeOf(value) === "int" && typeOf(divisor) === "int") return Number(value) % Number(divisor) === 0;
  const [exactValue, exactDivisor] = [toExact(value, 15), toExact(divisor, 15)];
  if (typeof exactValue === "number" || typeof exactDivisor === "number") return false;
  const [dividend, modulus] = align(exactValue, exactDivisor);
  return modulus !== 0n && dividend % modulus === 0n;
}
