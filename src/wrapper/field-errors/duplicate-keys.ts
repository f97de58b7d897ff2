import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { serialize } from "../../mongo/bson/versions.js";

const DUPLICATE_KEY = 11_000;

export const isDuplicateKey = ({ code }: Document): boolean => code != null && Number(code) === DUPLICATE_KEY;

const TEXT = / index: (.*?)(?: collation: \{.*?\})? dup key: \{ (.*) \}/s;

/** Strings, the brackets of nested values, and what stands before a later field's value. */
const TOKEN = /".*?"(?=, | [}\]]|$)|[{}[\]]|, ([^\s"{}[\],:][^"{}[\],:]*): /gs;

/** The names in `a: "x", b.c: { d: 1 }`. */
function namesIn(key: string): string[] {
  const names = [key.slice(0, key.indexOf(": "))];
  let depth = 0;
  for (const [token, name] of key.matchAll(TOKEN)) {
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    if (name !== undefined && depth === 0) names.push(name);
  }
  return names;
}

/** Its bytes are searched, as what was sent may be a document of Mongoose, which has cycles. */
function sentBytes(sent: unknown): Buffer {
  return Buffer.from(serialize({ sent }, { ignoreUndefined: true }));
}

/**
 * The server does not escape the strings in its text, so a value can look like a further field. An index that has its
 * default name, such as `a_1_b_-1`, settles that. Under another name, the write that was sent does.
 */
function fieldsInText(text: string, sent: unknown): string[] {
  const [, indexName = "", key] = TEXT.exec(text) ?? [];
  if (key === undefined) return [];
  const [first = "", ...later] = namesIn(key);
  const named = indexName.split(/_-?1(?:_|$)/);
  const isDefaultName = named.pop() === "" && named[0] === first && named.every((name) => key.includes(`${name}: `));
  if (isDefaultName) return named;
  if (later.length === 0) return [first];
  const bytes = sentBytes(sent);
  return [first, ...later.filter((name) => !bytes.includes(`, ${name}: `))];
}

/** The fields of the unique index. In a batch the driver drops `keyPattern`, and they are only in the server's text. */
export function duplicateFields({ keyPattern, errmsg, message, op }: Document): string[] {
  const fields = isDocument(keyPattern) ? Object.keys(keyPattern) : fieldsInText(String(errmsg ?? message), op);
  // These two stand for the words of a text index.
  return fields.filter((name) => name !== "" && name !== "_fts" && name !== "_ftsx");
}
