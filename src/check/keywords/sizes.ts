import { listNames } from "../../mongo/bson/fields.js";
import { toNumber } from "../../mongo/bson/numbers.js";
import { isDocument } from "../../mongo/bson/type.js";
import { spendOnText } from "../../mongo/work/meter.js";
import type { Keyword } from "../ajv/emitter.js";
import type { Violation } from "../violation.js";

function countCodePoints(text: string): number {
  spendOnText(text);
  let length = text.length;
  for (let index = 0; index < text.length; index++) if ((text.codePointAt(index) ?? 0) > 0xffff) length--;
  return length;
}

/** A size is `undefined` for a value that the keyword ignores. */
type Measure = (value: unknown) => number | undefined;

const measureText: Measure = (value) => (typeof value === "string" ? countCodePoints(value) : undefined);
const countItems: Measure = (value) => (Array.isArray(value) ? value.length : undefined);
const countFields: Measure = (value) => (isDocument(value) ? listNames(value).length : undefined);

export function sizeOf({ value, size }: Violation): number | undefined {
  return size ?? measureText(value) ?? countItems(value) ?? countFields(value);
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
      if (measure !== measureText) return fits;
      // A code point takes one or two units, so most texts need no counting.
      if (isMinimum) return (value) => typeof value !== "string" || value.length >= 2 * limit || fits(value);
      return (value) => typeof value !== "string" || value.length <= limit || fits(value);
    },
  };
}

export const sizeKeywords: Keyword[] = [
  sizeKeyword("minLength", measureText),
  sizeKeyword("maxLength", measureText),
  sizeKeyword("minItems", countItems),
  sizeKeyword("maxItems", countItems),
  sizeKeyword("minProperties", countFields),
  sizeKeyword("maxProperties", countFields),
];
