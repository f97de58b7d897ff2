import type { Document, Timestamp } from "mongodb";
import { getField, mapFields } from "../../mongo/bson/fields.js";
import { compareValues } from "../../mongo/bson/order.js";
import { byteSize } from "../../mongo/bson/size.js";
import { typeOf } from "../../mongo/bson/type.js";
import { MAX_BYTES } from "../../mongo/bson/typed.js";
import { currentTimestamp } from "./operators/fields.js";
import { reject } from "./operators/operator.js";

export function isEmptyTimestamp(value: unknown): boolean {
  return typeOf(value) === "timestamp" && (value as Timestamp).toBigInt() === 0n;
}

/** The server fills in a replacement's empty timestamps, at the top level only. */
export function fillEmptyTimestamps(replacement: Document): Document {
  return mapFields(replacement, (value, name) =>
    name !== "_id" && isEmptyTimestamp(value) ? currentTimestamp() : value,
  );
}

/** A whole new document inherits the `_id` of the one that it replaces. */
export function inheritId(original: Document, next: Document): Document {
  return Object.hasOwn(original, "_id") ? { _id: original._id, ...next } : next;
}

/** The server's last checks, and `_id` moved to the front. */
export function finishDocument(original: Document, next: Document, generatedId?: unknown): Document {
  const [before, after] = [getField(original, "_id"), getField(next, "_id")];
  if (before !== undefined && compareValues(before, after) !== 0) reject("_id", "cannot be changed");
  const id = after === undefined ? generatedId : after;
  if (typeOf(id) === "array" || typeOf(id) === "regex") reject("_id", `cannot be of type ${typeOf(id)}`);
  const stored = id === undefined ? { ...next } : { _id: id, ...next };
  for (const name of Object.keys(stored)) {
    const isAdded = name.startsWith("$") && !Object.hasOwn(original, name);
    if (isAdded && !["$ref", "$id", "$db"].includes(name)) reject(name, "is not allowed as a top-level field name");
  }
  if (byteSize(stored) > MAX_BYTES) reject("the updated document", "would be larger than 16 MB");
  return stored;
}
