import type { Document } from "mongodb";
import { isEmpty, type TargetPlace, warn } from "./place.js";

/** The value is at `path`, which is empty for the document. It exists, and no array lies on the way to it. */
export interface QueryPlace extends TargetPlace {
  readonly path: string;
}

export type ToQuery = (schema: Document, place: QueryPlace) => Document;

export const never = (): Document => ({ $nor: [{}] });

const isNever = (query: Document): boolean => query.$nor?.some(isEmpty) ?? false;
const hasOnly = (query: Document, name: string) => Object.keys(query).length === 1 && Object.hasOwn(query, name);

/** Conditions share one object wherever their names and operators do not collide. */
export function and(...queries: Document[]): Document {
  if (queries.some(isNever)) return never();
  const merged = new Map<string, Document>();
  const append = (name: string, parts: Document[]) => merged.set(name, [...((merged.get(name) ?? []) as []), ...parts]);
  for (const [name, operand] of queries.flatMap((query) => Object.entries(query))) {
    const earlier = merged.get(name);
    if (name === "$and" || name === "$nor") append(name, operand);
    else if (!earlier) merged.set(name, operand);
    else if (name === "$or" || Object.keys(operand).some((key) => key in earlier))
      append("$and", [{ [name]: operand }]);
    else merged.set(name, { ...earlier, ...operand });
  }
  return Object.fromEntries(merged);
}

const alternativesOf = (query: Document): Document[] => (hasOnly(query, "$or") ? query.$or : [query]);

export function or(...queries: Document[]): Document {
  if (queries.some(isEmpty)) return {};
  const branches = queries.filter((query) => !isNever(query)).flatMap(alternativesOf);
  return branches.length > 1 ? { $or: branches } : (branches[0] ?? never());
}

/** Always by `$nor`: in 3.2, `$not` takes neither `$regex` nor another `$not`. */
export function not(query: Document): Document {
  if (isNever(query)) return {};
  return hasOnly(query, "$nor") ? or(...query.$nor) : { $nor: alternativesOf(query) };
}

/** Before 3.6, `$type: "array"` looks only at the elements. */
export const isArray = (path: string): Document =>
  or({ [path]: { $size: 0 } }, { [path]: { $elemMatch: { $exists: true } } });

/** Keeps a condition on a single value from matching an element of an array. */
export const unlessArray = (query: Document, { path, types }: QueryPlace): Document =>
  types.includes("array") ? and(query, not(isArray(path))) : query;

/** What stands for a rule that has no query. */
export function unexpressed(place: TargetPlace, keyword: string, what = keyword, ...steps: string[]): Document {
  warn(place, keyword, `MongoDB 3.2's query operators cannot express ${what}`, ...steps);
  return place.loose ? {} : never();
}
