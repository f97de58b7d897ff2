// The faults of a refusal that has no explanation. They are read from `errInfo`, with no message and no hint.

import { type ResolvedViolation, resolveUnions } from "../../check/unions.js";
import { isQueryRule, isRuleKnown, type Violation } from "../../check/violation.js";
import { MOST_PATHS_INDEXED, originFinder } from "../../explain/blame/fault-origin.js";
import { readErrInfo } from "../../explain/err-info/read.js";
import { Privacy } from "../../messages/privacy/privacy.js";
import { shownSteps } from "../../messages/privacy/shown-steps.js";
import type { BrokenRule } from "../../messages/wording/form.js";
import { WORDINGS } from "../../messages/wording/index.js";
import { clip } from "../../mongo/bson/literal.js";
import { promoted } from "../../mongo/bson/typed.js";
import type { Reported } from "../refusals.js";
import { sentWrite } from "../write-model.js";
import { type FailedRow, type FieldFault, LONGEST_NAME, MOST_ENTRIES } from "./fault.js";

/** One row's share of what all the rows of an error may cost. */
const shareOf = (total: number, rows: number, least: number) => Math.max(Math.ceil(total / rows), least);

function ruleParams(violation: Violation): BrokenRule["params"] {
  if (isQueryRule(violation)) return { operand: promoted(violation.operand) };
  if (!isRuleKnown(violation)) return {};
  if (violation.keyword === "enum") return { allowedValues: violation.operand };
  // A form's words need nothing of the value, which may be large.
  return WORDINGS.get(violation.keyword)?.params?.({ ...violation, value: undefined }) ?? {};
}

const clipName = (name: string) => clip(name, LONGEST_NAME);

function toFault(violation: ResolvedViolation, privacy: Privacy): FieldFault {
  const { keyword, steps, field, foundType, branches, description, unionLocation } = violation;
  const clipped = { ...violation, steps: steps.map(clipName), field: field && clipName(field) };
  // Only a union with one rule in each branch has words of its own.
  const isSimpleUnion = branches?.every((branch) => branch.length === 1);
  return {
    keyword,
    path: shownSteps(clipped, privacy).join("."),
    params: ruleParams(violation),
    foundType,
    branches: isSimpleUnion ? branches?.map((branch) => branch.map((inner) => toFault(inner, privacy))) : undefined,
    description: unionLocation ? undefined : description,
  };
}

/** Once so many broken rules are read, those in unions included, no further row is. */
const MOST_VIOLATIONS_READ = 10_000;

const countViolations = (violations: readonly Violation[]): number =>
  violations.reduce((sum, { branches = [] }) => branches.reduce((all, one) => all + countViolations(one), sum + 1), 0);

/**
 * Makes the rows for the refusals of one error, of which there are `rows`. `mayBeRedacted`: it comes from a wrapper,
 * whose `redact` is not known here.
 *
 * A batch's error holds each write, which tells the user's faults from old ones. That of a single write does not: all
 * its faults count, and as a key in a path may then be a stored one, it is hidden wherever values are.
 */
export function reportedRowMaker(rows: number, mayBeRedacted: boolean) {
  // More names than can be listed, as some may be the stored document's.
  const mostNames = shareOf(2 * MOST_ENTRIES, rows, 3);
  const mostPaths = shareOf(MOST_PATHS_INDEXED, rows, 10);
  let violationsRead = 0;
  const isBeyondBudget = () => violationsRead > MOST_VIOLATIONS_READ;

  function* readFaults({ errInfo, op }: Reported): Generator<FieldFault> {
    const originOf = op && originFinder(sentWrite(op), mostPaths);
    const privacy = new Privacy(op ? { values: "show" } : {});
    const { violations } = readErrInfo(errInfo, mostNames);
    violationsRead += countViolations(violations);
    for (const violation of violations) {
      for (const resolved of resolveUnions([violation])) {
        if (resolved.surplus) continue;
        if (originOf && originOf(resolved) !== "write") continue;
        const fault = toFault(resolved, privacy);
        yield mayBeRedacted ? { ...fault, isSecret: true } : fault;
      }
    }
  }
  return (refusal: Reported, index: number | undefined): FailedRow => ({
    index,
    faults: () => readFaults(refusal),
    isBeyondBudget,
  });
}
