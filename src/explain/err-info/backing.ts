import type { Document } from "mongodb";
import { isQueryRule, pathOf, stepsOf, type Violation, withBranches } from "../../check/violation.js";
import { equalityKey } from "../../mongo/bson/equality.js";
import { type Steps, toPointer, valueAt } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { CheckedDocument } from "../rebuild/rebuild.js";
import { isPositional } from "../update/steps.js";
import { changeKind } from "../update/update.js";
import type { ServerReport } from "./read.js";

const IGNORE_OLD_VALUE = new Set(["$set", "$unset", "$currentDate"]);

/** The paths at which the rebuilt document is sure to be the one that the server saw. */
function certainPaths({ write, document, edits = [] }: CheckedDocument, reported: readonly Violation[]): Steps[] {
  const paths: Steps[] = [["_id"]];
  if (write.kind === "update" && changeKind(write) === "replacement") return [[]];
  for (const { operation, steps } of edits) {
    // Which item a positional step stands for depends on the document that was read.
    if (IGNORE_OLD_VALUE.has(operation.operator) && !operation.steps.some(isPositional)) paths.push(steps);
  }
  for (const violation of reported) {
    const { steps, value, fields, keyword } = violation;
    const ours = valueAt(document, stepsOf(violation));
    const isMissing = keyword === "required" || [...(fields?.values() ?? [])][0]?.length === 0;
    if (isMissing && ours === undefined) paths.push(stepsOf(violation));
    else if (value !== undefined && steps.length > 0 && equalityKey(value) === equalityKey(ours)) paths.push(steps);
  }
  return paths;
}

/** Whether every issue, and every value that it quotes, stands in `errInfo` or in the write itself. */
export function isBacked(checked: CheckedDocument, report: ServerReport, validator: Document): boolean {
  const reported = withBranches(report.violations);
  const certain = new Set(certainPaths(checked, reported).map(toPointer));
  const isCertain = (steps: Steps): boolean =>
    certain.has(toPointer(steps)) || (steps.length > 0 && isCertain(steps.slice(0, -1)));
  const ruleKey = (violation: Violation) => `${violation.keyword} ${pathOf(violation)}`;
  const byRule = new Map(reported.map((violation) => [ruleKey(violation), violation]));

  const holds = (ours: Violation): boolean => {
    if (isQueryRule(ours)) return [...(ours.fields?.keys() ?? [])].every((name) => isCertain(name.split(".")));
    if (isCertain(ours.steps)) return true;
    const theirs = byRule.get(ruleKey(ours));
    if (!theirs) return false;
    if (ours.field !== undefined) return ours.keyword !== "additionalProperties" || isCertain(stepsOf(ours));
    if (ours.branches) return ours.branches.flat().every(holds);
    // The wording of such a rule gives no more of an array or a document than errInfo does.
    return theirs.value === undefined && (isDocument(ours.value) || Array.isArray(ours.value));
  };
  // A custom message's template can quote any field.
  const quotesFreely = /\$\{/.test(JSON.stringify(validator.$comment ?? ""));
  return isCertain([]) || (!quotesFreely && checked.violations.every(holds));
}
