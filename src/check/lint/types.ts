import type { Document } from "mongodb";
import { ALL_TYPES, type BsonType, NUMBER_TYPES, TYPE_NUMBERS } from "../../mongo/bson/type.js";
import { rulesFor } from "../../mongo/keywords.js";
import { aliasesOf } from "../../schema/targets/place.js";

/** The types that a name or a `$type` number stands for. An unknown one may stand for any. */
export function typesNamed(name: unknown): readonly BsonType[] {
  if (name === "number" || name === "integer") return NUMBER_TYPES;
  if (name === "boolean") return ["bool"];
  const type = ALL_TYPES.find((alias) => alias === name || TYPE_NUMBERS[alias] === name);
  return type ? [type] : ALL_TYPES;
}

export const typeKeyword = (schema: Document): string => (schema.bsonType === undefined ? "type" : "bsonType");

export const typeNames = (schema: Document): unknown[] => [schema[typeKeyword(schema)] ?? []].flat();

/** The types that the schema's own `bsonType` or `type` allows. */
export function declaredTypes(schema: Document): readonly BsonType[] {
  const types = new Set(typeNames(schema).flatMap(typesNamed));
  return types.size === 0 || types.size === ALL_TYPES.length ? ALL_TYPES : [...types];
}

export function commonTypes(some: readonly BsonType[], others: readonly BsonType[]): readonly BsonType[] {
  if (some === ALL_TYPES) return others;
  return others === ALL_TYPES ? some : some.filter((type) => others.includes(type));
}

export const typesInWords = (types: readonly BsonType[]): string => aliasesOf(types).join(" or ");

/** Each kind of value, with its types and the keywords that apply only to it. The first two keywords are its bounds. */
export const FAMILIES = (["number", "string", "array", "object"] as const).map((kind) => ({
  kind,
  types: typesNamed(kind),
  keywords: rulesFor(kind),
}));
