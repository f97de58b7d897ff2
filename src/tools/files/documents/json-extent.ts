import { MAX_DEPTH, MOST_VALUES } from "./limits.js";

/** Where a document's text ends, and what `JSON.parse` would not tell about it. */
export interface JsonExtent {
  /** "open": the text ran out first. "broken": a string runs over its line. "deep": far too many levels. "full": too many values. */
  readonly state: "closed" | "open" | "broken" | "deep" | "full";
  readonly end: number;
  readonly lineBreaks: number;
  readonly depth: number;
  readonly fields: number;
  readonly hasEscapes: boolean;
  /** The start and end, within the document, of each number whose JavaScript value may lose its type or digits. */
  readonly delicateNumbers: readonly (readonly [number, number])[] | undefined;
}

/** Extended JSON spends up to three levels on one value. */
const MAX_TEXT_DEPTH = MAX_DEPTH + 3;

const LINE_FEED = 0x0a;
const RETURN = 0x0d;
const QUOTE = 0x22;
const PLUS = 0x2b;
const COMMA = 0x2c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const OPEN_BRACKET = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_BRACKET = 0x5d;
const UPPER_E = 0x45;
const LOWER_E = 0x65;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

export function endsLine(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  return code === LINE_FEED || (code === RETURN && text[index + 1] !== "\n");
}

/** Follows the brace at `start` to its match, and leaves the syntax to `JSON.parse`. Every character comes through here. */
export function extentOf(text: string, start: number): JsonExtent {
  const { length } = text;
  let state: JsonExtent["state"] = "open";
  let delicateNumbers: [number, number][] | undefined;
  let hasEscapes = false;
  let lineBreaks = 0;
  let fields = 0;
  let values = 0;
  let depth = 0;
  let level = 0;
  let index = start;
  scan: while (index < length) {
    let code = text.charCodeAt(index++);
    if (code === QUOTE) {
      while (index < length) {
        code = text.charCodeAt(index++);
        if (code === QUOTE) break;
        if (code === BACKSLASH) {
          hasEscapes = true;
          index++;
        } else if (code === LINE_FEED) {
          state = "broken";
          break scan;
        }
      }
    } else if (code === COLON) fields++;
    else if (code === COMMA) {
      if (++values <= MOST_VALUES) continue;
      state = "full";
      break;
    } else if ((code >= ZERO && code <= NINE) || code === MINUS) {
      const first = index - 1;
      let hasFraction = false;
      let hasExponent = false;
      for (; index < length; index++) {
        code = text.charCodeAt(index);
        if (code >= ZERO && code <= NINE) continue;
        if (code === POINT) hasFraction = true;
        else if (code === LOWER_E || code === UPPER_E || code === PLUS || code === MINUS) hasExponent = true;
        else break;
      }
      const width = index - first;
      const endsInZero = text.charCodeAt(index - 1) === ZERO;
      const delicate = hasFraction
        ? endsInZero || width > 16
        : width > 9 || (width === 2 && endsInZero && text.charCodeAt(first) === MINUS);
      if (delicate || hasExponent) {
        delicateNumbers ??= [];
        delicateNumbers.push([first - start, index - start]);
      }
    } else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
      if (++level > depth) depth = level;
      if (depth > MAX_TEXT_DEPTH || ++values > MOST_VALUES) {
        state = depth > MAX_TEXT_DEPTH ? "deep" : "full";
        break;
      }
    } else if (code === CLOSE_BRACE || code === CLOSE_BRACKET) {
      if (--level === 0) {
        state = "closed";
        break;
      }
    } else if (code <= RETURN && endsLine(text, index - 1)) lineBreaks++;
  }
  return { state, end: index, lineBreaks, depth, fields, hasEscapes, delicateNumbers };
}
