import { getOrCreate } from "../../util/memoize.js";
import {
  BEYOND_ASCII,
  type CodePoints,
  complement,
  EVERYTHING,
  fromHex,
  membersOf,
  merged,
  only,
  type Range,
  union,
  without,
} from "./code-points.js";
import { Unsupported } from "./tree.js";

/**
 * Characters in common use whose category, script and case are the same in the server's Unicode 7 as in today's
 * Unicode. Nothing is assumed about the others.
 */
export const SETTLED = fromHex(
  [
    "0-24f 259 2b0-36f 384-38a 38c 38e-3a1 3a3-52f 531-556 561-587 5d0-5ea 621-65f 900-950 958-97f e01-e3a e3f-e5b",
    "1e00-1eff 2000-2064 20a0-20bd 2100-2131 2190-23fa 2460-24b5 24ea-27bf 3000-303f 3041-3096 3099-30ff 4e00-9fcc ac00-d7a3",
    "fe00-fe0f ff01-ff9f 1f300-1f32c 1f330-1f37d 1f380-1f3ce 1f400-1f4fe 1f600-1f642 1f645-1f6c5",
  ].join(" "),
);

const UNSETTLED = complement(SETTLED);

/** Which scripts share these changes from one version of Unicode to the next. */
const COMBINING_MARKS = fromHex("300-36f");

const CATEGORY = /^(?:C[cfnos]?|L[lmotu&]?|M[cen]?|N[dlo]?|P[cdefios]?|S[ckmo]?|Z[lps]?)$/;
const SCRIPT = /^(?:Arabic|Armenian|Cyrillic|Devanagari|Greek|Han|Hangul|Hebrew|Hiragana|Katakana|Latin|Thai)$/;

/** A set that is right for all characters but the doubtful ones. */
export interface Estimate {
  readonly set: CodePoints;
  readonly doubtful: CodePoints;
}

let settledTexts: string[] | undefined;

function settledWith(property: string): CodePoints {
  settledTexts ??= SETTLED.map((range) => String.fromCodePoint(...membersOf([range])));
  const runs = new RegExp(`\\p{${property}}+`, "gu");
  const toRange = (run: string): Range => [run.codePointAt(0) as number, lastPoint(run)];
  return merged(settledTexts.flatMap((text) => (text.match(runs) ?? []).map(toRange)));
}

const lastPoint = (text: string) => [...text.slice(-2)].at(-1)?.codePointAt(0) as number;

function estimateProperty(name: string): Estimate {
  if (name === "Any") return { set: EVERYTHING, doubtful: [] };
  if (CATEGORY.test(name)) return { set: settledWith(name === "L&" ? "LC" : name), doubtful: UNSETTLED };
  if (!SCRIPT.test(name)) throw new Unsupported();
  // PCRE2, in newer servers, also counts the characters that a script shares with others.
  const set = settledWith(`Script=${name}`);
  return { set, doubtful: union(UNSETTLED, COMBINING_MARKS, without(settledWith(`Script_Extensions=${name}`), set)) };
}

const properties = new Map<string, Estimate>();

export function unicodeProperty(name: string): Estimate {
  return getOrCreate(properties, name, () => estimateProperty(name));
}

/** For a range wider than this, it is quicker to go through the letters that have another case. */
export const ABOUT_ALL_CASED = 1000;

let casesByPoint: Map<number, Range[]> | undefined;

function findCases(): Map<number, Range[]> {
  const byFolded = new Map<string, Range[]>();
  // The Turkish dotted and dotless i have no other case in PCRE, and the last range has no letters with case.
  for (const point of membersOf(without(SETTLED, fromHex("130-131 2190-feff")))) {
    const character = String.fromCodePoint(point);
    const upper = character.toUpperCase();
    const folded = (upper.length === character.length ? upper : character).toLowerCase();
    byFolded.set(folded, [...(byFolded.get(folded) ?? []), ...only(point)]);
  }
  const families = [...byFolded.values()].filter((family) => family.length > 1);
  return new Map(families.flatMap((family) => family.map(([point]) => [point, family] as const)));
}

/** No version of Unicode gives these another case. */
const SPACES = fromHex("a0 1680 2000-200a 2028-2029 202f 205f 3000 feff");

/** What a set matches under `(?i)`. */
export function inAnyCase(set: CodePoints): Estimate {
  casesByPoint ??= findCases();
  const ranges = [...set];
  for (const [first, last] of set) {
    for (const point of last - first < ABOUT_ALL_CASED ? membersOf([[first, last]]) : casesByPoint.keys()) {
      if (first <= point && point <= last) ranges.push(...(casesByPoint.get(point) ?? []));
    }
  }
  const letters = without(set, SPACES);
  const isSettled = letters.every(([first, last]) => SETTLED.some(([from, to]) => from <= first && last <= to));
  const isAscii = letters.every(([, last]) => last < 0x80);
  if (isAscii) return { set: merged(ranges), doubtful: [] };
  return { set: merged(ranges), doubtful: isSettled ? UNSETTLED : BEYOND_ASCII };
}
