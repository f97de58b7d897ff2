import { findClockVariable, type QueryClause } from "../../check/clauses.js";
import type { ClauseVerdict, RuleSet } from "../../check/rule-set.js";
import { withBranches } from "../../check/violation.js";
import { equalityKey } from "../../mongo/bson/equality.js";
import type { ServerReport } from "./read.js";

// In a validator, $$NOW is the time at which the server loaded it, or on older servers an error. No read tells that
// time, so only the server's own refusal can decide such a rule.

export function reportedVerdict(clause: QueryClause, report: ServerReport | undefined): ClauseVerdict | undefined {
  if (!report?.violations.length) return undefined;
  const reported = withBranches(report.violations).find(
    ({ keyword, operand }) =>
      keyword === clause.keyword && (operand === undefined || equalityKey(operand) === equalityKey(clause.operand)),
  );
  if (!reported) return report.hasGaps ? undefined : true;
  return reported.thrown === undefined ? false : { thrown: reported.thrown };
}

/** Why one of these rules cannot be decided without `errInfo`, if there is such a rule. */
export function clockObstacle({ queries }: RuleSet): string | undefined {
  const variable = queries.map(({ filter }) => findClockVariable(filter)).find(Boolean);
  return variable && `the validator reads ${variable}, which there is not the present time, and cannot be read`;
}
