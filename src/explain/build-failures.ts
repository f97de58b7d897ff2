import { IssueBuilder } from "../messages/build-issues.js";
import type { Failure } from "../messages/explanation.js";
import { OutOfTime } from "../mongo/server/deadline.js";
import { OverBudget } from "../mongo/work/meter.js";
import type { Budget } from "./budget.js";
import { type Diagnosis, unknownCause } from "./diagnosis.js";
import { MOST_ISSUES_PER_CALL, type Settings } from "./options.js";
import { createIssueContext, type FailureOrigin, toFailure } from "./to-failure.js";

/** A diagnosis that waits for its words. */
export interface Unworded {
  readonly diagnosis: Diagnosis;
  readonly origin: FailureOrigin;
  /** What `errInfo` alone says, for where not even one issue of the diagnosis can be worded in time. */
  fallBack?(reason: string): Diagnosis;
}

/** Resolves to whether the step was made, or else there was no time for it. */
async function isInTime(step: Promise<void>): Promise<boolean> {
  try {
    await step;
    return true;
  } catch (error) {
    if (error instanceof OverBudget || error instanceof OutOfTime) return false;
    throw error;
  }
}

/** A failure while its issues are being built. */
interface Draft extends Unworded {
  readonly builder: IssueBuilder;
}

/** What can be said at next to no cost: the rules that `errInfo` lists, with no look into their alternatives. */
function toBriefDiagnosis({ diagnosis, fallBack }: Unworded): Diagnosis {
  const reason = new OverBudget().message;
  if (!fallBack) return { ...unknownCause(reason), documentId: diagnosis.documentId, index: diagnosis.index };
  const reported = fallBack(reason);
  const violations = reported.violations.map((violation) =>
    violation.branches ? { ...violation, branches: undefined, operand: undefined, schema: undefined } : violation,
  );
  return { ...reported, violations };
}

/**
 * Puts the diagnoses of one call into words, one issue at a time. Each gets its first issue before any gets its second.
 * Each is sure of an equal share of the call's issues, and earlier ones may use what later ones do not need.
 */
export async function wordFailures(
  all: readonly Unworded[],
  settings: Settings,
  budget: Budget,
  countsCauses = all.length > 1,
): Promise<Failure[]> {
  const deadline = budget.startWording();
  const mostIssues = Math.max(MOST_ISSUES_PER_CALL, settings.maxIssues);
  const share = Math.max(Math.floor(mostIssues / all.length), 1);

  const createBuilder = (diagnosis: Diagnosis, origin: FailureOrigin, hasNoHints = false) =>
    new IssueBuilder(diagnosis.violations, {
      ...createIssueContext(diagnosis, origin, settings, countsCauses),
      hasNoHints,
    });

  const startDraft = async (unworded: Unworded): Promise<Draft> => {
    const { diagnosis, origin } = unworded;
    const builder = createBuilder(diagnosis, origin);
    // Only the limit of work can hold back a first issue, and not the clock.
    if (!builder.hasNext() || (await isInTime(deadline.work.step(() => builder.addNext(share)))))
      return { diagnosis, origin, builder };

    return budget.essentials.step(() => {
      const brief = toBriefDiagnosis(unworded);
      const briefBuilder = createBuilder(brief, origin, true);
      if (briefBuilder.hasNext()) briefBuilder.addNext();
      return { diagnosis: brief, origin, builder: briefBuilder };
    });
  };
  const drafts: Draft[] = [];
  for (const unworded of all) drafts.push(await startDraft(unworded));

  // A union can stand for any number of issues.
  const claimOf = ({ diagnosis: { violations }, builder }: Draft) => {
    const isDemanding = violations.length >= share || violations.some(({ branches }) => branches);
    return Math.max(isDemanding ? share : violations.length, builder.size);
  };
  let unclaimed = drafts.reduce((left, draft) => left - claimOf(draft), mostIssues);
  const failures: Failure[] = [];
  for (const draft of drafts) {
    const { diagnosis, origin, builder } = draft;
    const room = claimOf(draft) + unclaimed;
    let hasTime = !deadline.passed;
    while (hasTime && builder.hasNext(room)) hasTime = await isInTime(deadline.step(() => builder.addNext(room)));
    unclaimed = room - builder.size;
    failures.push(toFailure(diagnosis, origin, builder));
  }
  return failures;
}
