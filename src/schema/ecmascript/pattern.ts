import type { Document } from "mongodb";
import { BEYOND_16_BITS } from "../formats.js";
import { isValidPattern, portablePattern } from "../portable-pattern.js";
import { createTester, ESCAPE, spellOutCases, translateCharacter, UNICODE_ESCAPE } from "./characters.js";
import { countsHalves } from "./halves.js";
import { LINE_END, LINE_START, TEXT_END } from "./spellings.js";

// Whatever is rewritten here gets some syntax that only PCRE has, so a pattern that is translated twice stays the same.

const CLASS = String.raw`\[(?:\\.|[^\]\\])*\]`;
const SYNTAX = String.raw`\(\?(?:[:=!]|<[=!]|<[^>]+>)|[()|^$]|\\[bB]|\\[1-9](?!\d)|\\k<[^>]+>`;
const REPEAT = String.raw`(?:[*+?]|\{\d+(?:,\d*)?\})\??`;

/** Either `syntax`, or a `character` to match. */
interface Part {
  readonly syntax?: string;
  readonly character?: string;
  readonly repeat: string;
}

function splitPattern(source: string, flags: string): Part[] {
  const escapes = flags.includes("u") ? UNICODE_ESCAPE : String.raw`\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|${ESCAPE}`;
  const part = new RegExp(`(?:(${SYNTAX})|(${CLASS}|${escapes}|.))(${REPEAT})?`, "gsu");
  return Array.from(source.matchAll(part), ([, syntax, character, repeat = ""]) => ({ syntax, character, repeat }));
}

const HALF = /\\u[dD][89a-fA-F]|[\ud800-\udfff]/;

/** Whether a part takes each half of any emoji, as `.` and `[^a]` do where there is no `u` flag. */
function takesHalves({ character }: Part, flags: string): boolean {
  return character !== undefined && !flags.includes("u") && createTester(character, flags)(0xd83d);
}

function translateSyntax(syntax: string, flags: string, maySkipGroup: boolean): string {
  if (syntax === "^") return flags.includes("m") ? LINE_START : syntax;
  if (syntax === "$") return flags.includes("m") ? LINE_END : TEXT_END;
  // To JavaScript a reference to a group that took no part matches the empty text, and to PCRE nothing.
  const group = /^\\(?:k(<.+>)|(\d))$/.exec(syntax);
  return group && maySkipGroup ? `(?(${group[1] ?? group[2]})${syntax})` : syntax;
}

/** A range such as `\u0080-\uffff` holds all halves, and so every emoji. */
function withAllEmoji(translated: string): string {
  const isRangeOverHalves = /^\[.*-(?:\\u[efEF]|[\ue000-\uffff])/s.test(translated);
  return isRangeOverHalves
    ? translated.replace(/^\[\^?/, (opening) => opening + BEYOND_16_BITS.slice(1, -1))
    : translated;
}

function printParts(parts: readonly Part[], flags: string): string {
  const maySkipGroup = parts.some(
    ({ syntax, repeat }) => syntax === "|" || (syntax === ")" && /^[?*]|^\{0/.test(repeat)),
  );
  const printed = parts.map((part) => {
    const { syntax, character = "", repeat } = part;
    if (syntax) return translateSyntax(syntax, flags, maySkipGroup) + repeat;
    let translated = translateCharacter(character, flags);
    if (takesHalves(part, flags) !== translated.startsWith("[^") && !flags.includes("u"))
      translated = withAllEmoji(translated);
    const inEachCase = flags.includes("i") ? spellOutCases(character, translated, flags) : undefined;
    return inEachCase ? `(?-i:${inEachCase}${repeat})` : translated + repeat;
  });
  const kept = flags.replace(/[^ims]/g, "");
  return portablePattern(`${kept && `(?${kept})`}${printed.join("")}`);
}

/** A JavaScript pattern for the server, which takes an emoji for one character whatever the flags. */
export const translatePattern = (source: string, flags: string): string =>
  printParts(splitPattern(source, flags), flags);

const PCRE_ONLY = /\\[AzZGhHRQKXNVae]|\\[xo]\{|\\[pP][A-Z]|\\g[{<\d]|\[:\^?[a-z]+:\]|\[\^?\]/;

/** Whether a pattern that is given as text has syntax that only PCRE has. It then keeps PCRE's meaning throughout. */
export function isWrittenForPcre(source: string): boolean {
  const unescaped = source.replaceAll("\\\\", "_");
  if (/\(\?[ims-]+:/.test(unescaped)) return true;
  return !isValidPattern(source, "u") && (!isValidPattern(source, "") || PCRE_ONLY.test(unescaped));
}

/** JSON Schema's patterns are JavaScript's, under the `u` flag. */
export const translateStandardPattern = (source: string): string =>
  isWrittenForPcre(source) ? portablePattern(source) : translatePattern(source, "u");

/** The same parts, with each one that takes halves content with half as many characters. */
function halveCounts(parts: readonly Part[], flags: string): Part[] | undefined {
  const openGroups: string[] = [];
  const halved: Part[] = [];
  for (const part of parts) {
    if (part.syntax?.startsWith("(")) openGroups.push(part.syntax);
    if (part.syntax === ")") openGroups.pop();
    if (part.syntax?.startsWith("\\") && part.syntax !== "\\b") return undefined;
    if (!takesHalves(part, flags) || part.repeat.startsWith("*")) {
      halved.push(part);
      continue;
    }
    // A lookbehind must keep its length, and to match more in a negated part is to accept less.
    if (openGroups.some((opening) => /^\(\?(?:!|<[=!])/.test(opening))) return undefined;
    const [, least = "1", comma, most = ""] = /^\{(\d+)(,?)(\d*)/.exec(part.repeat) ?? [];
    const isOpen = part.repeat.startsWith("+");
    halved.push({ ...part, repeat: isOpen ? "*" : `{${Number(least) >> 1},${comma ? most : least}}` });
  }
  return halved;
}

/** PCRE looks behind only by a fixed length. */
const VARYING_LOOKBEHIND = /\(\?<[=!](?:\\.|\[(?:\\.|[^\]\\])*\]|[^)\\[])*?(?:[*+?]|\{\d*,)/;

function isBeyondPcre(source: string, flags: string, parts: readonly Part[]): boolean {
  if (flags.includes("v") || VARYING_LOOKBEHIND.test(source)) return true;
  const namesHalf = ({ character = "", repeat }: Part) =>
    HALF.test(character) && (repeat !== "" || !/^(?:[\u{10000}-\u{10ffff}]|(?:\\u\w{4}){2})$/u.test(character));
  return !flags.includes("u") && parts.some(namesHalf);
}

/** What the server can check of a `RegExp`. */
export interface RegExpRules {
  readonly pattern?: string;
  /** What a text with an emoji may keep in the place of `pattern`. */
  readonly allowance?: Document;
  /** Why these accept more than the `RegExp` does. */
  readonly loss?: string;
}

export function translateRegExp(given: string, flags: string): RegExpRules {
  const source = flags.includes("y") ? `(?<![^])(?:${given})` : given;
  const parts = splitPattern(source, flags);
  if (isBeyondPcre(source, flags, parts))
    return { loss: "needs a part of JavaScript's regular expressions that the server lacks" };
  const pattern = printParts(parts, flags);
  const mayCount = parts.some((part) => takesHalves(part, flags) || part.syntax === "\\B");
  if (flags.includes("u") || !mayCount || !countsHalves(pattern)) return { pattern };
  const halved = halveCounts(parts, flags);
  return {
    pattern,
    allowance: { pattern: BEYOND_16_BITS, ...(halved && { allOf: [{ pattern: printParts(halved, flags) }] }) },
    loss: "counts an emoji as two characters, which the server cannot, so text with one is checked loosely; add the u flag",
  };
}
