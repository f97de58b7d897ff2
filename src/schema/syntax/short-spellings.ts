import { BSON } from "mongodb";
import { dayExists } from "../../mongo/bson/dates.js";
import { isDocument } from "../../mongo/bson/type.js";

// People write schemas and flags by hand, and leave out quotes, dashes, padding and times. These spellings lose nothing,
// so they are completed for the strict reader. Whatever else is passed on, for it to refuse.

function fullDate(content: unknown): unknown {
  if (Number.isSafeInteger(content)) return BSON.Long.fromNumber(content as number);
  if (typeof content !== "string") return content;
  const day = /^(?:\d{4}|[+-]\d{6})-\d\d-\d\d(?!\d)/.exec(content)?.[0];
  const time = Date.parse(content);
  if (day === undefined || !dayExists(day) || Number.isNaN(time)) return content;
  return BSON.Long.fromNumber(time);
}

function inQuotes(content: unknown): unknown {
  if (Object.is(content, -0)) return "-0";
  return typeof content === "number" ? String(content) : content;
}

/** A number beyond 53 bits has been rounded already. */
const wholeInQuotes = (content: unknown) => (Number.isSafeInteger(content) ? String(content) : content);

function withDashes(content: unknown): unknown {
  if (typeof content !== "string") return content;
  return content.replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/, "$1-$2-$3-$4-$5");
}

function fullBinary(content: unknown): unknown {
  if (!isDocument(content) || typeof content.base64 !== "string") return content;
  const base64 = content.base64.padEnd(Math.ceil(content.base64.length / 4) * 4, "=");
  return { ...content, base64, subType: wholeInQuotes(content.subType ?? "00") };
}

const withOptions = (content: unknown) => (isDocument(content) ? { options: "", ...content } : content);

const COMPLETIONS: ReadonlyMap<string, (content: unknown) => unknown> = new Map([
  ["$date", fullDate],
  ["$numberInt", wholeInQuotes],
  ["$numberLong", wholeInQuotes],
  ["$numberDouble", inQuotes],
  ["$uuid", withDashes],
  ["$binary", fullBinary],
  ["$regularExpression", withOptions],
]);

/** A wrapper's content as Extended JSON spells it. */
export function respelled(wrapper: string, content: unknown): unknown {
  const complete = COMPLETIONS.get(wrapper);
  return complete ? complete(content) : content;
}
