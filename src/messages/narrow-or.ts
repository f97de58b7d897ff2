import type { Clause } from "../check/clauses.js";
import { pathOf, type Violation } from "../check/violation.js";
import { isDocument } from "../mongo/bson/type.js";
import { findTags, listsInClauses } from "./tags.js";
import { type Narrowed, tagReason } from "./unions.js";

/** The violations of the alternative that a tag selects, or one for a tag that selects none, as in a union. */
export function narrowOr(
  { branches = [], fields }: Violation,
  alternatives: readonly (readonly Clause[])[],
): readonly Narrowed[] | undefined {
  for (const { name, values, isDecisive } of findTags(alternatives.map(listsInClauses))) {
    if (!isDecisive) continue;
    const misses = branches.map((branch) =>
      branch.find((inner) => pathOf(inner) === name && /^\$(?:eq|in)$/.test(inner.keyword)),
    );
    const matching = branches.filter((_, index) => !misses[index]);
    const [miss] = misses;
    if (miss && matching.length === 0) return [{ ...miss, keyword: "$in", operand: values }];
    const [held] = fields?.get(name) ?? [];
    if (matching.length > 1 || !held || Array.isArray(held.value) || isDocument(held.value)) continue;
    const reasons = [tagReason(name, held)];
    return matching[0]?.map((inner) => ({ ...inner, reasons }));
  }
  return undefined;
}
