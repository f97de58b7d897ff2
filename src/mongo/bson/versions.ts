import { BSON, type Document, Long, MinKey, ObjectId, type Timestamp } from "mongodb";
import { mapFields } from "./fields.js";
import { BSON_VERSION, isDocument, tagOf } from "./type.js";

// A handle can come from a driver of another major version, such as the one inside Mongoose. Each bson package refuses
// values that bear another version, although those of 5 to 8 are alike in nearly all that a serializer reads.

const BSON_7_TAG = Symbol.for("@@mdb.bson.type");

export const getBsonVersion = (value: unknown): unknown =>
  (value as Record<symbol, unknown> | null | undefined)?.[BSON_VERSION];

export const OWN_VERSION = getBsonVersion(new MinKey());

export const isForeign = (value: unknown): boolean => (getBsonVersion(value) ?? OWN_VERSION) !== OWN_VERSION;

/** What any serializer reads of a timestamp: the halves of a `Long` before bson 8, and `t` and `i` from then on. */
function timestampForAnyVersion(timestamp: unknown): object {
  const { t, i } = timestampParts(timestamp);
  const properties = { _bsontype: { value: "Timestamp" }, t: { value: t }, i: { value: i } };
  return Object.create(Long.fromBits(i, t, true), properties);
}

/** Before bson 8 a serializer leaves out a JavaScript symbol. From then on it throws, and so no such write is sent. */
const isSent = (value: unknown) => typeof value !== "symbol";
const isSentField = ([, value]: [unknown, unknown]) => isSent(value);

/** A copy for serializing, in which each BSON value bears this version. */
export function inVersion(given: unknown, version: unknown): unknown {
  const value: unknown =
    typeof (given as Document | null)?.toBSON === "function" ? (given as Document).toBSON() : given;
  const convert = (child: unknown) => inVersion(child, version);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.filter(isSent).map(convert);
  if (value instanceof Map)
    return new Map([...value].filter(isSentField).map(([name, child]) => [name, convert(child)]));
  if (tagOf(value) === "DBRef") return convert((value as Document).toJSON());
  if (tagOf(value) === undefined) {
    if (!isDocument(value)) return value;
    return mapFields(Object.fromEntries(Object.entries(value).filter(isSentField)), convert);
  }
  // Before bson 6.4, an ObjectId lacks the method by which later releases serialize it.
  if (tagOf(value) === "ObjectId" && version === OWN_VERSION) return new ObjectId((value as ObjectId).toHexString());
  if (getBsonVersion(value) === version) return value;
  const readable = tagOf(value) === "Timestamp" ? timestampForAnyVersion(value) : value;
  return Object.create(readable, { [BSON_VERSION]: { value: version }, [BSON_7_TAG]: { value: tagOf(value) } });
}

export function serialize(document: Document, options: BSON.SerializeOptions): Uint8Array {
  try {
    return BSON.serialize(document, options);
  } catch (error) {
    const { name, message } = error as Error;
    const isOfOtherVersion = ["BSONVersionError", "TypeError"].includes(name) || /JS type: symbol/.test(message);
    if (!isOfOtherVersion) throw error;
    return BSON.serialize(inVersion(document, OWN_VERSION) as Document, options);
  }
}

/**
 * The seconds and the increment of a timestamp from any bson package. Before bson 8 it is a `Long`, which has `t` and
 * `i` only in later releases. From 8 it has nothing of a `Long` but `toBigInt`.
 */
export function timestampParts(timestamp: unknown): { t: number; i: number } {
  const bits = BigInt.asUintN(64, (timestamp as Timestamp).toBigInt());
  return { t: Number(bits >> 32n), i: Number(BigInt.asUintN(32, bits)) };
}
