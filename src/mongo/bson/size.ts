import { BSON, type Document } from "mongodb";
import { spend } from "../work/meter.js";
import { FIXED_SIZES } from "./elements.js";
import { listNames, listValues } from "./fields.js";
import { bytesOf } from "./lazy.js";
import { isDocument, TYPE_NUMBERS, typeOf } from "./type.js";

/** A length in front, and a zero at the end. */
const FRAME_BYTES = 5;
/** The type in front of a field's name, and the zero after it. */
const FIELD_BYTES = 2;

/** The bytes that a typed value takes. Unlike the bson package, it leaves a lazy document's parts unread, and takes a field named `_bsontype`. */
export function byteSize(value: unknown): number {
  spend(1);
  const type = typeOf(value);
  if (type === "string") return FRAME_BYTES + Buffer.byteLength(value as string);
  if (type === "object" || type === "array")
    return bytesOf(value as object)?.length ?? containerSize(value as Document);
  return FIXED_SIZES[TYPE_NUMBERS[type] & 0xff] ?? BSON.calculateObjectSize({ "": value }) - FRAME_BYTES - FIELD_BYTES;
}

function containerSize(container: Document): number {
  let size = FRAME_BYTES;
  if (!Array.isArray(container)) {
    for (const name of listNames(container)) size += FIELD_BYTES + Buffer.byteLength(name) + byteSize(container[name]);
    return size;
  }
  // An item's name is its index. Making a text of each would take most of the time.
  let digits = 1;
  for (let index = 0; index < container.length; index++) {
    if (index === 10 ** digits) digits++;
    size += FIELD_BYTES + digits + byteSize(container[index]);
  }
  return size;
}

/** How many values this one holds, itself included. The driver's time to send it goes by that, more than by its bytes. */
export function countValues(value: unknown): number {
  spend(1);
  let count = 1;
  if (Array.isArray(value) || isDocument(value)) for (const inner of listValues(value)) count += countValues(inner);
  return count;
}
