import type { Steps } from "./fields.js";

const ANY_ITEM = /^\$(?:\[\w*\])?$/;
/** A name, a positional step, or what stands in brackets: `["a.b"]`, `[0]`, `[*]` and `[]`. */
const STEP = /\.?(?:\[\s*(["'`])(.*?)\1\s*\]|\[\s*(\d+|\*|)\s*\]|(?<=^|\.)(\$\[\w*\]|[^.[\]]+))/gy;

function stepOf([, , inQuotes, index, name]: RegExpMatchArray): string {
  if (name !== undefined) return ANY_ITEM.test(name) ? "*" : name;
  if (inQuotes !== undefined) return inQuotes;
  return index || "*";
}

const hasStrayStar = ([, , , , name = ""]: RegExpMatchArray) => name.includes("*") && name !== "*" && name !== "**";

/**
 * The steps of a path in an option, in pino's, JSONPath's or MongoDB's spelling. Each way to say "any item" becomes `*`.
 * `undefined` for a text that is none of them.
 */
export function parseUserPath(path: string): Steps | undefined {
  const text = path.replace(/^\$(?=[.[])/, "");
  const matches = [...text.matchAll(STEP)];
  const isReadWhole = matches.length > 0 && matches.map(([whole]) => whole).join("") === text;
  if (!isReadWhole || matches.some(hasStrayStar)) return undefined;
  return matches.map(stepOf);
}
