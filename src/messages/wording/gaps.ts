// An author's message may quote values. To take them out and keep a sentence, each is first replaced by a gap.

/** Two characters for private use, around the name of the field whose value stood there. */
const [OPEN, CLOSE] = ["\uE000", "\uE001"];

/** Marks where a value stood. `otherField` names its field, if that is not the one that the message is about. */
export const gap = (otherField = ""): string => OPEN + otherField + CLOSE;

/** A gap, with the quotes or the currency sign that the author has put around the value. */
const GAP = new RegExp(`["'\`“‘«#$€£]?${OPEN}([^${CLOSE}]*)${CLOSE}["'\`”’»]?`, "g");

/** Words that only lead up to a value, as in ", but got 7". */
const LEAD_IN =
  /^(?:\s|[:=]|\b(?:but|and|instead|of|it|its|you|we|this|that|the|your|is|was|are|has|not|got|found|received|given|gave|sent|entered|provided|supplied|have|actual|current|currently|now|value|length)\b)*$/i;

/** Whether a part of the message says nothing but the value. */
const onlyQuotes = (part: string) => part.includes(OPEN) && LEAD_IN.test(part.replace(GAP, ""));

/** Leaves out a bracket or a last clause that is only there to quote. */
function removeAsides(text: string): string {
  const unbracketed = text.replace(/ ?[([]([^()[\]]*)[)\]]/g, (whole, inner: string) =>
    onlyQuotes(inner) ? "" : whole,
  );
  for (const start of unbracketed.matchAll(/[,;:.!]\s|\s[-–—]\s|\s(?=but\s)/g)) {
    const rest = unbracketed.slice(start.index + start[0].length);
    const end = /[.!]$/.exec(rest)?.[0] ?? "";
    if (onlyQuotes(rest.slice(0, rest.length - end.length))) return unbracketed.slice(0, start.index) + end;
  }
  return unbracketed;
}

const matchAnyWord = (words: string) => new RegExp(`^(?:${words.replaceAll(" ", "|")})$`, "i");

const VERB = matchAnyWord(
  "is isn't are aren't was were has have does doesn't must should can cannot can't may will exceeds",
);
/** After these words, a noun has to follow. */
const LEADS_TO_NOUN = matchAnyWord(
  "of to for with from by at than above below under over that because but and or if when",
);
const LEADS_TO_VERB = matchAnyWord("not cannot can't don't doesn't couldn't never must should to");
/** These words can follow "this value". A unit such as "years" cannot. */
const FOLLOWS_NOUN = matchAnyWord("as here now yet again for in on at to from with and or but because");
/** After these words, a value is all that the sentence has to say. */
const LEADS_TO_FACT = matchAnyWord("is are was were has have had only just got received");
/** After these words, the value can simply be left out. */
const NAMES_THE_VALUE = matchAnyWord("value sorry hello hi dear");
const COMMON_IN_ENGLISH = matchAnyWord(
  "the be not too we you your please least most than invalid unknown only got with of for",
);

function isEnglish(text: string): boolean {
  const words = text.match(/[\p{L}']+/gu) ?? [];
  // "was" is German too.
  return words.some((word) => word !== "was" && (COMMON_IN_ENGLISH.test(word) || VERB.test(word)));
}

/** The words on both sides of a gap. Each is empty where there is none, or a mark of punctuation comes first. */
interface Surroundings {
  readonly earlier: string;
  readonly before: string;
  readonly after: string;
}

function readSurroundings(start: string, end: string): Surroundings {
  const [, earlier = "", before = ""] = /(?:([\p{L}']+) )?([\p{L}\d_]+)(?:\s+|=)$/u.exec(start) ?? [];
  return { earlier, before, after: /^\s*([\p{L}'%]+)/u.exec(end)?.[1] ?? "" };
}

/** What takes a gap's place. `undefined` where nothing fits. */
function chooseFiller({ earlier, before, after }: Surroundings, otherField: string): string | undefined {
  const noun = otherField || "this value";
  const followsOwnName = otherField !== "" && before.toLowerCase() === otherField.toLowerCase();
  if (followsOwnName || NAMES_THE_VALUE.test(before)) return "";
  if (after !== "" && !VERB.test(after) && !FOLLOWS_NOUN.test(after)) return undefined;
  if (LEADS_TO_FACT.test(before)) return undefined;
  if (before === "" || LEADS_TO_NOUN.test(before) || LEADS_TO_VERB.test(earlier)) return noun;
  // The word before says what the value is, as in "Unknown role ␣". After "with id", it does not end a sentence.
  return after === "" && LEADS_TO_NOUN.test(earlier) ? undefined : "";
}

/** The spaces, colons and equals signs that led up to a value which is now gone. */
const LEFTOVERS = /=? +(?=[ ,.;:!?]|$)|(?<=\w)=(?= )|^ +|[:=] *$/g;

/**
 * The message as a sentence with no gap: "must be 18, got ␣" is "must be 18", "␣ is too young" is "This value is too
 * young", and another field's value is that field's name. In a language other than English the value is only left out.
 * Empty where no sentence is left.
 */
export function closeGaps(marked: string): string {
  if (!marked.includes(OPEN)) return marked;
  const text = removeAsides(marked);
  const authorsWords = text.replace(GAP, "");
  if (!/\p{L}/u.test(authorsWords)) return "";
  const isInEnglish = isEnglish(authorsWords);
  let isSentence = true;
  const closed = text.replace(GAP, (whole, otherField: string, at: number) => {
    if (!isInEnglish) return otherField;
    const filler = chooseFiller(readSurroundings(text.slice(0, at), text.slice(at + whole.length)), otherField);
    if (filler === undefined) isSentence = false;
    return at === 0 && !otherField ? "This value" : (filler ?? "");
  });
  return isSentence ? closed.replace(LEFTOVERS, "") : "";
}
