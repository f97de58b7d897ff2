import { Int32, Timestamp } from "mongodb";
import { add, BITWISE, multiply } from "../../../mongo/bson/arithmetic.js";
import { compareValues } from "../../../mongo/bson/compare.js";
import { compareNumbers, isNotANumber } from "../../../mongo/bson/numbers.js";
import { isDocument, isNumeric, typeOf } from "../../../mongo/bson/type.js";
import { type Operator, reject, rejectType } from "./operator.js";

const ZERO = new Int32(0);

export const currentTimestamp = (): Timestamp => new Timestamp({ t: Math.floor(Date.now() / 1000), i: 1 });

export const set: Operator = (operand) => () => operand;

export const unset: Operator = () => () => undefined;

export const setOnInsert: Operator = (operand) => (current, context) => (context.isInsert ? operand : current);

function arithmetic(compute: typeof add, whenAbsent: (operand: unknown) => unknown): Operator {
  return (operand, label) => {
    if (!isNumeric(operand)) reject(label, "takes a number");
    return (current) => {
      if (current === undefined) return whenAbsent(operand);
      if (!isNumeric(current)) rejectType(label, "a number", current);
      const result = compute(operand, current) ?? reject(label, "overflows a long");
      // An equal result of the same type is not written, so 1.0 does not become 1.00, nor -0 become 0.
      const isSame = typeOf(result) === typeOf(current) && compareNumbers(result, current) === 0;
      return isSame && !isNotANumber(result) ? current : result;
    };
  };
}

export const inc = arithmetic(add, (operand) => operand);

export const mul = arithmetic(multiply, (operand) => multiply(operand, ZERO));

function extreme(direction: 1 | -1): Operator {
  return (operand) =>
    (current, { answers }) => {
      if (current === undefined) return operand;
      const order = compareValues(operand, current, answers.getCollationOrder([operand, current]));
      return order * direction > 0 ? operand : current;
    };
}

export const min = extreme(-1);

export const max = extreme(1);

export const currentDate: Operator = (operand, label) => {
  const isTyped = isDocument(operand) && Object.keys(operand).length === 1;
  if (typeof operand === "boolean" || (isTyped && operand.$type === "date")) return () => new Date();
  if (isTyped && operand.$type === "timestamp") return currentTimestamp;
  return reject(label, 'takes true, or a $type of "date" or "timestamp"');
};

const isWhole = (value: unknown) => typeOf(value) === "int" || typeOf(value) === "long";

export const bit: Operator = (operand, label) => {
  const refuse = () => reject(label, 'takes "and", "or" or "xor", with an int or a long');
  const steps = Object.entries(isDocument(operand) ? operand : {}).map(([name, mask]) => {
    const combine = BITWISE.get(name);
    return combine && isWhole(mask) ? (value: unknown) => combine(value, mask) : refuse();
  });
  if (steps.length === 0) refuse();
  return (current = ZERO) => {
    if (!isWhole(current)) rejectType(label, "an int or a long", current);
    return steps.reduce((value, step) => step(value), current);
  };
};
