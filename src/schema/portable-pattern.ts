import { BoundedCache } from "../util/bounded-cache.js";
import { getOrCreate } from "../util/memoize.js";

const CATEGORIES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    Letter: "L",
    Uppercase_Letter: "Lu",
    Lowercase_Letter: "Ll",
    Mark: "M",
    Number: "N",
    Decimal_Number: "Nd",
    digit: "Nd",
    Punctuation: "P",
    Symbol: "S",
    Separator: "Z",
    Control: "Cc",
  }),
);

const codePoint = (code: number) => `\\x{${code.toString(16)}}`;

export function isValidPattern(source: string, flags: string): boolean {
  try {
    RegExp(source, flags);
    return true;
  } catch {
    return false;
  }
}

const knownRanges = new BoundedCache<string>(50);

/** The characters of a Unicode property, as ranges for a character class. */
const rangesOf = (escapeText: string) => getOrCreate(knownRanges, escapeText, () => findRanges(escapeText));

function findRanges(escapeText: string): string {
  const property = new RegExp(escapeText, "u");
  let ranges = "";
  let start = -1;
  for (let code = 0; code <= 0x110000; code++) {
    const isIn = code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) && property.test(String.fromCodePoint(code));
    if (isIn && start < 0) start = code;
    if (isIn || start < 0) continue;
    ranges += start === code - 1 ? codePoint(start) : `${codePoint(start)}-${codePoint(code - 1)}`;
    start = -1;
  }
  return ranges;
}

/** Both engines know the short names of categories. They differ on a script's bare name, and PCRE has no other. */
function mendProperty(escapeText: string, inClass: boolean): string {
  const [opening, name] = [escapeText.slice(0, 3), escapeText.slice(3, -1)];
  const category = name.replace(/^(?:General_Category|gc)=/, "");
  const short = CATEGORIES.get(category) ?? /^(?:[CLMNPSZ][a-z]?|Any)$/.exec(category)?.[0];
  if (short) return `${opening}${short}}`;
  if (!isValidPattern(escapeText, "u")) return escapeText;
  return inClass ? rangesOf(escapeText) : `[${rangesOf(escapeText)}]`;
}

const JAVASCRIPT_TOKEN =
  /\\Q.*?\\E|\\u[dD][89abAB]\p{AHex}{2}\\u[dD][c-fC-F]\p{AHex}{2}|\\u\p{AHex}{4}|\\u\{\p{AHex}+\}|\\[pP]\{[\w=]+\}|\\.|\[:\^?[a-z]+:\]|\[\^?\]?|\]|\0/gsu;

/** Rewrites what only JavaScript understands in a pattern. A pattern that PCRE takes comes back as it is. */
export function mendPattern(source: string): string {
  let inClass = false;
  return source.replace(JAVASCRIPT_TOKEN, (token: string, offset: number) => {
    if (token === "\0") return "\\x00";
    if (token.startsWith("\\u{")) return `\\x${token.slice(2)}`;
    if (token.startsWith("\\u") && token.length > 2) return codePoint(JSON.parse(`"${token}"`).codePointAt(0));
    if (/^\\[pP]\{/.test(token)) return mendProperty(token, inClass);
    if (token.startsWith("\\") || token.startsWith("[:")) return token;
    if (inClass || token === "]") {
      inClass &&= !token.endsWith("]");
      return token;
    }
    // To PCRE, `[]` and `[^]` open a class that holds "]". They are JavaScript's where nothing closes that class.
    const isWhole =
      token.endsWith("]") && !/^(?:\\.|\[:\^?[a-z]+:\]|[^\\[\]])*\]/s.test(source.slice(offset + token.length));
    inClass = !isWhole;
    if (!isWhole) return token;
    return token === "[]" ? "[^\\s\\S]" : "[\\s\\S]";
  });
}

/** Scripts and yes-or-no properties, such as `\p{Script=Han}` and `\p{Emoji}`. */
const isKnownToPcre2 = (name: string) =>
  /^(?:Script|sc|Script_Extensions|scx)=/.test(name) ||
  (!name.includes("=") && !CATEGORIES.has(name) && !/_(?:Letter|Mark|Number|Punctuation|Symbol|Separator)$/.test(name));

/** Whether a pattern holds syntax of JavaScript's that no version of the server takes. */
export function isJavaScriptOnly(source: string): boolean {
  const rest = source.replace(/\\[pP]\{([\w=]+)\}|\\./gs, (token, name) =>
    name && isKnownToPcre2(name) ? "a" : token,
  );
  return mendPattern(rest) !== rest;
}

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
