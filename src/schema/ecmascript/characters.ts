import { type CodePoints, fromHex, has, membersOf, merged, only } from "../../mongo/pattern/code-points.js";
import { tryParse } from "../../mongo/pattern/parse.js";
import { isValidPattern, portablePattern } from "../portable-pattern.js";
import { DOT, SPACES } from "./spellings.js";

// One part of a JavaScript pattern that matches one character, for PCRE. Where in doubt, JavaScript's engine is asked.

export const ESCAPE = String.raw`\\u[\da-fA-F]{4}|\\x[\da-fA-F]{2}|\\c[a-zA-Z]|\\[0-7]{1,3}|\\.`;
export const UNICODE_ESCAPE = String.raw`\\[pPu]\{[^{}]*\}|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|${ESCAPE}`;

const ALL_SPACES = [...membersOf(fromHex("9-d 20 a0 1680 2000-200a 2028-2029 202f 205f 3000 feff"))];
const KNOWN_ESCAPE = /^\\(?:[bdDfnrsStwW]|[^a-zA-Z]|..+)$/su;

/** Tells which characters a part matches. A pattern that is given as text may be invalid under the `u` flag. */
export function createTester(part: string, flags: string): (point: number) => boolean {
  const expression = new RegExp(`^${part}$`, isValidPattern(part, flags) ? flags : flags.replace("u", ""));
  return (point) => expression.test(String.fromCodePoint(point));
}

function printPoint(point: number): string {
  const character = String.fromCodePoint(point);
  return /[a-zA-Z]/.test(character) ? character : `\\x{${point.toString(16)}}`;
}

function printMembers(points: readonly number[]): string {
  const set: CodePoints = merged(points.flatMap(only));
  return set.map(([first, last]) => printPoint(first) + (first === last ? "" : `-${printPoint(last)}`)).join("");
}

/** To JavaScript an unknown escape, such as `\A`, is just its letter. */
function translateEscape(escapeText: string): string {
  if (escapeText === "\\v") return "\\x0b";
  if (!escapeText.startsWith("\\") || KNOWN_ESCAPE.test(escapeText)) return escapeText;
  return `\\x${escapeText.charCodeAt(1).toString(16)}`;
}

function translateClass(text: string, flags: string): string {
  const opening = text.startsWith("[^") ? "[^" : "[";
  const member = new RegExp(`${flags.includes("u") ? UNICODE_ESCAPE : ESCAPE}|.`, "gsu");
  const members: string[] = text.slice(opening.length, -1).match(member) ?? [];
  if (members.length === 0) return opening === "[" ? "[^\\s\\S]" : "[\\s\\S]";
  if (members.includes("\\S")) {
    // Such a class holds all characters or none, apart from some spaces.
    const matches = createTester(text, flags);
    const exceptions = ALL_SPACES.filter((point) => matches(point) !== (opening === "["));
    if (exceptions.length === 0) return `${opening}\\s\\S]`;
    return `${opening === "[" ? "[^" : "["}${printMembers(exceptions)}]`;
  }
  const translated = members.map((one, index) => {
    const [before, after] = [members[index - 1], members[index + 1]];
    if (one === "\\s") return SPACES;
    // The last of the spaces is a character, which a hyphen after it would make the start of a range.
    if (one === "-" && before === "\\s") return "\\-";
    // To PCRE, `[:` and `[.` can open a named class.
    const opensName = index === 0 ? /[:.=]/.test(one) && one === members.at(-1) : before === "[" && /^[:.=]$/.test(one);
    return opensName && one.length === 1 && after !== undefined ? `\\${one}` : translateEscape(one);
  });
  return `${opening}${translated.join("")}]`;
}

export function translateCharacter(part: string, flags: string): string {
  if (part === ".") return flags.includes("s") ? part : DOT;
  if (part === "\\s") return `[${SPACES}]`;
  if (part === "\\S") return `[^${SPACES}]`;
  return part.startsWith("[") ? translateClass(part, flags) : translateEscape(part);
}

/** Letters with a third form, such as "k" and the Kelvin sign, which the engines do not fold alike. */
const ODD_LETTERS = [...membersOf(fromHex("6b 73 df e5 17f 3b8 3c9 3f4 1e9e 2126 212a 212b"))];
const CASED_BLOCKS = fromHex("41-58f 10a0-13ff 1c80-1fff 2126-24e9 2c00-2d2d a640-abbf ff21-ff5a");

function foldsAlike(part: string, translated: string, flags: string): boolean {
  const matches = createTester(part, flags);
  const root = tryParse(`(?i)${portablePattern(translated)}`);
  // Our parser leaves out `\p{Lu}` and its like, which servers do not fold.
  if (!root) return false;
  const node = root.branches[0]?.[0];
  return node?.kind !== "set" || ODD_LETTERS.every((point) => has(node.set, point) === matches(point));
}

/** Under the `i` flag: a class with each case written out, for a part that PCRE would fold otherwise than JavaScript. */
export function spellOutCases(part: string, translated: string, flags: string): string | undefined {
  if (foldsAlike(part, translated, flags)) return undefined;
  const asClass = translated.startsWith("[") ? translated : `[${translated}]`.replace("[\\W]", "[^\\w]");
  const opening = asClass.startsWith("[^") ? "[^" : "[";
  const [inAnyCase, asWritten] = [createTester(part, flags), createTester(part, flags.replace("i", ""))];
  const isListed = opening === "[";
  const added = [...membersOf(CASED_BLOCKS)].filter(
    (point) => inAnyCase(point) === isListed && asWritten(point) !== isListed,
  );
  return `${opening}${printMembers(added)}${asClass.slice(opening.length).replace(/^-/, "\\-")}`;
}
