import { mendPattern } from "./mend-pattern.js";

// MongoDB has PCRE up to 6.0, and PCRE2 from then on. Where the two differ, JavaScript reads a pattern as PCRE does,
// so that reading is the one that is spelt out.

const ESCAPE = String.raw`\\Q.*?(?:\\E|$)|\\[pPxouNgk]\{[^{}]*\}|\\[pPc].|\\x[\da-fA-F]{1,2}|\\[0-7]{1,3}|\\.`;
const POSIX_CLASS = String.raw`\[:\^?[a-z]+:\]`;
const IN_CLASS = String.raw`\\Q(?:[^\\]|\\(?!E))*\\E|\\c.|\\[^Qc]|${POSIX_CLASS}|(?!${POSIX_CLASS})[^\]\\]`;
const CLASS = String.raw`\[\^?\]?(?:${IN_CLASS})*\]`;
/** PCRE2 from 10.43 reads `{,2}` and `{1, 2}` as repeats. */
const LOOSE_REPEAT = String.raw`\{(?!\d+(?:,\d*)?\})(?=[ \t,]*\d[\d \t,]*\})`;

const TOKEN = new RegExp(String.raw`\(\?#[^)]*\)|${ESCAPE}|${CLASS}|${LOOSE_REPEAT}`, "gsu");
const MEMBER = new RegExp(`${ESCAPE}|${POSIX_CLASS}|.`, "gsu");

const NAMES_A_SET = /^(?:\\[dDwWsShHvVpP]|\[:)/;
const MEANINGLESS = /^\\[ijmqyFIJMOTY]$/;
const MEANINGLESS_IN_CLASS = /^\\[ijkmqyzABCFGIJKMORTXYZ]$/;

function portableEscape(escapeText: string, meaningless: RegExp): string {
  if (escapeText === "\\x") return "\\x00";
  if (!meaningless.test(escapeText)) return escapeText;
  const letter = escapeText.slice(1);
  // A hexadecimal digit could join an escape that stands before it.
  return /[A-F]/.test(letter) ? `\\x${letter.charCodeAt(0).toString(16)}` : letter;
}

function portableClass(text: string): string {
  const opening = text.startsWith("[^") ? "[^" : "[";
  const members: string[] = text.slice(opening.length, -1).match(MEMBER) ?? [];
  const isSet = (index: number) => NAMES_A_SET.test(members[index] ?? "");
  let portable = opening;
  for (let index = 0; index < members.length; index++) {
    const member = members[index] as string;
    const isBeforeHyphen = members[index + 1] === "-" && index + 2 < members.length;
    portable += portableEscape(member, MEANINGLESS_IN_CLASS);
    if (!isBeforeHyphen) continue;
    // A set is no end of a range, so a hyphen beside one stands for itself.
    const isRange = !isSet(index) && !isSet(index + 2);
    portable += isRange ? `-${portableEscape(members[index + 2] as string, MEANINGLESS_IN_CLASS)}` : "\\-";
    index += isRange ? 2 : 1;
  }
  return `${portable}]`;
}

function spelledOut(source: string): string {
  return source.replace(TOKEN, (token) => {
    if (token === "{") return "\\{";
    return token.startsWith("[") ? portableClass(token) : portableEscape(token, MEANINGLESS);
  });
}

/** A pattern that PCRE and PCRE2 both take, and read alike. One that is so already comes back as it is. */
export function portablePattern(source: string): string {
  // In this order, as a property that has become ranges would take a hyphen beside it for its own.
  return mendPattern(spelledOut(source));
}
