import type { Document } from "mongodb";
import type { Violation } from "../../check/violation.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { literal } from "../../mongo/bson/literal.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { typeOf } from "../../mongo/bson/type.js";
import { promoted } from "../../mongo/bson/typed.js";
import { abbreviatePattern } from "../../schema/ecmascript/spellings.js";
import { phraseOfPattern } from "../../schema/formats.js";
import { memoize } from "../../util/memoize.js";
import type { Wording } from "./index.js";
import { eitherOf, found, oneOfValues, patternText, typePhrases } from "./phrases.js";
import { must } from "./requirement.js";

const typeWording = (name: string): Wording => ({
  rule: ({ operand, schema }) => must("be", eitherOf(typePhrases(operand, schema))),
  found: (violation, privacy) => found(violation, privacy, "typed"),
  params: ({ operand }) => ({ [name]: Array.isArray(operand) ? [...operand] : operand }),
});

const encrypt: Wording = {
  rule({ operand }) {
    const bsonType = valueAt(operand, ["bsonType"]);
    const content = bsonType ? `, and hold ${eitherOf(typePhrases(bsonType, undefined))}` : "";
    return must("be", `encrypted by the client${content}`);
  },
  found: (violation, privacy) => found(violation, privacy, "typed"),
};

const listAllowed = (operand: unknown): unknown[] => (Array.isArray(operand) ? operand : []);

/** Lists can be long and every issue of a rule gives the same one, so they share a copy. */
const promoteList = memoize((values: unknown[]) => Object.freeze(promoted(values)));

const allowedValues: Wording = {
  rule: ({ operand }) => must("be", oneOfValues(listAllowed(operand))),
  found(violation, privacy) {
    const { value, operand } = violation;
    if (typeOf(value) === "object" || Array.isArray(value)) return found(violation, privacy, "content");
    const allowsText = listAllowed(operand).some((one) => typeof one === "string");
    const isOtherType = allowsText !== (typeof value === "string");
    return found(violation, privacy, isOtherType ? "typed" : "plain");
  },
  params: ({ operand }) => ({ allowedValues: promoteList(listAllowed(operand)) }),
};

function boundWording(exclusiveName: string, symbol: string, inclusiveWords: string, exclusiveWords: string): Wording {
  const isExclusive = ({ schema }: Violation) => schema?.[exclusiveName] === true;
  // Decimal 0.1 and double 0.1 differ, and only their types can show it.
  const looksEqual = (violation: Violation) =>
    violation.value !== undefined &&
    !isExclusive(violation) &&
    toNumber(violation.value) === toNumber(violation.operand);
  return {
    rule(violation) {
      const { operand } = violation;
      const limit = looksEqual(violation) ? `the ${typeOf(operand)} ${literal(operand)}` : literal(operand);
      return must("be", `${isExclusive(violation) ? exclusiveWords : inclusiveWords} ${limit}`);
    },
    found: (violation, privacy) => found(violation, privacy, looksEqual(violation) ? "typed" : "plain"),
    params: (violation) => ({
      comparison: isExclusive(violation) ? symbol : `${symbol}=`,
      limit: promoted(violation.operand),
    }),
  };
}

const multipleOf: Wording = {
  rule: ({ operand }) => must("be", toNumber(operand) === 1 ? "a whole number" : `a multiple of ${literal(operand)}`),
  found,
  params: ({ operand }) => ({ multipleOf: promoted(operand) }),
};

const LONGEST_READABLE_PATTERN = 40;

const pattern: Wording = {
  rule({ operand, schema }) {
    const phrase = phraseOfPattern(operand);
    if (phrase) return must("be", phrase);
    // A generator such as Zod gives a format together with its own long pattern for it.
    const beside = (schema?.allOf ?? []).map((part: Document) => phraseOfPattern(part.pattern)).find(Boolean);
    if (beside && abbreviatePattern(String(operand)).length > LONGEST_READABLE_PATTERN)
      return must("be", `${beside}, in the form that the schema's pattern allows`);
    return must("match", patternText(String(operand)));
  },
  found,
  params: ({ operand }) => ({ pattern: operand }),
};

export const valueWordings: Record<string, Wording> = {
  bsonType: typeWording("bsonType"),
  type: typeWording("type"),
  encrypt,
  enum: allowedValues,
  minimum: boundWording("exclusiveMinimum", ">", "at least", "greater than"),
  maximum: boundWording("exclusiveMaximum", "<", "at most", "less than"),
  multipleOf,
  pattern,
};
