import type { Document } from "mongodb";
import { identityKey } from "../../mongo/bson/compare.js";
import { getField } from "../../mongo/bson/fields.js";
import { listWithin, literal, quoted } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import { promoted } from "../../mongo/bson/typed.js";

// A long value is clipped at its end, which may be just where it has changed. Here the parts that are the same go instead.

const SHORT = 100;
const LONGEST_LIST = 600;
const CHARACTERS_BEFORE = 20;

const keyOf = (value: unknown) => identityKey(promoted(value));

const isShort = (value: unknown) => literal(value, SHORT) === literal(value, 10 * SHORT);

function listed<Part>(changed: readonly Part[], total: number, print: (part: Part) => string): string {
  const unchanged = total > changed.length ? `… ${total - changed.length} unchanged` : "";
  return [listWithin(changed, LONGEST_LIST, print), unchanged].filter(Boolean).join(", ");
}

/** The members of `list` that `other` lacks, or has fewer times. */
function onlyIn(list: readonly unknown[], other: readonly unknown[]): unknown[] {
  const spare = new Map<string, number>();
  for (const key of other.map(keyOf)) spare.set(key, (spare.get(key) ?? 0) + 1);
  return list.filter((member) => {
    const key = keyOf(member);
    const left = spare.get(key) ?? 0;
    spare.set(key, left - 1);
    return left <= 0;
  });
}

function listText(list: unknown[], other: unknown[]): string {
  const [own, others] = [onlyIn(list, other), onlyIn(other, list)];
  if (own.length + others.length === 0) return literal(list, LONGEST_LIST);
  const isOneEdited = own.length === 1 && others.length === 1;
  return `[${listed(own, list.length, (member) => textBeside(member, isOneEdited ? others[0] : undefined))}]`;
}

function documentText(document: Document, other: Document): string {
  const names = Object.keys(document);
  const changed = names.filter(
    (name) => !Object.hasOwn(other, name) || keyOf(document[name]) !== keyOf(getField(other, name)),
  );
  const field = (name: string) =>
    `${/^[\w$]+$/.test(name) ? name : quoted(name)}: ${textBeside(document[name], getField(other, name))}`;
  return `{${listed(changed, names.length, field)}}`;
}

function stringText(text: string, other: string): string {
  let same = 0;
  while (same < text.length && text[same] === other[same]) same++;
  const start = same - CHARACTERS_BEFORE;
  return quoted(start > CHARACTERS_BEFORE ? `…${text.slice(start)}` : text, SHORT);
}

/** A value as it is shown beside another: whole where both are short, and otherwise by the parts in which it differs. */
export function textBeside(value: unknown, other: unknown): string {
  if (isShort(value) && isShort(other)) return literal(value, SHORT);
  if (Array.isArray(value) && Array.isArray(other)) return listText(value, other);
  if (isDocument(value) && isDocument(other)) return documentText(value, other);
  if (typeof value === "string" && typeof other === "string") return stringText(value, other);
  return literal(value, SHORT);
}
