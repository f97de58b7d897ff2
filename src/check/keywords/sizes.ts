import { listNames } from "../../mongo/bson/fields.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument } from "../../mongo/bson/type.js";
import { spendOnText } from "../../mongo/work/meter.js";
import type { Violation } from "../violation.js";
import type { Keyword } from "./keyword.js";

function codePoints(text: string): number {
  spendOnText(text);
  let length = text.length;
  for (let index = 0; index < text.length; index++) if ((text.codePointAt(index) as number) > 0xffff) length--;
  return length;
}

/** A size is `undefined` for a value that the keyword ignores. */
type Measure = (value: unknown) => number | undefined;

const lengthOf: Measure = (value) => (typeof value === "string" ? codePoints(value) : undefined);
const itemsOf: Measure = (value) => (Array.isArray(value) ? value.length : undefined);
const fieldsOf: Measure = (value) => (isDocument(value) ? listNames(value).length : undefined);

export function sizeOf({ value, size }: Violation): number | undefined {
  return size ?? lengthOf(value) ?? itemsOf(value) ?? fieldsOf(value);
}

function sizeKeyword(name: string, measure: Measure): Keyword {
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
  };
}

export const sizeKeywords: Keyword[] = [
  sizeKeyword("minLength", lengthOf),
  sizeKeyword("maxLength", lengthOf),
  sizeKeyword("minItems", itemsOf),
  sizeKeyword("maxItems", itemsOf),
  sizeKeyword("minProperties", fieldsOf),
  sizeKeyword("maxProperties", fieldsOf),
];
