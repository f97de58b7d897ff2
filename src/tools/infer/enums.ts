// Tells a closed set of words from any other text. A wrong enum puts data into a schema and refuses good documents, so doubt means no.
import { leadsToSecret } from "../../messages/privacy/field-names.js";
import type { Steps } from "../../mongo/bson/fields.js";
import { isMarkerOfNothing } from "../fixes/markers.js";
import { isRare } from "./rarity.js";
import type { TextCounts } from "./text-counts.js";

export interface FoundEnum {
  /** Each with its count, in the order of the alphabet. */
  readonly members: readonly (readonly [string, number])[];
  /** How many texts are none of them. */
  readonly leftOut: number;
  /** How many different ones those are, at least. */
  readonly leftOutValues: number;
}

const FEWEST_DOCUMENTS = 30;
const MOST_MEMBERS = 20;
/** The mean count of a member. */
const FEWEST_REPEATS = 10;
/** Rare values that together are more than this many in a hundred are the tail of an open set. */
const LONGEST_TAIL_PERCENT = 5;

/** The last word of a name whose values are an open set, however few have been seen. */
const OPEN_SET_WORD = new RegExp(
  `^(?:${[
    "(?:user|customer|account)?id|uuid|guid|key|ref|sku|slug|hash|url|uri|path|host",
    "\\w*name|first|last|login|e?mail|phone|address|street|city",
    "user|author|owner|assignee|manager|customer|employee|patient|person|contact|sender|recipient|by",
    "note|comment|description|message|text|body|title|subject|summary|remark",
  ].join("|")})s?$`,
);

/** Up to three words, each starting with a letter. That leaves out numbers, dates, addresses and sentences. */
const FEW_WORDS = /^(?:\(?\p{L}[\p{L}\p{M}\d_+#'/.-]*\)?(?:$| (?:[&/-] )?)){1,3}$/u;
/** As in an identifier or a date: a long number, two numbers, one that stands apart, or more letters than a word has. */
const GENERATED = /\d{3}|\d\D+\d|[-_/.#]\d|\p{L}{21}/u;

const isWordLike = (text: string) => FEW_WORDS.test(text) && !GENERATED.test(text);

/** As `user1` and `user2` are. */
function areNumbered(texts: readonly string[]): boolean {
  return new Set(texts.map((text) => text.replace(/\d+/g, "0"))).size < texts.length;
}

function mayBeEnum(steps: Steps): boolean {
  const names = steps.filter((step) => step !== "*");
  const words = names.at(-1)?.match(/[A-Z]?[a-z]+|[A-Z]+s?(?![a-z])/g) ?? [];
  const lastWord = words.at(-1)?.toLowerCase() ?? "";
  return !leadsToSecret(names) && !OPEN_SET_WORD.test(lastWord);
}

/** The texts at a path as an enum, if they are a few, often repeated words. */
export function findEnum(texts: TextCounts, steps: Steps, outliers: number): FoundEnum | undefined {
  const { counts, total, documents } = texts;
  if (!counts || documents < FEWEST_DOCUMENTS || !mayBeEnum(steps)) return undefined;
  const members = [...counts].filter(([, count]) => !isRare(count, total, outliers));
  if (members.length > MOST_MEMBERS || total < members.length * FEWEST_REPEATS) return undefined;
  const words = members.map(([text]) => text).filter((text) => !isMarkerOfNothing(text));
  // One value is no sign that there cannot be another.
  if (words.length < 2 || !words.every(isWordLike) || areNumbered(words)) return undefined;

  const leftOut = members.reduce((rest, [, count]) => rest - count, total);
  const uncounted = [...counts.values()].reduce((rest, count) => rest - count, total);
  if (uncounted > 0 && !isRare(uncounted, total, outliers)) return undefined;
  const leftOutValues = counts.size - members.length + Math.min(uncounted, 1);
  const isShortTail = leftOutValues <= MOST_MEMBERS && isRare(leftOut, total, LONGEST_TAIL_PERCENT);
  if (!isShortTail && !isRare(leftOut, total, outliers)) return undefined;
  return { members: members.sort(([left], [right]) => (left < right ? -1 : 1)), leftOut, leftOutValues };
}
