import { whyNothingPasses } from "../check/lint/impassable.js";
import { stepsOf, withBranches } from "../check/violation.js";
import type { Privacy } from "../messages/privacy/privacy.js";
import { factsOf, type Past } from "./blame/write-facts.js";
import { type Diagnosis, diagnosisFromReport, diagnosisOf } from "./diagnosis.js";
import { knownDoubt, withDoubt } from "./doubt.js";
import { isBacked } from "./err-info/backing.js";
import { clockObstacle } from "./err-info/clock-rules.js";
import { agreement } from "./err-info/compare.js";
import type { ServerReport } from "./err-info/read.js";
import { type Evidence, type Look, latestLook, type Need } from "./evidence.js";
import { type CheckedDocument, type CollectionContext, rulesOf, validatorOf } from "./rebuild/rebuild.js";
import { hasSnapshots } from "./rebuild/replay.js";
import type { Refusal } from "./write.js";

/** What one look comes to. */
type Judgement =
  | { readonly kind: "incomplete"; readonly need: Need }
  | { readonly kind: "settled"; readonly diagnosis: Diagnosis }
  /** Only probable, and a snapshot may give a better one. */
  | { readonly kind: "provisional"; readonly diagnosis: Diagnosis }
  /** The refusal was only suspected, and its document breaks no rule. */
  | { readonly kind: "cleared" }
  /** There is no document to check. */
  | { readonly kind: "lacking"; readonly reason: string }
  /** The document would not be refused as the real one was. A remembered validator gives no reason to say so. */
  | { readonly kind: "unfit"; readonly reason?: string };

/** A look that has got as far as a checked document. */
interface CheckedLook extends Look {
  readonly collection: CollectionContext;
  readonly checked: CheckedDocument;
}

/** `undefined` clears a refusal that was only suspected. */
export function diagnoseRefusal(refusal: Refusal, evidence: Evidence, privacy: Privacy): Need | Diagnosis | undefined {
  const { report, looks, interruption } = evidence;
  let provisional: Diagnosis | undefined;
  let obstacle: string | undefined;
  for (const look of refusal.write ? looks : []) {
    const judgement = judge(refusal, report, look, privacy);
    switch (judgement.kind) {
      case "incomplete":
        if (!interruption) return judgement.need;
        break;
      case "settled":
        return judgement.diagnosis;
      case "cleared":
        return undefined;
      case "provisional":
        provisional = judgement.diagnosis;
        break;
      case "lacking":
        // Why a snapshot is of no use says less than what the look before it found.
        if (look.age !== "last" || !obstacle || !look.collection) obstacle = judgement.reason;
        break;
      case "unfit":
        obstacle = judgement.reason ?? obstacle;
    }
  }
  const need = interruption ? undefined : nextLook(refusal, evidence, provisional !== undefined);
  if (need) return need;
  if (provisional || refusal.suspected) return provisional;
  return diagnosisFromReport(refusal, evidence, obstacle ?? interruption ?? "the write is not known");
}

/** The look to take where those so far have settled nothing. */
function nextLook(refusal: Refusal, evidence: Evidence, isProvisional: boolean): Need | undefined {
  const look = latestLook(evidence);
  // Only `errInfo` can vouch for a remembered validator.
  if (!look) return evidence.report.violations.length > 0 ? "any validator" : "fresh validator";
  if (look.age === "remembered" && !look.collection) return "fresh validator";
  if (!refusal.write || !look.collection || look.age === "last") return undefined;
  return look.age === "remembered" && !isProvisional ? "fresh validator" : "last validator";
}

function judge(refusal: Refusal, report: ServerReport, look: Look, privacy: Privacy): Judgement {
  const { age, collection, rebuilt, obstacle, checked } = look;
  if (!collection && age === "remembered") return { kind: "unfit" };
  if (!collection) return { kind: "lacking", reason: "the collection no longer exists" };
  if (obstacle) return { kind: "lacking", reason: obstacle };
  if (!rebuilt) {
    const isFromSnapshot = age === "last" && hasSnapshots(refusal, collection);
    return { kind: "incomplete", need: isFromSnapshot ? "snapshot" : "document" };
  }
  if (!checked) return { kind: "incomplete", need: "verdicts" };
  const checkedLook = look as CheckedLook;
  if (report.violations.length === 0) return judgeWithoutReport(refusal, checkedLook);

  const verdict = agreement(checked.violations, report);
  // `errInfo` cannot vouch for the contradiction that lint finds, and its author may just have mended it.
  const isVouchedFor = verdict === "exact" && whyNothingPasses(validatorOf(collection)) === undefined;
  if (age === "remembered" && !isVouchedFor) return { kind: "unfit" };
  if (verdict === "conflict") {
    const reason = withDoubt("the document or the validator is no longer what the server saw", refusal, collection);
    return { kind: "unfit", reason };
  }
  if (refusal.write?.kind === "insert")
    return { kind: "settled", diagnosis: diagnosisOf(checked, collection, { certainty: "confirmed" }) };
  return judgeAfterRead(refusal, report, checkedLook, privacy);
}

function judgeWithoutReport(refusal: Refusal, { checked, collection }: CheckedLook): Judgement {
  if (checked.violations.length === 0) {
    if (refusal.suspected) return { kind: "cleared" };
    const changed = withDoubt(
      "the document breaks no rule now, so it or the validator has changed",
      refusal,
      collection,
    );
    return { kind: "unfit", reason: clockObstacle(rulesOf(collection)) ?? changed };
  }
  if (refusal.write?.kind === "insert")
    return { kind: "settled", diagnosis: diagnosisOf(checked, collection, { certainty: "confirmed" }) };
  const reason = checked.note ?? "rebuilt from a later read, with no errInfo to check it against";
  const note = withDoubt(reason, refusal, collection);
  return { kind: "settled", diagnosis: diagnosisOf(checked, collection, { certainty: "probable", note }) };
}

/** For a document that was rebuilt from a read, and that `errInfo` does not contradict. */
function judgeAfterRead(refusal: Refusal, report: ServerReport, look: CheckedLook, privacy: Privacy): Judgement {
  const { checked, collection } = look;
  const touched = look.touched ?? "unknown";
  const doubt = knownDoubt(refusal, collection, touched);
  const confirmed = (past: Past): Judgement => ({
    kind: "settled",
    diagnosis: diagnosisOf(checked, collection, { certainty: "confirmed", past }),
  });
  if (touched === "no" && !doubt) return confirmed("certain");

  const backed = isBacked(checked, report, collection.rules.validator);
  const canLookBack = hasSnapshots(refusal, collection);
  if (look.touched === undefined && canLookBack) {
    // The oplog costs a scan, so it is read only where it can add to what errInfo backs.
    if (!backed || showsUnbackedPast(checked, privacy)) return { kind: "incomplete", need: "oplog" };
  }
  if (backed) return confirmed(doubt ? "backed" : "likely");

  const note = `errInfo does not show all of this, and ${doubt ?? "another client may have changed the document"}`;
  const diagnosis = diagnosisOf(checked, collection, { certainty: "probable", note });
  return { kind: touched !== "no" && canLookBack ? "provisional" : "settled", diagnosis };
}

/** Whether an issue would show the value that the update replaced, to which no arithmetic leads back from `errInfo`. */
function showsUnbackedPast(checked: CheckedDocument, privacy: Privacy): boolean {
  const [certain, likely] = [factsOf(checked, "certain"), factsOf(checked, "likely")];
  return withBranches(checked.violations)
    .map(stepsOf)
    .filter((steps) => steps.length > 0 && !privacy.hides(steps))
    .some((steps) => certain.previousAt?.(steps) !== likely.previousAt?.(steps));
}
