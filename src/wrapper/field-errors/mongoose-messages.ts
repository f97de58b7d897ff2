// An author's message in an error of Mongoose, without the value that it may quote.
import { inspect } from "node:util";
import type { Document } from "mongodb";
import { closeGaps, gap } from "../../messages/wording/gaps.js";
import { escapeRegExp } from "../../mongo/pattern/escape.js";

/** Mongoose's own messages, which no author of a schema wrote. */
const DEFAULT_MESSAGE = /^(?:Path `|Validator failed for path `|Cast to )|is not a valid enum value for path `/;

/** The ways in which `{VALUE}` or a message's function may have written the value, the longest first. */
function listSpellings({ value, stringValue = "" }: Document): string[] {
  if (value == null || value === "") return ['""', "''", "``"];
  const spellings = [stringValue, inspect(value)];
  if (typeof value.toString === "function") spellings.push(String(value));
  // Mongoose shortens a long text in the message of a length's rule.
  if (typeof value === "string" && value.length > 30) spellings.push(`${value.slice(0, 30)}...`);
  if (value instanceof Date && !Number.isNaN(value.getTime())) spellings.push(value.toISOString());
  return spellings.filter((spelling) => spelling !== "").sort((left, right) => right.length - left.length);
}

/** A longer message holds a user's text, and searching it for words takes quadratic time. */
const LONGEST_MESSAGE = 1000;

/** A shorter part of a value is more likely to be a word or a limit that the author wrote. */
const SHORTEST_PART = 3;

/** The work that one call may spend on messages, in characters. Beyond it, our own words are given. */
const MOST_WORK = 200_000;
const WORK_PER_VALUE = 10;

/** As deep as a server allows, so that a cycle ends. */
const DEEPEST_VALUE = 200;

/** A message that quotes the value more often is not used. */
const MOST_QUOTES = 10;

/** What is left of one call's work. */
export interface MessageBudget {
  left: number;
}

export const createMessageBudget = (): MessageBudget => ({ left: MOST_WORK });

/** A document of Mongoose keeps its fields in `_doc`, and its `toJSON` would copy them all. */
function listInnerValues(value: Document): Iterable<unknown> {
  if (Array.isArray(value)) return value;
  if (value instanceof Map) return value.values();
  if (value.$__ && value._doc) return [value._doc];
  if (ArrayBuffer.isView(value)) return value.byteLength > LONGEST_MESSAGE ? [] : [String(value)];
  return typeof value.toJSON === "function" ? [value.toJSON()] : Object.values(value);
}

/** Adds the texts and numbers in a value to `parts`. False where the budget has run out. */
function collectParts(value: unknown, parts: Set<string>, budget: MessageBudget, depth = 0): boolean {
  budget.left -= WORK_PER_VALUE;
  if (budget.left < 0 || depth > DEEPEST_VALUE) return false;
  if (typeof value === "object" && value !== null) {
    for (const inner of listInnerValues(value)) if (!collectParts(inner, parts, budget, depth + 1)) return false;
  } else if (["string", "number", "bigint"].includes(typeof value)) {
    const part = String(value).trim();
    if (part.length >= SHORTEST_PART && part.length <= LONGEST_MESSAGE) parts.add(part.toLowerCase());
  }
  return true;
}

/** A message's function may have written the value in a way of its own, and `{REGEXP}` gives the pattern. */
function stillQuotes(message: string, { properties }: Document, parts: ReadonlySet<string>): boolean {
  if (properties?.regexp && message.includes(String(properties.regexp))) return true;
  const text = message.toLowerCase();
  const holds = (part: string) => new RegExp(`(?<![\\p{L}\\d])${escapeRegExp(part)}(?![\\p{L}\\d])`, "u").test(text);
  return [...parts].some((part) => text.includes(part) && holds(part));
}

/**
 * Mongoose has filled in the author's message and keeps no template, so the message is searched for the value.
 * The message is not used where a match could be the author's own text, as a short word or the rule's limit could.
 */
function removeValue(error: Document, parts: ReadonlySet<string>): string | undefined {
  let marked: string = error.message;
  for (const spelling of listSpellings(error)) {
    const [first = "", ...rest] = marked.split(spelling, MOST_QUOTES + 2);
    if (rest.length > MOST_QUOTES) return undefined;
    marked = first;
    for (const after of rest) {
      const isInsideWord = /[\p{L}\d]$/u.test(marked) || /^[\p{L}\d]/u.test(after);
      const isSetApart = /(?:^|["'`(]|: |\bgot )$/.test(marked) || /^["'`]/.test(spelling);
      const isShort = /^(?:[\p{L} ]{1,11}|\d{1,3})$/u.test(spelling);
      if (isShort && !isInsideWord && !isSetApart) return undefined;
      marked += (isShort && isInsideWord ? spelling : gap()) + after;
    }
  }
  if (marked.length > LONGEST_MESSAGE) return undefined;
  // An empty value leaves no trace but its spaces.
  if (error.value === "") marked = marked.replace(/^(?= )|(?<= )(?=[ .,!]|$)/g, gap());
  const message = closeGaps(marked);
  return message === "" || stillQuotes(message, error, parts) ? undefined : message;
}

/** `undefined` for Mongoose's default messages, and where the value cannot be taken out. */
export function readCustomMessage(error: Document, budget: MessageBudget): string | undefined {
  const { message, value } = error;
  if (typeof message !== "string" || DEFAULT_MESSAGE.test(message)) return undefined;
  budget.left -= Math.min(message.length, LONGEST_MESSAGE);
  const parts = new Set<string>();
  return collectParts(value, parts, budget) ? removeValue(error, parts) : undefined;
}
