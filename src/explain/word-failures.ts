import { IssueBuilder } from "../messages/build-issues.js";
import type { Failure } from "../messages/explanation.js";
import { type Deadline, OutOfTime } from "../mongo/server/deadline.js";
import { OverBudget } from "../mongo/work/meter.js";
import type { WorkLimit } from "../mongo/work/work-limit.js";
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

/** Resolves to whether the steps got to their end, or else ran out of time. */
async function isFinishedInTime(steps: () => Promise<void>): Promise<boolean> {
  try {
    await steps();
    return true;
  } catch (error) {
    if (error instanceof OverBudget || error instanceof OutOfTime) return false;
    throw error;
  }
}

interface Wording {
  readonly settings: Settings;
  readonly deadline: Deadline;
  readonly lastResort: WorkLimit;
  /** The explanation has several failures. */
  readonly countsCauses: boolean;
}

/** Words as many issues as there is room and time for, and the first one in any case. */
async function wordFailure(unworded: Unworded, room: number, wording: Wording): Promise<[Failure, used: number]> {
  const { diagnosis, origin, fallBack } = unworded;
  const { settings, deadline, lastResort, countsCauses } = wording;
  const context = createIssueContext(diagnosis, origin, settings, countsCauses);
  const builder = new IssueBuilder(diagnosis.violations, context, room);

  await isFinishedInTime(async () => {
    while (builder.hasNext) await deadline.step(() => builder.addNext());
  });
  const hasWords = await isFinishedInTime(async () => {
    if (builder.hasNext && builder.issues.length === 0) await lastResort.step(() => builder.addNext({ isBrief: true }));
  });
  if (hasWords) return [toFailure(diagnosis, origin, builder), builder.size];

  const reason = new OverBudget().message;
  const lesser = fallBack?.(reason) ?? { ...unknownCause(reason), documentId: diagnosis.documentId };
  return wordFailure({ diagnosis: { ...lesser, mayBeDecrypted: diagnosis.mayBeDecrypted }, origin }, room, wording);
}

/**
 * Puts the diagnoses of one call into words, one issue at a time. Each failure is sure of an equal share of the call's
 * issues, and earlier ones may use what later ones do not need.
 */
export async function wordFailures(
  all: readonly Unworded[],
  settings: Settings,
  budget: Budget,
  countsCauses = all.length > 1,
): Promise<Failure[]> {
  const wording = { settings, countsCauses, deadline: budget.startWording(), lastResort: budget.createLastResort() };
  let room = Math.max(MOST_ISSUES_PER_CALL, settings.maxIssues);
  const share = Math.max(Math.floor(room / all.length), 1);
  // A union can stand for any number of issues.
  const claimOf = ({ diagnosis: { violations } }: Unworded) =>
    violations.length >= share || violations.some(({ branches }) => branches) ? share : violations.length;
  let claimedByLater = all.reduce((sum, unworded) => sum + claimOf(unworded), 0);

  const failures: Failure[] = [];
  for (const unworded of all) {
    claimedByLater -= claimOf(unworded);
    const [failure, used] = await wordFailure(unworded, Math.max(room - claimedByLater, 1), wording);
    failures.push(failure);
    room -= used;
  }
  return failures;
}
