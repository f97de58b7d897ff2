// Finds the fields of a duplicate key. In a batch they are only in the server's text, which reads like:
// E11000 duplicate key error collection: shop.users index: email_1 dup key: { email: "a@b.c" }
import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { serialize } from "../../mongo/bson/versions.js";

const DUPLICATE_KEY = 11_000;

export const isDuplicateKey = ({ code }: Document): boolean => code != null && Number(code) === DUPLICATE_KEY;

const KEY_START = " dup key: { ";

/** The text of a clustered collection names no index for its `_id`. */
const INDEX_NAME = / index: (.*?)(?: collation: \{.*)?$/s;

/** One field and its kind in an index's default name, such as `a_1_b_text`. */
const NAME_PART = /(.+?)_(-?1|text|2dsphere|2d)(?:_|$)/gy;

/** Strings, the brackets of nested values, and what stands before a later field's value. */
const TOKEN = /".*?(?:"(?=, | [}\]])|$)|[{}[\]]|, ([^\s"{}[\],:][^"{}[\],:]*): /gs;

/** The server's limit for a compound index. */
const MOST_FIELDS = 32;

/** In the key of a text index, these two names stand for all its text fields. */
const TEXT_WORD = "_fts";
const TEXT_WEIGHT = "_ftsx";

/** The names after the first in `a: "x", b.c: { d: 1 }`. */
function readLaterNames(key: string): string[] {
  const names: string[] = [];
  let depth = 0;
  for (const [token, name] of key.matchAll(TOKEN)) {
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    if (name !== undefined && depth === 0) names.push(name);
    if (names.length === MOST_FIELDS) break;
  }
  return names;
}

interface IndexField {
  readonly name: string;
  readonly isText: boolean;
}

/** The fields in an index's default name. Empty for a name that its author chose. */
function parseIndexName(indexName: string): IndexField[] {
  const parts = [...indexName.matchAll(NAME_PART)];
  if (parts.map(([whole]) => whole).join("") !== indexName) return [];
  return parts.map(([, name = "", kind]) => ({ name, isText: kind === "text" }));
}

/**
 * The server does not escape the strings in its text, so a value can look like a further field. The index's default
 * name tells the real fields. Under another name, a field counts only if its text is not in the write that was sent.
 */
function parseKeyNames(key: string, fields: readonly IndexField[], sent: unknown): string[] {
  const first = key.slice(0, key.indexOf(": "));
  const named = fields.map(({ name, isText }) => (isText ? TEXT_WORD : name));
  if (named[0] === first && named.every((name) => key.includes(`${name}: `))) return named;
  const later = readLaterNames(key);
  if (later.length === 0) return [first];
  // The write is searched as bytes, because it may be a document of Mongoose, which has cycles.
  const bytes = Buffer.from(serialize({ sent }, { ignoreUndefined: true }));
  return [first, ...later.filter((name) => !bytes.includes(`, ${name}: `))];
}

/** The key's own names. In a batch the driver drops `keyPattern`, and they are only in the server's text. */
function readKey({ keyPattern, errmsg, message, op }: Document): { names: string[]; fields: IndexField[] } {
  const text = String(errmsg ?? message);
  const keyAt = text.indexOf(KEY_START);
  const indexName = INDEX_NAME.exec(text.slice(0, Math.max(keyAt, 0)))?.[1];
  const fields = parseIndexName(indexName ?? "");
  if (isDocument(keyPattern)) return { names: Object.keys(keyPattern), fields };
  if (keyAt < 0) return { names: [], fields };
  if (indexName === undefined) return { names: ["_id"], fields };
  return { names: parseKeyNames(text.slice(keyAt + KEY_START.length), fields, op), fields };
}

/** The fields of the unique index. Those of a text index are known only from its default name, and else are `""`. */
export function duplicateFields(error: Document): string[] {
  const { names, fields } = readKey(error);
  const textNames = fields.filter(({ name, isText }) => isText && !name.endsWith("$**")).map(({ name }) => name);
  const paths = names.flatMap((name) => (name === TEXT_WORD ? textNames : name));
  const known = paths.filter((path) => path !== "" && path !== TEXT_WEIGHT);
  return known.length === 0 && names.includes(TEXT_WORD) ? [""] : [...new Set(known)];
}
