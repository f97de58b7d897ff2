import { toNumber } from "../../bson/numbers.js";
import { isDocument } from "../../bson/type.js";
import type { Violation } from "../violation.js";
import { count } from "../wording.js";
import type { Keyword } from "./keyword.js";

function codePoints(text: string): number {
  let length = text.length;
  for (let index = 0; index < text.length; index++) if ((text.codePointAt(index) as number) > 0xffff) length--;
  return length;
}

/** A size is `undefined` for a value that the keyword ignores. */
type Measure = (value: unknown) => number | undefined;

const lengthOf: Measure = (value) => (typeof value === "string" ? codePoints(value) : undefined);
const itemsOf: Measure = (value) => (Array.isArray(value) ? value.length : undefined);
const fieldsOf: Measure = (value) => (isDocument(value) ? Object.keys(value).length : undefined);

export function sizeOf({ value, size }: Violation): number | undefined {
  return size ?? lengthOf(value) ?? itemsOf(value) ?? fieldsOf(value);
}

function sizeKeyword(name: string, noun: string, measure: Measure): Keyword {
  const isMinimum = name.startsWith("min");
  return {
    name,
    test(operand: unknown) {
      const limit = toNumber(operand);
      const fits = (value: unknown) => {
        const size = measure(value);
        return size === undefined || (isMinimum ? size >= limit : size <= limit);
      };
      if (measure !== lengthOf) return fits;
      // A code point takes one or two units, so most texts need no counting.
      return isMinimum
        ? (value) => typeof value !== "string" || value.length >= 2 * limit || fits(value)
        : (value) => typeof value !== "string" || value.length <= limit || fits(value);
    },
    message(violation, privacy) {
      const size = measure === lengthOf && privacy.hides(violation.steps) ? undefined : sizeOf(violation);
      const limit = count(toNumber(violation.operand), noun);
      return `must have ${isMinimum ? "at least" : "at most"} ${limit}${size === undefined ? "" : `, found ${size}`}`;
    },
    params: ({ operand }) => ({ limit: toNumber(operand) }),
  };
}

export const sizeKeywords: Keyword[] = [
  sizeKeyword("minLength", "character", lengthOf),
  sizeKeyword("maxLength", "character", lengthOf),
  sizeKeyword("minItems", "item", itemsOf),
  sizeKeyword("maxItems", "item", itemsOf),
  sizeKeyword("minProperties", "field", fieldsOf),
  sizeKeyword("maxProperties", "field", fieldsOf),
];
