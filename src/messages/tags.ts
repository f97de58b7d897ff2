import type { Document } from "mongodb";
import type { Clause } from "../check/clauses.js";
import { equalityKey } from "../mongo/bson/equality.js";
import { withParts } from "./schema-trail.js";

/** For one alternative of a union or an `$or`: the fields that it holds to a list of values. */
export type ValueLists = ReadonlyMap<string, readonly unknown[]>;

/** A field for which alternatives list values, so that its value may tell which of them was meant. */
export interface Tag {
  readonly name: string;
  /** The list of each alternative, where it has one. */
  readonly lists: readonly (readonly unknown[] | undefined)[];
  /** The values of all the lists, each once. */
  readonly values: readonly unknown[];
  /** Every alternative has a list, and no value is in two of them. */
  readonly isDecisive: boolean;
}

/** The lists that stand this many steps below a schema. Of two for one field, the nearer counts. */
export function listsInSchema(schema: Document, depth = 1): ValueLists {
  const lists = new Map<string, readonly unknown[]>();
  const add = (name: string, values: readonly unknown[] | undefined) => {
    if (values && !lists.has(name)) lists.set(name, values);
  };
  for (const part of withParts(schema)) {
    for (const [name, field] of Object.entries<Document>(part.properties ?? {})) {
      if (depth === 1) add(name, field.enum);
      else for (const [inner, values] of listsInSchema(field, depth - 1)) add(`${name}.${inner}`, values);
    }
  }
  return lists;
}

export function listsInClauses(clauses: readonly Clause[]): ValueLists {
  const lists = new Map<string, readonly unknown[]>();
  for (const clause of clauses) {
    if (clause.kind !== "query" || clause.field === undefined) continue;
    if (clause.keyword === "$eq") lists.set(clause.field, [clause.operand]);
    if (clause.keyword === "$in" && Array.isArray(clause.operand)) lists.set(clause.field, clause.operand);
  }
  return lists;
}

/** Every field for which some alternative has a list, in the order in which they come. */
export function findTags(alternatives: readonly ValueLists[]): Tag[] {
  const names = new Set(alternatives.flatMap((lists) => [...lists.keys()]));
  return [...names].map((name) => {
    const lists = alternatives.map((alternative) => alternative.get(name));
    const listed = lists.flatMap((list) => list ?? []);
    const values = [...new Map(listed.map((value) => [equalityKey(value), value])).values()];
    const isDecisive = lists.length > 1 && !lists.includes(undefined) && values.length === listed.length;
    return { name, lists, values, isDecisive };
  });
}

export const tagsOfSchemas = (branches: readonly Document[]): Tag[] =>
  findTags(branches.map((branch) => listsInSchema(branch)));

/** The first field whose value alone tells all the branches apart. */
export const commonTag = (branches: readonly Document[]): Tag | undefined =>
  tagsOfSchemas(branches).find(({ isDecisive }) => isDecisive);
