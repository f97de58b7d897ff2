import type { Document } from "mongodb";
import { splitClauses } from "../check/clauses.js";
import { pathOf, type Violation } from "../check/violation.js";
import { equalityKey } from "../mongo/bson/equality.js";
import { literal, pathText } from "../mongo/bson/literal.js";
import { isDocument } from "../mongo/bson/type.js";
import type { Narrowed } from "./unions.js";

/** The fields that a filter holds to a list of values. */
function listsIn(filter: Document): Map<string, unknown[]> {
  const entries = splitClauses(filter).flatMap((clause): [string, unknown[]][] => {
    if (clause.kind !== "query" || clause.field === undefined) return [];
    if (clause.keyword === "$eq") return [[clause.field, [clause.operand]]];
    return clause.keyword === "$in" && Array.isArray(clause.operand) ? [[clause.field, clause.operand]] : [];
  });
  return new Map(entries);
}

/** The violations of the alternative that a tag selects, or one for a tag that selects none, as in a union. */
export function narrowOr({ operand, branches = [], fields }: Violation): readonly Narrowed[] | undefined {
  const lists = Array.isArray(operand) ? operand.map(listsIn) : [];
  for (const name of lists.length > 1 ? (lists[0]?.keys() ?? []) : []) {
    const values = lists.flatMap((list) => list.get(name) ?? []);
    if (!lists.every((list) => list.has(name)) || new Set(values.map(equalityKey)).size < values.length) continue;
    const misses = branches.map((branch) =>
      branch.find((inner) => pathOf(inner) === name && /^\$(?:eq|in)$/.test(inner.keyword)),
    );
    const matching = branches.filter((_, index) => !misses[index]);
    const [miss] = misses;
    if (miss && matching.length === 0) return [{ ...miss, keyword: "$in", operand: values }];
    const [held] = fields?.get(name) ?? [];
    if (matching.length > 1 || !held || Array.isArray(held.value) || isDocument(held.value)) continue;
    const reasons = [{ words: `${pathText(name)} is ${literal(held.value, 60)}`, reads: [held.steps] }];
    return matching[0]?.map((inner) => ({ ...inner, reasons }));
  }
  return undefined;
}
