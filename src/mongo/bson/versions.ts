import { BSON, type Document, MinKey, ObjectId } from "mongodb";
import { mapFields } from "./fields.js";
import { BSON_VERSION, isDocument, tagOf } from "./type.js";

// A handle can come from a driver of another major version, such as the one inside Mongoose. Each bson package refuses
// values that bear another version, although those of 5 to 7 are alike in nearly all that a serializer reads.

const BSON_7_TAG = Symbol.for("@@mdb.bson.type");

export const versionOf = (value: unknown): unknown =>
  (value as Record<symbol, unknown> | null | undefined)?.[BSON_VERSION];

export const OWN_VERSION = versionOf(new MinKey());

export const isForeign = (value: unknown): boolean => (versionOf(value) ?? OWN_VERSION) !== OWN_VERSION;

/** A copy for serializing, in which each BSON value bears this version. */
export function inVersion(given: unknown, version: unknown): unknown {
  const value: unknown =
    typeof (given as Document | null)?.toBSON === "function" ? (given as Document).toBSON() : given;
  const convert = (child: unknown) => inVersion(child, version);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(convert);
  if (value instanceof Map) return new Map([...value].map(([name, child]) => [name, convert(child)]));
  if (tagOf(value) === "DBRef") return convert((value as Document).toJSON());
  if (tagOf(value) === undefined) return isDocument(value) ? mapFields(value, convert) : value;
  // Before bson 6.4, an ObjectId lacks the method by which later releases serialize it.
  if (tagOf(value) === "ObjectId" && version === OWN_VERSION) return new ObjectId((value as ObjectId).toHexString());
  if (versionOf(value) === version) return value;
  return Object.create(value, { [BSON_VERSION]: { value: version }, [BSON_7_TAG]: { value: tagOf(value) } });
}

export function serialize(document: Document, options: BSON.SerializeOptions): Uint8Array {
  try {
    return BSON.serialize(document, options);
  } catch (error) {
    if (!["BSONVersionError", "TypeError"].includes((error as Error).name)) throw error;
    return BSON.serialize(inVersion(document, OWN_VERSION) as Document, options);
  }
}
