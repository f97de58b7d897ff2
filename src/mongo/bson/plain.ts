import type { Document } from "mongodb";
import { tagOf } from "./type.js";
import { OWN_VERSION, versionOf } from "./versions.js";

// Most documents hold nothing that the driver changes on the way: no undefined, function, Map, class or toBSON. Those
// are typed as they stand, which saves serializing them and reading them back.

/** Deeper than any server allows, so that a cycle ends. */
const DEEPEST = 200;
const UNCHANGED_TAGS: ReadonlySet<unknown> = new Set(["ObjectId", "Int32", "Double", "Decimal128"]);

function isPlainScalar(value: object, prototype: unknown): boolean {
  if (prototype === Date.prototype) return !Number.isNaN((value as Date).getTime());
  return UNCHANGED_TAGS.has(tagOf(value)) && versionOf(value) === OWN_VERSION;
}

/** Whether the driver would send this array, document or BSON value just as it is. */
export function isPlain(container: object, depth = 0): boolean {
  if (depth > DEEPEST) return false;
  // The test of each child is written out twice, as a call for each one doubles the time.
  if (Array.isArray(container)) {
    for (let index = 0; index < container.length; index++) {
      const item: unknown = container[index];
      if (typeof item === "number" || typeof item === "string" || typeof item === "boolean" || item === null) continue;
      if (typeof item !== "object" || !isPlain(item, depth + 1)) return false;
    }
    return (container as Document).toBSON === undefined;
  }
  const prototype: unknown = Object.getPrototypeOf(container);
  if (prototype !== Object.prototype) return isPlainScalar(container, prototype);
  for (const name in container) {
    const field: unknown = (container as Document)[name];
    if (typeof field === "number" || typeof field === "string" || typeof field === "boolean" || field === null)
      continue;
    if (typeof field !== "object" || !isPlain(field, depth + 1)) return false;
  }
  return true;
}

const NOT_PLAIN = Symbol("not plain");

function copy(value: unknown, depth: number): unknown {
  // The driver replaces half of a surrogate pair.
  if (typeof value === "string") return value.isWellFormed() ? value : NOT_PLAIN;
  if (typeof value === "number" || typeof value === "boolean" || value === null) return value;
  if (typeof value !== "object" || depth > DEEPEST || (value as Document).toBSON !== undefined) return NOT_PLAIN;
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    for (const item of value) if (items[items.push(copy(item, depth + 1)) - 1] === NOT_PLAIN) return NOT_PLAIN;
    return items;
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype)
    return !isPlainScalar(value, prototype)
      ? NOT_PLAIN
      : prototype === Date.prototype
        ? new Date(value as Date)
        : value;
  const fields: Document = {};
  for (const name of Object.keys(value)) {
    const field = copy((value as Document)[name], depth + 1);
    if (field === NOT_PLAIN || name === "__proto__" || !name.isWellFormed()) return NOT_PLAIN;
    fields[name] = field;
  }
  return fields;
}

/** A typed copy that keeps JavaScript's numbers, or `undefined` where only the serializer can tell what is sent. */
export function plainCopy(document: Document): Document | undefined {
  const copied = copy(document, 0);
  return copied === NOT_PLAIN ? undefined : (copied as Document);
}
