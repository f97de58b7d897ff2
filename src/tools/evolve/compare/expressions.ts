import type { Document } from "mongodb";
import { isReference, ORDER_TESTS, readOperation } from "../../../check/expr-parts.js";
import { compareValues } from "../../../mongo/bson/compare.js";
import { expressionValue } from "../../../mongo/bson/fields.js";
import { toNumber } from "../../../mongo/bson/numbers.js";
import { isDocument, isNumeric, typeOf } from "../../../mongo/bson/type.js";
import type { Truth } from "./evaluate.js";

// Just enough of `$expr` to show that an example keeps an everyday rule. It is never used for a proof.

class NotKnown extends Error {}

function notKnown(): never {
  throw new NotKnown();
}

const isTrue = (value: unknown) => value !== false && value != null && !(isNumeric(value) && toNumber(value) === 0);

/** Small multiples of a half add and multiply exactly, in every number type. */
function exact(value: unknown): number {
  if (!isNumeric(value) || typeOf(value) === "decimal") return notKnown();
  const number = toNumber(value);
  return Number.isInteger(number * 2) && Math.abs(number) < 2 ** 24 ? number : notKnown();
}

function operate(operator: string, operands: unknown[]): unknown {
  const [first, second] = operands;
  const comparison = ORDER_TESTS[operator];
  if (comparison) return comparison(compareValues(first, second));
  switch (operator) {
    case "$and":
      return operands.every(isTrue);
    case "$or":
      return operands.some(isTrue);
    case "$not":
      return !isTrue(first);
    case "$ifNull":
      return operands.find((value) => value != null) ?? operands.at(-1);
    case "$size":
      return Array.isArray(first) ? first.length : notKnown();
    case "$sum":
      return (operands.length === 1 ? operands.flat() : operands)
        .filter(isNumeric)
        .reduce((sum: number, value) => exact(sum + exact(value)), 0);
    case "$add":
    case "$subtract":
    case "$multiply": {
      if (operands.some((value) => value == null) && operands.every((value) => value == null || isNumeric(value)))
        return null;
      const step = (left: number, right: number) =>
        operator === "$multiply" ? left * right : left + (operator === "$add" ? right : -right);
      return operands.map(exact).reduce((left, right) => exact(step(left, right)));
    }
    default:
      return notKnown();
  }
}

function computed(expression: unknown, document: Document): unknown {
  if (isReference(expression))
    return expression.startsWith("$$") ? notKnown() : expressionValue(document, expression.slice(1).split("."));
  if (Array.isArray(expression)) return notKnown();
  if (!isDocument(expression)) return expression;
  const { operator, operand, args } = readOperation(expression);
  if (operator === "$literal") return operand;
  const operands = args.map((inner) => computed(inner, document));
  return operate(operator, operands);
}

export function exprHolds(expression: unknown, document: Document): Truth {
  try {
    return isTrue(computed(expression, document));
  } catch (error) {
    if (error instanceof NotKnown) return undefined;
    throw error;
  }
}
