import { SyntaxFault } from "../../../schema/syntax/syntax-fault.js";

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

/** What `work` gives, or the fault that it meets in the script. */
export function attempt<Result>(work: () => Result): Result | SyntaxFault {
  try {
    return work();
  } catch (error) {
    if (error instanceof SyntaxFault) return error;
    throw error;
  }
}
