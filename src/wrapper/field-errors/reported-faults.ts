// The faults of a refusal that has no explanation. They are read from `errInfo`, with no message and no hint.

import { needsValue } from "../../check/presence.js";
import { type ResolvedViolation, resolveUnions } from "../../check/unions.js";
import { isWholeDouble, type Violation, withBranches } from "../../check/violation.js";
import { createOriginFinder, MOST_PATHS_INDEXED } from "../../explain/blame/fault-origin.js";
import { readErrInfo } from "../../explain/err-info/read.js";
import type { IssueKeyword } from "../../messages/issue-params.js";
import { Privacy } from "../../messages/privacy/privacy.js";
import { clipName, shownSteps } from "../../messages/privacy/shown-steps.js";
import type { BrokenRule } from "../../messages/wording/form-rule.js";
import { buildParams } from "../../messages/wording/index.js";
import type { Steps } from "../../mongo/bson/fields.js";
import type { ReportedRefusal } from "../refusals.js";
import { readSentWrite } from "../write-model.js";
import { type FailedRow, type FieldFault, MOST_BRANCH_FAULTS, MOST_ENTRIES } from "./fault.js";

/** One row's share of what all the rows of an error may cost. */
const divideAmongRows = (total: number, rows: number, least: number) => Math.max(Math.ceil(total / rows), least);

/** A form's words need nothing of the value, which may be large, and no copy of an `enum`, which may be long. */
function buildRuleParams(violation: Violation, shown: Steps): BrokenRule["params"] {
  if (violation.keyword === "enum") return { allowedValues: violation.operand };
  return buildParams({ ...violation, value: undefined }, shown);
}

function toFault(violation: ResolvedViolation, privacy: Privacy): FieldFault {
  const { keyword, steps, field, foundType, branches, description, unionLocation } = violation;
  const shown = shownSteps({ ...violation, steps: steps.map(clipName), field: field && clipName(field) }, privacy);
  return {
    keyword: keyword as IssueKeyword,
    path: shown.join("."),
    params: buildRuleParams(violation, shown),
    foundType,
    isWholeDouble: isWholeDouble(violation),
    // `errInfo` does not show whether a field that holds null is required, so its own rule is given.
    needsValue: needsValue(violation, []),
    branches: branches?.map((branch) => branch.slice(0, MOST_BRANCH_FAULTS).map((inner) => toFault(inner, privacy))),
    description: unionLocation ? undefined : description,
  };
}

/** Once so many broken rules are read, those in unions included, no further row is. */
const MOST_VIOLATIONS_READ = 10_000;

/**
 * Gives the function that makes a row of each refusal in one error. `rows` is the number of refusals. `mayBeRedacted`
 * says that the error comes from a wrapper, whose option `redact` is not known here.
 *
 * A batch's error holds each write, so the user's faults can be told from those of the stored document. The error of a
 * single write does not. All its faults count, and a key in a path is hidden wherever values are, as it may be stored.
 */
export function createReportedRowReader(rows: number, mayBeRedacted: boolean) {
  // This reads more names than can be listed, as some may belong to the stored document.
  const mostNames = divideAmongRows(2 * MOST_ENTRIES, rows, 3);
  const mostPaths = divideAmongRows(MOST_PATHS_INDEXED, rows, 10);
  let violationsRead = 0;
  const isBeyondBudget = () => violationsRead > MOST_VIOLATIONS_READ;

  function* readFaults({ errInfo, op }: ReportedRefusal): Generator<FieldFault> {
    const originOf = op && createOriginFinder(readSentWrite(op), mostPaths);
    const privacy = new Privacy(op ? { values: "show" } : {});
    const { violations } = readErrInfo(errInfo, mostNames);
    violationsRead += withBranches(violations).length;
    for (const violation of violations) {
      for (const resolved of resolveUnions([violation])) {
        if (resolved.surplus) continue;
        if (originOf && originOf(resolved) !== "write") continue;
        const fault = toFault(resolved, privacy);
        yield mayBeRedacted ? { ...fault, isSecret: true } : fault;
      }
    }
  }
  return (refusal: ReportedRefusal, index: number | undefined): FailedRow => ({
    index,
    faults: () => readFaults(refusal),
    isBeyondBudget,
  });
}
