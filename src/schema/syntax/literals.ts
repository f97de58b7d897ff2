import { reviveWrappers } from "./wrappers.js";

/** Something wrong at one place in a text. The caller knows the file's name. */
export class SyntaxFault extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

/** A value that only running the code would give. */
export class NeedsRunning extends SyntaxFault {}

/** A word where a value belongs, which YAML would take for a string. */
export class BareWord extends NeedsRunning {}

/** The objects that a script writes out with a name such as `$date`. To JavaScript they are no Extended JSON. */
export const scriptObjects = new WeakSet<object>();

/** A string, a word or a number, or a sign that begins a node of a syntax tree. */
const TOKEN = /"[^"\\\n]*(?:\\.[^"\\\n]*){0,1000}"?|'[^'\\\n]*(?:\\.[^'\\\n]*){0,1000}'?|[\p{L}\w$]+|[^\s,:)\]}]/gu;

/** What a syntax tree may be made of, for it to fit a heap of 512 MB. */
export const MOST_TOKENS = 400_000;

/** Whether a text has more names, values and operators than this, or more lines. A parser's memory grows with those, and not with length. */
export function hasMoreTokens(text: string, most: number): boolean {
  if (text.length <= most) return false;
  if (text.split(/\r\n?|\n/, most + 1).length > most) return true;
  let count = 0;
  for (const _ of text.matchAll(TOKEN)) if (++count > most) return true;
  return false;
}

export const TOO_NESTED = "this is nested too deeply; a server stores 180 levels";

/** The line of each place in a text. */
export function lineCounter(text: string): (offset: number) => number {
  const ends = Array.from(text.matchAll(/\r\n?|\n/g), ({ index }) => index);
  return (offset) => {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle] as number) < offset) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}

const DECIMAL_DIGITS = 34;

/** A number where that is exact, and otherwise Extended JSON. */
export function exactInteger(integer: bigint): unknown {
  if (Number.isSafeInteger(Number(integer))) return Number(integer);
  if (BigInt.asIntN(64, integer) === integer) return { $numberLong: String(integer) };
  const digits = String(integer).replace(/^-|0+$/g, "");
  return digits.length <= DECIMAL_DIGITS ? { $numberDecimal: String(integer) } : Number(integer);
}

/** Why an object is a broken wrapper of Extended JSON, if it is one. */
export function wrapperProblem(object: Record<string, unknown>): string | undefined {
  const [name = "", ...others] = Object.keys(object);
  if (others.length > 0 || !/^\$(?:oid|date|number|binary|uuid|regularExpression|timestamp)/.test(name))
    return undefined;
  try {
    reviveWrappers(object);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}
