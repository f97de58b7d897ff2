import { type Token, tokensOf } from "./tokens.js";

// In a JavaScript string, "\d" is just "d". The pattern that is left is valid, so only an unlikely shape gives it away.

const SHORTHAND = /^[dwsDWS]$/;
const LETTER = /^\p{L}$/u;

const isLetter = (token: Token | undefined) => token?.kind === "character" && LETTER.test(token.text);

/** `?` is left out, as an optional letter is common: `https?`, `(day|week)s?`. */
const isRun = (token: Token | undefined) => token?.kind === "repeat" && !token.text.startsWith("?");

/** The letters that are repeated on their own, and not as the end of a word. */
function repeatedLetters(tokens: readonly Token[]): string[] {
  return tokens.flatMap((token, index) => {
    const [before, after] = [tokens[index - 1], tokens[index + 1]];
    if (!isLetter(token) || !isRun(after) || before?.text === "\\\\") return [];
    const run = token.text + after?.text;
    // The first is "www", and the second is digits after a prefix, as in `INVd{4}`.
    if (run === "w{3}") return [];
    if (/^d\{(?:[3-9]|\d[\d,])/.test(run)) return [token.text];
    const isSameCase = /\p{Lu}/u.test(before?.text ?? "") === /\p{Lu}/u.test(token.text);
    return isLetter(before) && isSameCase ? [] : [token.text];
  });
}

/** A letter that the class has already, as in `[a-zs]`, or the only one in a run of signs, as in `[w.-]+`. */
function inClass({ kind, text }: Token, after: Token | undefined): string[] {
  if (kind !== "class" || /\\[a-zA-Z]|\[:/.test(text)) return [];
  const alone = text.slice(1, -1).replace(/^\^|[a-z]-[a-z]|[A-Z]-[A-Z]|A-z|\d-\d/g, "");
  const letters: string[] = alone.match(/[a-zA-Z]/g) ?? [];
  if (!letters.every((letter) => /[dws]/.test(letter))) return [];
  const isAmongSigns = isRun(after) && alone.length > letters.length;
  return /a-z|A-z/.test(text) || isAmongSigns ? letters : [];
}

/** The escapes that a pattern seems to have been written with, such as `\d` for `^d{3}$`. */
export function lostBackslashes(source: string): string[] {
  const tokens = tokensOf(source);
  const repeated = repeatedLetters(tokens);
  const outline = tokens.map(({ kind, text }) => (kind === "class" || kind === "escape" ? "_" : text)).join("");
  const lost = [
    // Where other letters are repeated too, as in `d{2}/M{2}/y{4}`, they are all meant as letters.
    ...(repeated.every((letter) => SHORTHAND.test(letter)) ? repeated : []),
    ...tokens.flatMap((token, index) => inClass(token, tokens[index + 1])),
    ...(outline.match(/(?<=\(\?=\.\*\??)[dW](?=\))/g) ?? []),
    ...(source.match(/(?<!\\)[pP]\{[LMNPSZ][a-z]?\}/g) ?? []),
    ...(outline.includes("\b") ? ["b"] : []),
  ];
  return [...new Set(lost)].map((name) => `\\${name}`);
}
