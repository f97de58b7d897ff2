import type { Document } from "mongodb";

/** How often one value was met. */
export interface CountedValue {
  /** In words, such as `"n/a"` with its quotes, or `the int -999`. Of a hidden value, only the type. */
  value: string;
  count: number;
  /** There were too many different values to count all, and this one may have been met more often. */
  isLowerBound?: true;
  /**
   * The typed value, unless it is hidden or large. It is not enumerable.
   * @internal
   */
  readonly stored?: unknown;
}

/** The commonest of some values. */
export interface ValueList {
  /** Up to 20 different ones, the most frequent first. */
  values: CountedValue[];
  /** How many are not in those counts. */
  others: number;
}

/** How many of a cause's documents a repair can give a fix for that cause. */
export interface Fixable {
  lossless: number;
  /** Of the others, those for which the option `guess` has one. */
  guess: number;
}

/** One cause: a keyword that is broken at a path. */
export interface AuditGroup {
  keyword: string;
  /** With array indexes folded to `*`. */
  path: string;
  /** Documents that have this fault, however often each has it. */
  count: number;
  message: string;
  exampleIds: unknown[];
  /**
   * The commonest offending values, each counted once for a document. Present where the option `values: "show"` was given,
   * except for a missing field and for a rule about the whole document.
   */
  found?: ValueList;
  /**
   * Only for the page of the command line.
   * @internal
   */
  fixable?: Fixable;
  /** Only where all its documents have this one. */
  hint?: string;
  /** A query that finds the documents, where they are in a collection. */
  filter?: Document;
  /** Where the examples stand, where they come from files. */
  examples?: { file: string; line: number }[];
}

/** The documents that have one value in the field of a breakdown. */
export interface AuditShare {
  /** `null` also stands for a missing field. */
  value: unknown;
  /** Unknown for a sample, and for text under a collation. */
  total?: number;
  invalid: number;
}

export interface AuditResult {
  total: number;
  invalid: number;
  /** The invalid documents that `repairCollection` would mend without loss. Absent where there are none. */
  mendable?: number;
  /** What a repair would leave alone although it has a fix, or would also do, as under a TTL index. Absent where there is nothing. */
  warnings?: string[];
  /** The most frequent first. */
  groups: AuditGroup[];
  /** Present with the `by` option. */
  breakdown?: AuditShare[];
}

/** One result for several collections: each group names its `namespace`, and `collections` has the rest of each. */
export function summedResults<Group extends AuditGroup>(
  results: readonly { namespace?: string; total: number; invalid: number; groups: Group[] }[],
): { total: number; invalid: number; groups: Group[]; collections: object[] } {
  const sum = (field: "total" | "invalid") => results.reduce((all, result) => all + result[field], 0);
  const groups = results.flatMap(({ namespace, groups }) => groups.map((group) => ({ namespace, ...group })));
  const collections = results.map(({ groups: _groups, ...summary }) => summary);
  return { total: sum("total"), invalid: sum("invalid"), groups, collections };
}
