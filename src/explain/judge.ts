import { agreement } from "./agreement.js";
import { isBacked } from "./backing.js";
import { type Checked, findingOf, rulesOf, type Scene } from "./candidate.js";
import type { Case } from "./case.js";
import { clockObstacle } from "./clock-rules.js";
import { knownDoubt, type Touched, touchedSinceCall, touchedWithoutRead, withDoubt } from "./doubt.js";
import { type Finding, toFailure } from "./finding.js";
import type { Settings } from "./options.js";
import { hasSnapshots } from "./replay.js";

/** Whether the rebuilt document would be refused as the real one was. If not, the case learns why. */
function fits(one: Case, checked: Checked, scene: Scene, isRemembered: boolean): boolean {
  const { account, refusal } = one;
  if (account.violations.length > 0) {
    const verdict = agreement(checked.violations, account);
    if (verdict === "exact" || (verdict === "compatible" && !isRemembered)) return true;
    if (!isRemembered)
      one.obstacle = withDoubt("the document or the validator is no longer what the server saw", refusal, scene);
    return false;
  }
  if (checked.violations.length > 0) return true;
  if (refusal.suspected) one.failure = null;
  one.obstacle =
    clockObstacle(rulesOf(scene)) ??
    withDoubt("the document breaks no rule now, so it or the validator has changed", refusal, scene);
  return false;
}

/** For a document that was rebuilt from a read, and that `errInfo` does not contradict. */
function weigh(one: Case, backed: boolean, touched: Touched, scene: Scene): Finding {
  const checked = one.checked as Checked;
  const doubt = knownDoubt(one.refusal, scene, touched);
  const isSure = backed || (touched === "no" && !doubt);
  one.isProvisional = !isSure && touched !== "no" && hasSnapshots(one.refusal, scene);
  if (isSure) return findingOf(checked, scene, "confirmed", checked.note, !doubt);
  const note = `errInfo does not show all of this, and ${doubt ?? "another client may have changed the document"}`;
  return findingOf(checked, scene, "probable", note);
}

/** Gives a failure, with its certainty, to each case whose checked document fits the refusal. */
export async function judge(
  cases: readonly Case[],
  scene: Scene,
  isRemembered: boolean,
  settings: Settings,
): Promise<void> {
  const conclude = (one: Case, finding: Finding) => {
    one.failure = toFailure(finding, one.refusal, settings);
  };
  const doubted: Case[] = [];
  const backed = new Set<Case>();
  for (const [position, one] of cases.entries()) {
    if (position % 16 === 15) scene.reader.deadline.remainingMS();
    const checked = one.checked as Checked;
    if (!fits(one, checked, scene, isRemembered)) continue;
    if (one.refusal.write?.kind === "insert") {
      conclude(one, findingOf(checked, scene, "confirmed"));
    } else if (one.account.violations.length === 0) {
      const reason = checked.note ?? "rebuilt from a later read, with no errInfo to check it against";
      conclude(one, findingOf(checked, scene, "probable", withDoubt(reason, one.refusal, scene)));
    } else {
      if (isBacked(checked, one.account, scene.rules.validator)) backed.add(one);
      const hasPastToTell = !checked.before || Boolean(checked.storedViolations?.length);
      const isWorthARead = (!backed.has(one) || hasPastToTell) && hasSnapshots(one.refusal, scene);
      if (isWorthARead) doubted.push(one);
      else conclude(one, weigh(one, backed.has(one), touchedWithoutRead(scene), scene));
    }
  }
  if (doubted.length === 0) return;
  const idOf = ({ checked }: Case) => checked?.document._id;
  const touched = await touchedSinceCall(doubted.map(idOf), scene);
  for (const one of doubted) conclude(one, weigh(one, backed.has(one), touched(idOf(one)), scene));
}
