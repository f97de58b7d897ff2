import { BSON, type BSONSerializeOptions, type Document } from "mongodb";
import { spend } from "../work/meter.js";
import { Deprecated, restorePointers } from "./deprecated.js";
import { FIXED_SIZES } from "./elements.js";
import { listNames, listValues, mapFields, setField } from "./fields.js";
import { getBytes } from "./lazy.js";
import { isDocument, TYPE_NUMBERS, tagOf, typeOf } from "./type.js";
import { isForeign, serialize } from "./versions.js";

/**
 * Options that read BSON without losing a type, whatever the handle's own options say. What they give is called
 * "typed": documents are plain objects, and each value has one certain BSON type.
 */
export const TYPED = {
  raw: false,
  promoteValues: false,
  promoteLongs: false,
  promoteBuffers: false,
  useBigInt64: false,
  bsonRegExp: true,
  // A server keeps text that is not UTF-8, as from mongoimport of a Latin-1 file. Its bad bytes are read as U+FFFD.
  enableUtf8Validation: false,
  // In the default, `{}`, bson would find names such as `constructor`, and leave what they hold as bytes.
  fieldsAsRaw: Object.create(null) as Document,
} as const;

export type SendOptions = Pick<BSONSerializeOptions, "ignoreUndefined" | "serializeFunctions">;

/** The largest document that a server takes. */
export const MAX_BYTES = 16 * 1024 * 1024;

/** The bson package serializes into a shared buffer of this size, and cuts off what does not fit. */
const SERIALIZER_BUFFER_BYTES = 17 * 1024 * 1024;

/** What the driver sends for this document. Its own serializer does the work, so the two agree. */
export function bytesAsSent(document: Document, options: SendOptions = {}): Uint8Array {
  const { ignoreUndefined = false, serializeFunctions = false } = options;
  const bytes = serialize(document, { ignoreUndefined, serializeFunctions });
  if (bytes.length >= SERIALIZER_BUFFER_BYTES) throw new RangeError("the document is larger than 16 MB");
  return bytes;
}

/** A typed copy of that. */
export const asSent = (document: Document, options?: SendOptions): Document =>
  fromBytes(bytesAsSent(document, options));

export function valueAsSent(value: unknown, options?: SendOptions): unknown {
  return asSent({ value }, options).value;
}

/** The bson package has its own name for `enableUtf8Validation`. */
const FROM_BYTES = { ...TYPED, validation: { utf8: false } };

export function fromBytes(raw: Uint8Array): Document {
  const read = BSON.deserialize(raw, FROM_BYTES);
  const document = asTyped(read);
  // What was read as a DBRef may have been a DBPointer.
  if (document !== read) restorePointers(document, Buffer.from(raw.buffer, raw.byteOffset, raw.length));
  return document;
}

/**
 * A value that was read with the options above, made typed: a DBRef becomes the ordinary document that it is on the
 * server, and a value from another version of bson becomes one of ours. What has to change is copied.
 */
export function asTyped<T>(value: T): T {
  if (value === undefined) return new Deprecated("undefined") as T;
  if (typeof value !== "object" || value === null) return value;
  if (isForeign(value)) return valueAsSent(value) as T;
  if (!Array.isArray(value) && !isDocument(value)) return value;
  let container = value as Document;
  if (tagOf(container) === "DBRef") {
    const { collection, oid, db, fields } = container;
    container = { $ref: collection, $id: oid, ...(db == null ? {} : { $db: db }), ...fields };
  }
  for (const name of Array.isArray(container) ? container.keys() : Object.keys(container)) {
    const child: unknown = container[name];
    const typed = asTyped(child);
    if (Object.is(typed, child)) continue;
    if (container === value) container = Array.isArray(value) ? [...value] : { ...value };
    setField(container, String(name), typed);
  }
  return container as T;
}

/** A typed value as the driver's default options would read it: with JavaScript numbers wherever they are exact. */
export function promoted(value: unknown): unknown {
  switch (typeOf(value)) {
    case "int":
    case "double":
      return Number(value);
    case "long":
      return Number.isSafeInteger(Number(String(value))) ? Number(String(value)) : value;
    case "array":
      return (value as unknown[]).map(promoted);
    case "object":
      return mapFields(value as Document, promoted);
    default:
      return value;
  }
}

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
    return getBytes(value as object)?.length ?? containerSize(value as Document);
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
