import { BSON } from "mongodb";
import { typeOf } from "../../mongo/bson/type.js";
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

function fitsBits(bits: number, text: unknown): boolean {
  return /^[+-]?\d+$/.test(String(text)) && BigInt.asIntN(bits, BigInt(String(text))) === BigInt(String(text));
}

/** Why an object is a broken wrapper of Extended JSON, if it is one. `bson` turns many of them into 0 or NaN. */
export function wrapperProblem(object: Record<string, unknown>): string | undefined {
  const [name = "", ...others] = Object.keys(object);
  if (others.length > 0 || !/^\$(?:oid|date|number|binary|uuid|regularExpression|timestamp)/.test(name))
    return undefined;
  const content = object[name];
  const problem = `${JSON.stringify(content)?.slice(0, 60)} is not a valid ${name}`;
  try {
    const value = reviveWrappers(object);
    const isBroken =
      (name === "$numberInt" && !fitsBits(32, content)) ||
      (name === "$numberLong" && !fitsBits(64, content)) ||
      (name === "$numberDouble" && content !== "NaN" && Number.isNaN(Number(content || "NaN"))) ||
      (name === "$date" && typeof content === "string" && !/^[+-]?\d{4,6}-\d\d-\d\d/.test(content)) ||
      (typeOf(value) === "date" && Number.isNaN(Number(value))) ||
      (name === "$oid" && !BSON.ObjectId.isValid(content as string));
    return isBroken ? problem : undefined;
  } catch {
    return problem;
  }
}
