import { equalityKey } from "../../mongo/bson/compare.js";
import { compareNumbers, isMultipleOf, isNotANumber, toNumber } from "../../mongo/bson/numbers.js";
import { isNumeric, typeOf } from "../../mongo/bson/type.js";
import type { Keyword } from "../ajv/emitter.js";
import { under } from "../location.js";

export const enumKeyword: Keyword = {
  name: "enum",
  test(allowed: unknown[]) {
    const isText = (value: unknown) => typeof value === "string" || typeOf(value) === "symbol";
    const texts = new Set(allowed.filter(isText).map(String));
    const keys = new Set(allowed.map(equalityKey));
    return (value) => (typeof value === "string" ? texts.has(value) : keys.has(equalityKey(value)));
  },
};

export const patternKeyword: Keyword = {
  name: "pattern",
  code({ gen, data, schema }, { js, location, use, patterns, fail }) {
    const schemaPath = under(location, "pattern").pointer;
    const matches = use(patterns.matcher(schema, { keyword: "pattern", schemaPath }));
    gen.if(js`typeof ${data} === "string" && ${matches}(${data}) === false`, () => fail());
  },
};

interface Bound {
  readonly name: string;
  readonly exclusiveName: string;
  /** The sign of `value - limit` for a value that is within the bound. */
  readonly side: 1 | -1;
}

function boundKeyword({ name, exclusiveName, side }: Bound): Keyword {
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
      const comparison = parentSchema[exclusiveName] === true ? js`${lower} < ${upper}` : js`${lower} <= ${upper}`;
      return js`typeof ${data} === "number" && ${comparison}`;
    },
  };
}

const multipleOf: Keyword = {
  name: "multipleOf",
  test(divisor: unknown) {
    const isOne = typeOf(divisor) !== "decimal" && toNumber(divisor) === 1;
    return (value) => {
      if (isOne && Number.isInteger(value)) return true;
      return !isNumeric(value) || isMultipleOf(value, divisor);
    };
  },
};

export const numberKeywords: Keyword[] = [
  boundKeyword({ name: "minimum", exclusiveName: "exclusiveMinimum", side: 1 }),
  boundKeyword({ name: "maximum", exclusiveName: "exclusiveMaximum", side: -1 }),
  multipleOf,
];
