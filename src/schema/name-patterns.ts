import { escapeRegExp } from "../mongo/pattern/escape.js";
import { compilePattern } from "../mongo/pattern/pattern.js";

// The patterns of `patternProperties`, which match the names of fields.

const READS_CHARACTERS =
  /[^\0-\x7f]|\\[pP]|\\x\{|\\x[89a-fA-F]|(?:(?<!\\)\.|\\[SWD]\]?|\[\^(?:\\.|[^\\\]])*\])(?![*+\]])/;

/** The server matches `patternProperties` byte by byte. Where that would change the meaning, this asks for UTF-8. */
export function namePattern(pattern: string): string {
  return !pattern.startsWith("(*") && READS_CHARACTERS.test(pattern) ? `(*UTF)${pattern}` : pattern;
}

/** A pattern for exactly this name. Unlike an entry in `properties`, it may be empty or hold a dot. */
export const exactly = (name: string): string => String.raw`^${escapeRegExp(name)}\z`;

/** Settings such as `(*UTF)`, which must stay at the start of a pattern. */
const LEADING_VERBS = /^(?:\(\*\w+\))*/;

/** `undefined` where only the server can tell. */
export const matchesName = (pattern: string, name: string): boolean | undefined =>
  compilePattern(pattern.replace(LEADING_VERBS, "")).test(name);

/** A pattern that matches what this one does, but for one name. */
export function excludeName(pattern: string, name: string): string {
  const verbs = LEADING_VERBS.exec(pattern)?.[0] ?? "";
  return `${verbs}^(?!${escapeRegExp(name)}\\z)[\\s\\S]*?(?:${pattern.slice(verbs.length)})`;
}
