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

/**
 * The message as a sentence with no gap: "must be 18, got ␣" is "must be 18", "␣ is too young" is "This value is too
 * young", and another field's value is that field's name. `field` is the one that the message is about.
 */
export function closeGaps(marked: string, field = ""): string {
  if (!marked.includes(OPEN)) return marked;
  const text = withoutAsides(marked);
  if (text.replace(GAP, "").trim() === "") return "";
  const closed = text.replace(GAP, (_, otherField: string, at: number) => {
    const wordBefore = /([\p{L}\d_]+)\s+$/u.exec(text.slice(0, at))?.[1]?.toLowerCase();
    const isNamedAlready = wordBefore === "value" || wordBefore === (otherField || field).toLowerCase();
    if (isNamedAlready) return "";
    if (otherField) return otherField;
    return at === 0 ? "This value" : "this value";
  });
  return closed.replace(/ +(?=[ ,.;:!?]|$)/g, "");
}
