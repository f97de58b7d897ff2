// How PCRE has to spell what JavaScript says in one sign. Stored validators hold these, so they must stay the same.

/** JavaScript's `\s`, as members of a class. PCRE's own is ASCII. */
export const SPACES = String.raw`\s\x{a0}\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}`;

export const DOT = String.raw`[^\n\r\x{2028}\x{2029}]`;
export const LINE_START = `(?<!${DOT})`;
export const LINE_END = `(?!${DOT})`;
export const TEXT_END = String.raw`\z`;

const SIGNS: readonly (readonly [spelling: string, sign: string])[] = [
  [LINE_START, "^"],
  [LINE_END, "$"],
  [DOT, "."],
  [`[^${SPACES}]`, "\\S"],
  [`[${SPACES}]`, "\\s"],
  [SPACES, "\\s"],
];

/** A class that is spelt out in both cases, with its repeat. */
const EXACT_CASE = /\(\?-i:(\[(?:\\.|[^\]\\])*\](?:[*+?]|\{[\d,]+\})?\??)\)/g;

/** A stored pattern as its author wrote it, for a reader. It need not mean the same to the server. */
export function abbreviatePattern(pattern: string): string {
  let short = pattern.replace(/^\(\*UTF8?\)/, "");
  for (const [spelling, sign] of SIGNS) short = short.replaceAll(spelling, () => sign);
  short = short.replace(EXACT_CASE, (_group, inner: string) => inner.replace(/^\[[a-zA-Z]([a-zA-Z])\]/, "$1"));
  // Whoever writes `\A` has written PCRE, and under the `m` flag `$` means something else.
  if (/\\A|\(\?\w*m/.test(short)) return short;
  return short.replace(/\\./gs, (escapeText) => (escapeText === TEXT_END ? "$" : escapeText));
}
