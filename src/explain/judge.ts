import { stepsOf, withBranches } from "../check/violation.js";
import { type Diagnosis, toFailure } from "./diagnosis.js";
import { knownDoubt, type Touched, touchedSinceCall, touchedWithoutRead, withDoubt } from "./doubt.js";
import { agreement } from "./err-info/agreement.js";
import { isBacked } from "./err-info/backing.js";
import { clockObstacle } from "./err-info/clock-rules.js";
import type { Settings } from "./options.js";
import type { PendingRefusal } from "./pending-refusal.js";
import { type CheckedDocument, type CollectionContext, diagnosisOf, rulesOf } from "./rebuild/rebuild.js";
import { hasSnapshots } from "./rebuild/replay.js";
import { factsOf } from "./write-facts.js";

/** Whether the rebuilt document would be refused as the real one was. If not, the pending refusal learns why. */
function fits(
  one: PendingRefusal,
  checked: CheckedDocument,
  context: CollectionContext,
  isRemembered: boolean,
): boolean {
  const { report, refusal } = one;
  if (report.violations.length > 0) {
    const verdict = agreement(checked.violations, report);
    if (verdict === "exact" || (verdict === "compatible" && !isRemembered)) return true;
    if (!isRemembered)
      one.obstacle = withDoubt("the document or the validator is no longer what the server saw", refusal, context);
    return false;
  }
  if (checked.violations.length > 0) return true;
  if (refusal.suspected) one.failure = null;
  one.obstacle =
    clockObstacle(rulesOf(context)) ??
    withDoubt("the document breaks no rule now, so it or the validator has changed", refusal, context);
  return false;
}

/** For a document that was rebuilt from a read, and that `errInfo` does not contradict. */
function weigh(one: PendingRefusal, backed: boolean, touched: Touched, context: CollectionContext): Diagnosis {
  const checked = one.checked as CheckedDocument;
  const doubt = knownDoubt(one.refusal, context, touched);
  const isSure = backed || (touched === "no" && !doubt);
  one.isProvisional = !isSure && touched !== "no" && hasSnapshots(one.refusal, context);
  const undoubted = touched === "no" ? "certain" : "likely";
  if (isSure) return diagnosisOf(checked, context, "confirmed", checked.note, doubt ? "backed" : undoubted);
  const note = `errInfo does not show all of this, and ${doubt ?? "another client may have changed the document"}`;
  return diagnosisOf(checked, context, "probable", note);
}

/** Whether an issue would show the value that the update replaced, to which no arithmetic leads back from `errInfo`. */
function showsUnbackedPast(checked: CheckedDocument, { privacy }: Settings): boolean {
  const [certain, likely] = [factsOf(checked, "certain"), factsOf(checked, "likely")];
  return withBranches(checked.violations)
    .map(stepsOf)
    .filter((steps) => steps.length > 0 && !privacy.hides(steps))
    .some((steps) => certain.previousAt?.(steps) !== likely.previousAt?.(steps));
}

/** Gives a failure, with its certainty, to each refusal whose checked document fits the refusal. */
export async function judge(
  pending: readonly PendingRefusal[],
  context: CollectionContext,
  isRemembered: boolean,
  settings: Settings,
): Promise<void> {
  const conclude = (one: PendingRefusal, diagnosis: Diagnosis) => {
    const facts = { ...diagnosis.facts, movesShard: one.refusal.movesShard };
    one.failure = toFailure({ ...diagnosis, facts }, one.refusal, settings);
  };
  const doubted = new Map<PendingRefusal, boolean>();
  for (const [position, one] of pending.entries()) {
    if (position % 16 === 15) context.reader.deadline.remainingMS();
    const checked = one.checked as CheckedDocument;
    if (!fits(one, checked, context, isRemembered)) continue;
    if (one.refusal.write?.kind === "insert") {
      conclude(one, diagnosisOf(checked, context, "confirmed"));
    } else if (one.report.violations.length === 0) {
      const reason = checked.note ?? "rebuilt from a later read, with no errInfo to check it against";
      conclude(one, diagnosisOf(checked, context, "probable", withDoubt(reason, one.refusal, context)));
    } else {
      const backed = isBacked(checked, one.report, context.rules.validator);
      // The oplog costs a scan, so it is read only where it can add to what errInfo backs.
      const isSettled = backed && (touchedWithoutRead(context) === "no" || !showsUnbackedPast(checked, settings));
      if (!isSettled && hasSnapshots(one.refusal, context)) doubted.set(one, backed);
      else conclude(one, weigh(one, backed, touchedWithoutRead(context), context));
    }
  }
  if (doubted.size === 0) return;
  const idOf = ({ checked }: PendingRefusal) => checked?.document._id;
  const touched = await touchedSinceCall([...doubted.keys()].map(idOf), context);
  for (const [one, backed] of doubted) conclude(one, weigh(one, backed, touched(idOf(one)), context));
}
