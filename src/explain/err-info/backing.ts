// A document that was rebuilt from a later read may differ from the one that the server refused. What we say about it
// is true all the same where `errInfo`, or the write itself, shows it.
import type { Document } from "mongodb";
import { getPath, getSteps, isQueryRule, type Violation, withBranches } from "../../check/violation.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { type Steps, toPointer, valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import type { CheckedDocument } from "../rebuild/check.js";
import { getChangeKind, isPositional } from "../update/update.js";
import type { ServerReport } from "./read.js";

/** The result of these does not depend on what was stored. */
const OVERWRITING_OPERATORS = new Set(["$set", "$unset", "$currentDate"]);

/** Whether every violation, and every value that its issue would quote, stands in `errInfo` or in the write. */
export function isBackedByErrInfo(checked: CheckedDocument, report: ServerReport, validator: Document): boolean {
  const { write } = checked;
  if (write.kind === "update" && getChangeKind(write) === "replacement") return true;
  // A custom message's template can quote any field.
  if (JSON.stringify(validator.$comment ?? "").includes("${")) return false;

  const reported = withBranches(report.violations);
  const certainPaths = new Set(listCertainPaths(checked, reported).map(toPointer));
  const isCertain = (steps: Steps): boolean => {
    if (steps.length === 0) return false;
    return certainPaths.has(toPointer(steps)) || isCertain(steps.slice(0, -1));
  };
  const getKey = (violation: Violation) => `${violation.keyword} ${getPath(violation)}`;
  const reportedByKey = new Map(reported.map((violation) => [getKey(violation), violation]));

  const isBacked = (ours: Violation): boolean => {
    if (isQueryRule(ours)) return [...(ours.fields?.keys() ?? [])].every((name) => isCertain(name.split(".")));
    if (isCertain(ours.steps)) return true;
    const theirs = reportedByKey.get(getKey(ours));
    if (!theirs) return false;
    // An issue quotes the value of an extra field, which `errInfo` does not give.
    if (ours.field !== undefined) return ours.keyword !== "additionalProperties" || isCertain(getSteps(ours));
    if (ours.branches) return ours.branches.flat().every(isBacked);
    // The wording of such a rule gives no more of an array or a document than `errInfo` does.
    return theirs.value === undefined && (isDocument(ours.value) || Array.isArray(ours.value));
  };
  return checked.violations.every(isBacked);
}

/** The paths at which the rebuilt document is sure to hold what the server saw. */
function listCertainPaths({ document, edits = [] }: CheckedDocument, reported: readonly Violation[]): Steps[] {
  const paths: Steps[] = [["_id"]];
  for (const { operation, steps } of edits) {
    // Which item a positional step stands for depends on the document that was read.
    if (OVERWRITING_OPERATORS.has(operation.operator) && !operation.steps.some(isPositional)) paths.push(steps);
  }
  for (const violation of reported) {
    const { steps, value, fields, keyword } = violation;
    const ours = valueAt(document, getSteps(violation));
    const [valuesOfQueriedField] = fields?.values() ?? [];
    const isReportedMissing = keyword === "required" || valuesOfQueriedField?.length === 0;
    if (isReportedMissing && ours === undefined) paths.push(getSteps(violation));
    else if (value !== undefined && steps.length > 0 && equalityKey(value) === equalityKey(ours)) paths.push(steps);
  }
  return paths;
}
