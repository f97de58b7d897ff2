// In a validator, $$NOW is the time at which the server loaded it, or on older servers an error. No read tells that
// time, so only the server's own refusal can decide such a rule.
import { findClockVariable, type QueryClause } from "../../check/clauses.js";
import type { ClauseVerdict, RuleSet } from "../../check/rule-set.js";
import { withBranches } from "../../check/violation.js";
import type { Obstacle } from "../../messages/notes.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import type { ServerReport } from "./read.js";

/** The server's verdict on a clause that reads the clock. `undefined` where `errInfo` does not tell it. */
export function readClockVerdict(clause: QueryClause, report: ServerReport | undefined): ClauseVerdict | undefined {
  if (!report?.violations.length) return undefined;
  const reported = withBranches(report.violations).find(({ keyword, operand }) => {
    if (keyword !== clause.keyword) return false;
    return operand === undefined || equalityKey(operand) === equalityKey(clause.operand);
  });
  if (!reported) return report.hasGaps ? undefined : true;
  return reported.thrown === undefined ? false : { thrown: reported.thrown };
}

export function findClockRule({ queries }: RuleSet): Obstacle | undefined {
  for (const { filter } of queries) {
    const variable = findClockVariable(filter);
    if (variable) return { kind: "clock rule", variable };
  }
  return undefined;
}
