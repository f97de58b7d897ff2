import { type Clause, ITEM, type QueryClause, splitClauses } from "../../check/clauses.js";
import type { Violation } from "../../check/violation.js";
import { pathText } from "../../mongo/bson/literal.js";
import type { Privacy } from "../privacy/privacy.js";
import { schemaRequirement } from "./conditions.js";
import { keepIfBrief } from "./print.js";
import { fieldReport, operatorRequirement } from "./queries.js";
import { all, any, keepIfComplete, not, type Report, type Requirement } from "./requirement.js";

function describeQuery(clause: QueryClause, ownField: string): Requirement | undefined {
  const { keyword, field, operand, filter, branches, excluded, inner } = clause;
  const filters = branches ?? excluded;
  if (filters) {
    const alternatives = keepIfComplete(filters.map((branch) => describeClauses(branch, ownField)));
    if (!alternatives) return undefined;
    return excluded ? not(any(alternatives)) : any(alternatives);
  }
  if (field === undefined) return undefined;
  const subject = field === ownField ? undefined : pathText(field);
  if (inner && keyword === "$not") {
    const forbidden = describeClauses(inner, ownField);
    if (forbidden) return not(forbidden);
  }
  if (inner && keyword === "$elemMatch") {
    const item = describeClauses(inner, ITEM);
    if (item) return { kind: "someItem", subject, item };
  }
  return operatorRequirement(keyword, operand, filter[field]?.$options, subject);
}

function describeClauses(clauses: readonly Clause[], ownField: string): Requirement | undefined {
  const describe = (clause: Clause) =>
    clause.kind === "schema" ? schemaRequirement(clause.schema) : describeQuery(clause, ownField);
  const parts = keepIfComplete(clauses.map(describe));
  return parts && all(parts);
}

/** What these clauses ask for, if words can say exactly that. `ownField` is the subject of the sentence. */
export function filterRequirement(clauses: readonly Clause[], ownField = ITEM): Requirement | undefined {
  return keepIfBrief(describeClauses(clauses, ownField));
}

/** A broken operator on a field, with the conditions inside a `$not` or an `$elemMatch` in words too. */
export function operatorReport(violation: Violation, privacy: Privacy): Report {
  const { keyword, operand, steps } = violation;
  const report = fieldReport(violation, privacy);
  if ((keyword !== "$not" && keyword !== "$elemMatch") || operand === undefined) return report;
  const field = steps.join(".");
  const requirement = filterRequirement(splitClauses({ [field]: { [keyword]: operand } }), field);
  return requirement ? { ...report, requirement } : report;
}
