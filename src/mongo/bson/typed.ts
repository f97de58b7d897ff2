import { BSON, type BSONSerializeOptions, type Document } from "mongodb";
import { Deprecated, restorePointers } from "./deprecated.js";
import { mapFields, setField } from "./fields.js";
import { isDocument, tagOf, typeOf } from "./type.js";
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
