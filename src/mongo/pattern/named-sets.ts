import { type CodePoints, complement, fromHex } from "./code-points.js";

const DIGIT = fromHex("30-39");
const SPACE = fromHex("9-d 20");
const WORD = fromHex("30-39 41-5a 5f 61-7a");

export const HORIZONTAL_SPACE = fromHex("9 20 a0 1680 180e 2000-200a 202f 205f 3000");
export const VERTICAL_SPACE = fromHex("a-d 85 2028-2029");
export const NOT_NEWLINE = complement(fromHex("a"));

/** By the letter after the backslash. Its capital is the complement. */
export const SHORTHANDS: ReadonlyMap<string, CodePoints> = new Map(
  Object.entries({ d: DIGIT, s: SPACE, w: WORD, h: HORIZONTAL_SPACE, v: VERTICAL_SPACE }).flatMap(([letter, set]) => [
    [letter, set],
    [letter.toUpperCase(), complement(set)],
  ]),
);

export const POSIX_CLASSES: ReadonlyMap<string, CodePoints> = new Map([
  ["alnum", fromHex("30-39 41-5a 61-7a")],
  ["alpha", fromHex("41-5a 61-7a")],
  ["ascii", fromHex("0-7f")],
  ["blank", fromHex("9 20")],
  ["cntrl", fromHex("0-1f 7f")],
  ["digit", DIGIT],
  ["graph", fromHex("21-7e")],
  ["lower", fromHex("61-7a")],
  ["print", fromHex("20-7e")],
  ["punct", fromHex("21-2f 3a-40 5b-60 7b-7e")],
  ["space", SPACE],
  ["upper", fromHex("41-5a")],
  ["word", WORD],
  ["xdigit", fromHex("30-39 41-46 61-66")],
]);
