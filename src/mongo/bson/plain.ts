import type { Document } from "mongodb";
import { tagOf } from "./type.js";
import { MAX_BYTES } from "./typed.js";
import { getBsonVersion, OWN_VERSION } from "./versions.js";

// Most documents hold nothing that the driver changes on the way: no undefined, function, Map, class or toBSON. Those
// are typed as they stand, which saves serializing them and reading them back.

/** As deep as a server stores a document, counted from 0. It also ends a cycle. */
const DEEPEST = 179;
const UNCHANGED_TAGS: ReadonlySet<unknown> = new Set(["ObjectId", "Int32", "Double", "Decimal128"]);

/** More than a field or an item takes beside its name and its text. */
const ELEMENT_BYTES = 32;
const MOST_BYTES_PER_CHARACTER = 3;
/** A whole number, which adds up faster than Infinity. */
const UNBOUNDED = MAX_BYTES + 1;

function isPlainScalar(value: object, prototype: unknown): boolean {
  if (prototype === Date.prototype) return !Number.isNaN((value as Date).getTime());
  return UNCHANGED_TAGS.has(tagOf(value)) && getBsonVersion(value) === OWN_VERSION;
}

/** Documents repeat their names, and comparing one with a known name costs far less than reading it. */
const NAME_SLOTS = 256;
const plainNames: string[] = Array(NAME_SLOTS).fill("");

/** The bson package refuses a NUL, replaces half of a surrogate pair, and gives these two names a meaning. */
function isPlainName(name: string): boolean {
  const slot = (name.charCodeAt(0) * 7 + name.length) & (NAME_SLOTS - 1);
  if (plainNames[slot] === name) return true;
  if (name === "_bsontype" || name === "__proto__" || name.includes("\0") || !name.isWellFormed()) return false;
  plainNames[slot] = name;
  return true;
}

/** At least the bytes that a value takes, and unbounded where the driver would not send it just as it is. */
function plainBytes(value: unknown, depth: number): number {
  if (typeof value === "string") return value.isWellFormed() ? value.length * MOST_BYTES_PER_CHARACTER : UNBOUNDED;
  if (typeof value === "number" || typeof value === "boolean" || value === null) return 0;
  return typeof value === "object" ? objectBytes(value, depth) : UNBOUNDED;
}

function objectBytes(value: object, depth: number): number {
  if (depth > DEEPEST || (value as Document).toBSON !== undefined) return UNBOUNDED;
  let bytes = 0;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      bytes += ELEMENT_BYTES + plainBytes(value[index], depth + 1);
      if (bytes > MAX_BYTES) return UNBOUNDED;
    }
    return bytes;
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype) return isPlainScalar(value, prototype) ? 0 : UNBOUNDED;
  // The driver sends only what is enumerable, and a check would see the rest too.
  let unsent = Object.getOwnPropertyNames(value).length;
  for (const name in value) {
    unsent--;
    bytes += ELEMENT_BYTES + name.length * MOST_BYTES_PER_CHARACTER + plainBytes((value as Document)[name], depth + 1);
    if (bytes > MAX_BYTES || !isPlainName(name)) return UNBOUNDED;
  }
  return unsent === 0 ? bytes : UNBOUNDED;
}

/** Whether the driver would surely send this document, and just as it is. */
export const isPlain = (document: Document): boolean => plainBytes(document, 0) <= MAX_BYTES;

const NOT_PLAIN = Symbol("not plain");

function copy(value: unknown, depth: number): unknown {
  if (typeof value === "string") return value.isWellFormed() ? value : NOT_PLAIN;
  if (typeof value === "number" || typeof value === "boolean" || value === null) return value;
  if (typeof value !== "object" || depth > DEEPEST || (value as Document).toBSON !== undefined) return NOT_PLAIN;
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    for (const given of value) {
      const item = copy(given, depth + 1);
      if (item === NOT_PLAIN) return NOT_PLAIN;
      items.push(item);
    }
    return items;
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype) {
    if (!isPlainScalar(value, prototype)) return NOT_PLAIN;
    return prototype === Date.prototype ? new Date(value as Date) : value;
  }
  // A spread takes over the object's shape at once, and then only what is nested has to be replaced.
  const fields: Document = { ...value };
  for (const name of Object.keys(fields)) {
    const given: unknown = fields[name];
    const field = copy(given, depth + 1);
    if (field === NOT_PLAIN || !isPlainName(name)) return NOT_PLAIN;
    if (field !== given) fields[name] = field;
  }
  return fields;
}

/** A typed copy that keeps JavaScript's numbers, or `undefined` where only the serializer can tell what is sent. */
export function plainCopy(document: Document): Document | undefined {
  const copied = copy(document, 0);
  return copied === NOT_PLAIN ? undefined : (copied as Document);
}
