// An author's message may quote values. To take them out and keep a sentence, each is first replaced by a gap.

/** Two characters for private use, around the name of the field whose value stood there. */
const [OPEN, CLOSE] = ["\uE000", "\uE001"];

/** `otherField`: the value is not the one that the message is about, but this field's. */
export const gap = (otherField = ""): string => OPEN + otherField + CLOSE;

/** With the quotes that the author has put around the value. */
const GAP = new RegExp(`["'\`“‘«]?${OPEN}([^${CLOSE}]*)${CLOSE}["'\`”’»]?`, "g");

/** Words that only lead up to a value, as in ", but got 7". */
const LEAD_IN =
  /^(?:\s|[:=]|\b(?:but|and|instead|of|it|its|you|we|this|that|the|your|is|was|are|has|not|got|found|received|given|gave|sent|entered|provided|supplied|have|actual|current|currently|now|value|length)\b)*$/i;

/** Whether a part of the message says nothing but the value. */
const onlyQuotes = (part: string) => part.includes(OPEN) && LEAD_IN.test(part.replace(GAP, ""));

/** Leaves out a bracket or a last clause that is only there to quote. */
function withoutAsides(text: string): string {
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

const anyOf = (words: string) => new RegExp(`^(?:${words.replaceAll(" ", "|")})$`, "i");

const VERB = anyOf("is isn't are aren't was were has have does doesn't must should can cannot can't may will exceeds");
/** These want an object. */
const LEADS_TO_NOUN = anyOf("of to for with from by at than above below under over that because but and or if when");
/** These cannot be counted by a value, as "years" can. */
const FOLLOWS_NOUN = anyOf("as here now yet again for in on at to from with and or but because");
/** After these, a value is all that the sentence has to say. */
const LEADS_TO_FACT = anyOf("is are was were has have had only just");
const NAMES_THE_VALUE = anyOf("value sorry hello hi dear");
const COMMON_IN_ENGLISH = anyOf("the be not too we you your please least most than invalid unknown");

function isEnglish(text: string): boolean {
  const words = text.match(/[\p{L}']+/gu) ?? [];
  return words.some((word) => word !== "was" && (COMMON_IN_ENGLISH.test(word) || VERB.test(word)));
}

/** What takes a gap's place between these two words, of which either may be empty. `undefined` where nothing fits. */
function fillerBetween(before: string, after: string, field: string, otherField: string): string | undefined {
  if (NAMES_THE_VALUE.test(before) || before.toLowerCase() === (otherField || field).toLowerCase()) return "";
  const noun = otherField || "this value";
  // In "Quantity ␣ is too low", the word before it says what the value is.
  if (VERB.test(after)) return before === "" || LEADS_TO_NOUN.test(before) ? noun : "";
  if (after !== "" && !FOLLOWS_NOUN.test(after)) return undefined;
  return LEADS_TO_FACT.test(before) ? undefined : noun;
}

/**
 * The message as a sentence with no gap: "must be 18, got ␣" is "must be 18", "␣ is too young" is "This value is too
 * young", and another field's value is that field's name. `field` is the one that the message is about. In a language
 * other than English the value is only left out. Empty where no sentence is left.
 */
export function closeGaps(marked: string, field = ""): string {
  if (!marked.includes(OPEN)) return marked;
  const text = withoutAsides(marked);
  const authorsWords = text.replace(GAP, "");
  if (!/\p{L}/u.test(authorsWords)) return "";
  const takesWords = isEnglish(authorsWords);
  let isSentence = true;
  const closed = text.replace(GAP, (whole, otherField: string, at: number) => {
    if (!takesWords) return otherField;
    const before = /([\p{L}\d_]+)(?:\s+|=)$/u.exec(text.slice(0, at))?.[1] ?? "";
    const after = /^\s*([\p{L}'%]+)/u.exec(text.slice(at + whole.length))?.[1] ?? "";
    const filler = fillerBetween(before, after, field, otherField);
    if (filler === undefined) isSentence = false;
    return at === 0 && !otherField ? "This value" : (filler ?? "");
  });
  return isSentence ? closed.replace(/=? +(?=[ ,.;:!?]|$)|(?<=\w)=(?= )|^ +|[:=] *$/g, "") : "";
}
