import type { Document } from "mongodb";
import { toNumber } from "../../mongo/bson/numbers.js";
import { type BsonType, typeOf } from "../../mongo/bson/type.js";
import { MAX_COUNT } from "../../mongo/pattern/parse.js";
import { aliasesOf } from "./place.js";
import { and, isArray, never, or, type QueryPlace, unexpressed, unlessArray } from "./query-logic.js";

/** `$in` minds the order of fields and runs regular expressions, and 3.2 cannot read a decimal. */
const UNLISTABLE: readonly BsonType[] = ["object", "array", "regex", "decimal", "undefined"];

export const isListable = (member: unknown): boolean => !UNLISTABLE.includes(typeOf(member));

/** A loose check also passes an array that holds a value of the type. */
export function hasType(types: readonly BsonType[], place: QueryPlace): Document {
  if (place.types.every((type) => types.includes(type))) return {};
  const { path, loose } = place;
  const aliases = aliasesOf(types).filter((alias) => alias !== "array" && (loose || alias !== "decimal"));
  const single = or(...aliases.map((alias) => ({ [path]: { $type: alias === "decimal" ? "number" : alias } })));
  return or(loose ? single : unlessArray(single, place), types.includes("array") ? isArray(path) : never());
}

export function enumRule(members: unknown[], place: QueryPlace): Document {
  if (place.path === "") return unexpressed(place, "enum", "enum for a whole document");
  const listable = members.filter(isListable);
  const listed = listable.length > 0 ? { [place.path]: { $in: listable } } : never();
  const others = [...new Set(members.filter((member) => !isListable(member)).map(typeOf))];
  if (others.length > 0) unexpressed(place, "enum", `enum members of type ${others.join(" or ")}`);
  if (!place.loose) return unlessArray(listed, place);
  return others.length > 0 ? or(listed, hasType(others, place)) : listed;
}

export function numberRules(schema: Document, place: QueryPlace): Document {
  const bound = (keyword: string, operator: string) => {
    if (schema[keyword] === undefined) return {};
    if (typeOf(schema[keyword]) === "decimal") return unexpressed(place, keyword, "a decimal bound");
    return { [place.path]: { [operator]: schema[keyword] } };
  };
  return and(
    bound("minimum", schema.exclusiveMinimum ? "$gt" : "$gte"),
    bound("maximum", schema.exclusiveMaximum ? "$lt" : "$lte"),
    schema.multipleOf === undefined ? {} : multipleRule(toNumber(schema.multipleOf), place),
  );
}

/** `$mod` cuts off fractions, so it serves only for ints and longs. */
function multipleRule(divisor: number, place: QueryPlace): Document {
  if (place.types.includes("double") || place.types.includes("decimal") || typeOf(divisor) !== "int")
    return unexpressed(place, "multipleOf", divisor === 1 ? "that a number is whole" : "multipleOf");
  return divisor === 1 ? {} : { [place.path]: { $mod: [divisor, 0] } };
}

export function stringRules(schema: Document, place: QueryPlace): Document {
  const matches = ($regex: string) => ({ [place.path]: { $regex } });
  const [least, most] = [toNumber(schema.minLength ?? 0), toNumber(schema.maxLength ?? Infinity)];
  const tooLong = (keyword: string) => unexpressed(place, keyword, `a length above ${MAX_COUNT}`);
  const rules: Document[] = schema.pattern === undefined ? [] : [matches(schema.pattern)];
  if (least > most) return never();
  if (most <= MAX_COUNT) return and(...rules, matches(`^[\\s\\S]{${least},${most}}\\z`));
  if (least > 0) rules.push(least <= MAX_COUNT ? matches(`^[\\s\\S]{${least}}`) : tooLong("minLength"));
  return and(...rules, most === Infinity ? {} : tooLong("maxLength"));
}
