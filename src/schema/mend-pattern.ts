import { BoundedCache } from "../util/bounded-cache.js";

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

function isJavaScriptProperty(name: string): boolean {
  try {
    return new RegExp(`\\p{${name}}`, "u").unicode;
  } catch {
    return false;
  }
}

const knownRanges = new BoundedCache<string>(50);

/** The characters of a Unicode property, as ranges for a character class. */
const rangesOf = (escapeText: string) => knownRanges.getOrCreate(escapeText, () => findRanges(escapeText));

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
  if (!isJavaScriptProperty(name)) return escapeText;
  return inClass ? rangesOf(escapeText) : `[${rangesOf(escapeText)}]`;
}

const TOKEN =
  /\\Q.*?\\E|\\u[dD][89abAB]\p{AHex}{2}\\u[dD][c-fC-F]\p{AHex}{2}|\\u\p{AHex}{4}|\\u\{\p{AHex}+\}|\\[pP]\{[\w=]+\}|\\.|\[:\^?[a-z]+:\]|\[\^?\]?|\]|\0/gsu;

/** Rewrites what only JavaScript understands in a pattern. A pattern that PCRE takes comes back as it is. */
export function mendPattern(source: string): string {
  let inClass = false;
  return source.replace(TOKEN, (token: string, offset: number) => {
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

const READS_CHARACTERS =
  /[^\0-\x7f]|\\[pP]|\\x\{|\\x[89a-fA-F]|(?:(?<!\\)\.|\\[SWD]\]?|\[\^(?:\\.|[^\\\]])*\])(?![*+\]])/;

/** The server matches `patternProperties` byte by byte. Where that would change the meaning, this asks for UTF-8. */
export function namePattern(pattern: string): string {
  return !pattern.startsWith("(*") && READS_CHARACTERS.test(pattern) ? `(*UTF)${pattern}` : pattern;
}
