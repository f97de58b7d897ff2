import type { Document } from "mongodb";

/** The server's aliases for BSON types, by their number on the wire. */
export const TYPE_NUMBERS = {
  double: 1,
  string: 2,
  object: 3,
  array: 4,
  binData: 5,
  undefined: 6,
  objectId: 7,
  bool: 8,
  date: 9,
  null: 10,
  regex: 11,
  dbPointer: 12,
  javascript: 13,
  symbol: 14,
  javascriptWithScope: 15,
  int: 16,
  timestamp: 17,
  long: 18,
  decimal: 19,
  minKey: -1,
  maxKey: 127,
} as const;

export type BsonType = keyof typeof TYPE_NUMBERS;

export const ALL_TYPES = Object.keys(TYPE_NUMBERS) as readonly BsonType[];

export const NUMBER_TYPES: readonly BsonType[] = ["int", "long", "double", "decimal"];

const TYPE_OF_TAG: ReadonlyMap<unknown, BsonType> = new Map([
  ["Int32", "int"],
  ["Double", "double"],
  ["Long", "long"],
  ["Decimal128", "decimal"],
  ["ObjectId", "objectId"],
  ["Binary", "binData"],
  ["BSONRegExp", "regex"],
  ["BSONSymbol", "symbol"],
  ["Timestamp", "timestamp"],
  ["MinKey", "minKey"],
  ["MaxKey", "maxKey"],
  ["Code", "javascript"],
]);

export const DEPRECATED_TYPE = Symbol("deprecated type");

export const BSON_VERSION = Symbol.for("@@mdb.bson.version");

/** The tag of a value from any copy of `bson`. A document that merely has a `_bsontype` field has none. */
export function tagOf(value: object): string | undefined {
  return BSON_VERSION in value ? (value as { _bsontype?: string })._bsontype : undefined;
}

/** The BSON type of a value. A JavaScript number has the type that the driver would give it. */
export function typeOf(value: unknown): BsonType {
  switch (typeof value) {
    case "string":
      return "string";
    case "number":
      return Object.is(value | 0, value) ? "int" : "double";
    case "boolean":
      return "bool";
    case "bigint":
      return "long";
    case "object":
      return value === null ? "null" : typeOfObject(value);
    default:
      return "undefined";
  }
}

function typeOfObject(value: object): BsonType {
  if (Array.isArray(value)) return "array";
  if (Object.getPrototypeOf(value) === Object.prototype) return "object";
  const tagged = TYPE_OF_TAG.get(tagOf(value));
  if (tagged === "javascript" && (value as { scope?: unknown }).scope) return "javascriptWithScope";
  if (tagged) return tagged;
  if (DEPRECATED_TYPE in value) return value[DEPRECATED_TYPE] as BsonType;
  switch (Object.prototype.toString.call(value)) {
    case "[object Date]":
      return "date";
    case "[object RegExp]":
      return "regex";
    case "[object Uint8Array]":
      return "binData";
    default:
      return "object";
  }
}

export function isDocument(value: unknown): value is Document {
  return typeof value === "object" && value !== null && typeOfObject(value) === "object";
}

/** For an option that is keyed by name. A `Map` is a document to the driver, but `Object.entries` finds nothing in it. */
export const isKeyedObject = (value: unknown): value is Document => isDocument(value) && !(value instanceof Map);

export const isContainer = (value: unknown): value is Document => Array.isArray(value) || isDocument(value);

export function isNumberType(type: BsonType): boolean {
  return type === "int" || type === "double" || type === "long" || type === "decimal";
}

export function isNumeric(value: unknown): boolean {
  return isNumberType(typeOf(value));
}

const ENCRYPTED_SUBTYPE = 6;

export const isCiphertext = (value: unknown): boolean =>
  typeOf(value) === "binData" && (value as Document).sub_type === ENCRYPTED_SUBTYPE;

/** Whether a query's condition on a field is made of operators. The fields of a DBRef only look like them. */
export function holdsOperators(condition: unknown): condition is Document {
  return isDocument(condition) && /^\$(?!(?:ref|id|db)$)/.test(Object.keys(condition)[0] ?? "");
}
