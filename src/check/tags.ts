// A tag is a field whose value tells which alternative of a union or an `$or` was meant, such as `kind`.
import type { Document } from "mongodb";
import { equalityKey } from "../mongo/bson/compare.js";
import type { Clause } from "./clauses.js";
import { flattenAllOf } from "./schema-trail.js";

/** The values that one alternative allows, by the name of the field. */
export type AllowedValues = ReadonlyMap<string, readonly unknown[]>;

export interface Tag {
  readonly name: string;
  /** The values that each alternative allows, where it lists any. */
  readonly lists: readonly (readonly unknown[] | undefined)[];
  /** The values of all the lists, each once. */
  readonly values: readonly unknown[];
  /** Every alternative has a list, and no value is in two of them. */
  readonly isDecisive: boolean;
}

/** The `enum`s that stand `depth` fields below a schema. Where a field has two, the first one counts. */
export function readSchemaValues(schema: Document, depth = 1): AllowedValues {
  const lists = new Map<string, readonly unknown[]>();
  const add = (name: string, values: readonly unknown[] | undefined) => {
    if (values && !lists.has(name)) lists.set(name, values);
  };
  for (const part of flattenAllOf(schema)) {
    for (const [name, field] of Object.entries<Document>(part.properties ?? {})) {
      if (depth === 1) add(name, field.enum);
      else for (const [inner, values] of readSchemaValues(field, depth - 1)) add(`${name}.${inner}`, values);
    }
  }
  return lists;
}

export function readClauseValues(clauses: readonly Clause[]): AllowedValues {
  const lists = new Map<string, readonly unknown[]>();
  for (const clause of clauses) {
    if (clause.kind !== "query" || clause.field === undefined) continue;
    if (clause.keyword === "$eq") lists.set(clause.field, [clause.operand]);
    if (clause.keyword === "$in" && Array.isArray(clause.operand)) lists.set(clause.field, clause.operand);
  }
  return lists;
}

export function distinctValues(values: readonly unknown[]): unknown[] {
  return [...new Map(values.map((value) => [equalityKey(value), value])).values()];
}

/** Every field for which some alternative lists values, in the validator's order. */
export function findTags(alternatives: readonly AllowedValues[]): Tag[] {
  const names = new Set(alternatives.flatMap((lists) => [...lists.keys()]));
  return [...names].map((name) => {
    const lists = alternatives.map((alternative) => alternative.get(name));
    const listed = lists.flatMap((list) => list ?? []);
    const values = distinctValues(listed);
    const isDecisive = lists.length > 1 && !lists.includes(undefined) && values.length === listed.length;
    return { name, lists, values, isDecisive };
  });
}

export function findSchemaTags(branches: readonly Document[]): Tag[] {
  return findTags(branches.map((branch) => readSchemaValues(branch)));
}

/** The first field whose value alone tells all the branches apart. */
export function findDecisiveTag(branches: readonly Document[]): Tag | undefined {
  return findSchemaTags(branches).find(({ isDecisive }) => isDecisive);
}
