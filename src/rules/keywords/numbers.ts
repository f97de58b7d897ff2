import { literal } from "../../bson/literal.js";
import { compareNumbers, isMultipleOf, isNotANumber, toNumber } from "../../bson/numbers.js";
import { isNumeric, typeOf } from "../../bson/type.js";
import { promoted } from "../../bson/typed.js";
import type { Violation } from "../violation.js";
import { found } from "../wording.js";
import type { Keyword } from "./keyword.js";

interface Bound {
  readonly name: string;
  readonly exclusiveName: string;
  /** The sign of `value - limit` for a value that is within the bound. */
  readonly side: 1 | -1;
  readonly symbol: string;
  readonly inclusiveWords: string;
  readonly exclusiveWords: string;
}

function boundKeyword({ name, exclusiveName, side, symbol, inclusiveWords, exclusiveWords }: Bound): Keyword {
  const isExclusive = ({ schema }: Violation) => schema?.[exclusiveName] === true;
  return {
    name,
    test(limit: unknown, schema) {
      const exclusive = schema[exclusiveName] === true;
      return (value) => {
        if (!isNumeric(value)) return true;
        if (isNotANumber(value) !== isNotANumber(limit)) return false;
        const order = compareNumbers(value, limit);
        return order === 0 ? !exclusive : Math.sign(order) === side;
      };
    },
    shortcut({ data, schema: limit, parentSchema }, { js }) {
      const isPlain = (typeOf(limit) === "int" || typeOf(limit) === "double") && Number.isFinite(Number(limit));
      if (!isPlain) return undefined;
      const [lower, upper] = side === 1 ? [Number(limit), data] : [data, Number(limit)];
      return js`typeof ${data} === "number" && ${parentSchema[exclusiveName] === true ? js`${lower} < ${upper}` : js`${lower} <= ${upper}`}`;
    },
    message(violation, privacy) {
      const { operand, value } = violation;
      // Decimal 0.1 and double 0.1 differ, and only their types can show it.
      const looksEqual = value !== undefined && !isExclusive(violation) && toNumber(value) === toNumber(operand);
      const limit = `${looksEqual ? `the ${typeOf(operand)} ` : ""}${literal(operand)}`;
      const words = isExclusive(violation) ? exclusiveWords : inclusiveWords;
      return `must be ${words} ${limit}${found(violation, privacy, looksEqual ? "typed" : "plain")}`;
    },
    params: (violation) => ({
      comparison: isExclusive(violation) ? symbol : `${symbol}=`,
      limit: promoted(violation.operand),
    }),
  };
}

const multipleOf: Keyword = {
  name: "multipleOf",
  test(divisor: unknown) {
    const isOne = typeOf(divisor) !== "decimal" && toNumber(divisor) === 1;
    return (value) => (isOne && Number.isInteger(value)) || !isNumeric(value) || isMultipleOf(value, divisor);
  },
  message(violation, privacy) {
    const wanted = toNumber(violation.operand) === 1 ? "a whole number" : `a multiple of ${literal(violation.operand)}`;
    return `must be ${wanted}${found(violation, privacy)}`;
  },
  params: ({ operand }) => ({ multipleOf: promoted(operand) }),
};

export const numberKeywords: Keyword[] = [
  boundKeyword({
    name: "minimum",
    exclusiveName: "exclusiveMinimum",
    side: 1,
    symbol: ">",
    inclusiveWords: "at least",
    exclusiveWords: "greater than",
  }),
  boundKeyword({
    name: "maximum",
    exclusiveName: "exclusiveMaximum",
    side: -1,
    symbol: "<",
    inclusiveWords: "at most",
    exclusiveWords: "less than",
  }),
  multipleOf,
];
