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

export const TOO_NESTED = "this is nested too deeply; a server stores 180 levels";

/** The line of each place in a text. */
export function lineCounter(text: string): (offset: number) => number {
  const ends = [...text.matchAll(/\r\n?|\n/g)].map(({ index }) => index);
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
