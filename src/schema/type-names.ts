import { literal } from "../mongo/bson/literal.js";
import { nearestName } from "./nearest-name.js";
import { BSON_TYPES } from "./server-grammar.js";

/** Names from other languages and tools, which are too far from MongoDB's to pass for misspellings. */
const SYNONYMS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    boolean: "bool",
    integer: "int",
    int32: "int",
    int64: "long",
    bigint: "long",
    float: "double",
    decimal128: "decimal",
    datetime: "date",
    isodate: "date",
    binary: "binData",
    buffer: "binData",
    uuid: "binData",
    text: "string",
    str: "string",
    list: "array",
    document: "object",
    map: "object",
  }),
);

export const foreignType = (name: unknown): string | undefined =>
  typeof name === "string" ? SYNONYMS.get(name.toLowerCase()) : undefined;

export function meantType(name: unknown): string | undefined {
  if (typeof name !== "string") return name === null ? "null" : undefined;
  const near = SYNONYMS.has(name.toLowerCase()) ? name : nearestName(name, [...BSON_TYPES, "boolean", "integer"]);
  return near && (SYNONYMS.get(near.toLowerCase()) ?? near);
}

export function unknownTypeMessage(name: unknown, meant = meantType(name)): string {
  const advice = meant ? `did you mean "${meant}"?` : `use one of ${BSON_TYPES.join(", ")}`;
  return `${literal(name, 60)} is not a type that the server knows: ${advice}`;
}
