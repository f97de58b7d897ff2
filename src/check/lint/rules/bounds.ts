import { compareValues } from "../../../mongo/bson/compare.js";
import { literal } from "../../../mongo/bson/literal.js";
import { isNotANumber } from "../../../mongo/bson/numbers.js";
import { ALL_TYPES, isNumeric, typeOf } from "../../../mongo/bson/type.js";
import { getOrCreate } from "../../../util/memoize.js";
import { ELEMENT, type Filter } from "../filter.js";
import type { Fault } from "../finding.js";
import type { PlacedSchema } from "../place.js";
import { FAMILIES } from "../types.js";

interface Bound {
  readonly words: string;
  readonly value: unknown;
  readonly isLower: boolean;
  readonly isExclusive: boolean;
  readonly schemaPath: string;
}

const rule = "contradictory-bounds";
const isComparable = (value: unknown) => isNumeric(value) && !isNotANumber(value);

function tightest(bounds: readonly Bound[], isLower: boolean): Bound | undefined {
  const order = (left: Bound, right: Bound) =>
    compareValues(left.value, right.value) * (isLower ? -1 : 1) || Number(right.isExclusive) - Number(left.isExclusive);
  return bounds.filter((bound) => bound.isLower === isLower).sort(order)[0];
}

/** A lower and an upper bound with nothing between them. */
function clashOf(bounds: readonly Bound[]): [lower: Bound, upper: Bound] | undefined {
  const [lower, upper] = [tightest(bounds, true), tightest(bounds, false)];
  if (!lower || !upper) return undefined;
  const order = compareValues(lower.value, upper.value);
  return order > 0 || (order === 0 && (lower.isExclusive || upper.isExclusive)) ? [lower, upper] : undefined;
}

const EXCLUSIVE: Record<string, string> = { minimum: "exclusiveMinimum", maximum: "exclusiveMaximum" };

function boundsOf(place: PlacedSchema, keyword: string): Bound[] {
  const { schema } = place;
  const flag = EXCLUSIVE[keyword];
  const bounds: Bound[] = [];
  const add = (name: string, value: unknown, isExclusive: boolean, words = `${name} ${literal(value)}`) =>
    bounds.push({ words, value, isExclusive, isLower: keyword.startsWith("min"), schemaPath: place.at(name) });
  if (isComparable(schema[keyword])) {
    const isExclusive = flag !== undefined && schema[flag] === true;
    const words = `${isExclusive ? "exclusive " : ""}${keyword} ${literal(schema[keyword])}`;
    add(keyword, schema[keyword], isExclusive, words);
  }
  if (flag && isComparable(schema[flag])) add(flag, schema[flag], true);
  if (keyword === "minProperties" && schema.required !== undefined) {
    const { size } = new Set(place.required.map((name) => name.split(".")[0]));
    add("required", size, false, `required, which lists ${size},`);
  }
  return bounds;
}

export function schemaBounds(place: PlacedSchema): Fault[] {
  return FAMILIES.flatMap(({ kind, types: rulesOut, keywords }) => {
    const [least = "", most = ""] = keywords;
    const gather = (places: readonly PlacedSchema[]) =>
      places.flatMap((member) => [...boundsOf(member, least), ...boundsOf(member, most)]);
    const own = gather(place.group);
    if (own.length === 0) return [];
    const outer = gather(place.around);
    const clash = clashOf(outer) ? undefined : clashOf([...own, ...outer]);
    if (!clash) return [];
    const [lower, upper] = clash;
    const message = `no ${kind} can meet both ${lower.words} and ${upper.words}: swap them, or loosen one`;
    return [{ rule, schemaPath: (own.includes(lower) ? lower : upper).schemaPath, message, rulesOut }];
  });
}

export function queryBounds({ conditions }: Filter): Fault[] {
  const byField = new Map<string, Bound[]>();
  for (const { field, operator, operand: value, schemaPath } of conditions) {
    // Strings are left out: their order depends on the collection's collation.
    const kind = isComparable(value) ? "number" : typeOf(value);
    if (field === undefined || !/^\$[gl]te?$/.test(operator) || (kind !== "number" && kind !== "date")) continue;
    const bounds = getOrCreate(byField, `${kind} ${field}`, () => []);
    const words = `${operator} ${literal(value)}`;
    bounds.push({ words, value, isLower: operator[1] === "g", isExclusive: !operator.endsWith("e"), schemaPath });
  }
  return [...byField].flatMap(([key, bounds]) => {
    const clash = clashOf(bounds);
    if (!clash) return [];
    const [lower, upper] = clash;
    // In an array, one element can meet each bound.
    const isSingle = [ELEMENT, "_id"].includes(key.slice(key.indexOf(" ") + 1));
    const message = `no single value can meet both ${lower.words} and ${upper.words}: swap them, or loosen one`;
    return [{ rule, schemaPath: lower.schemaPath, message, rulesOut: isSingle ? ALL_TYPES : undefined }];
  });
}
