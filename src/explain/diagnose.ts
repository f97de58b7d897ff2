// Decides what the evidence about one refusal shows, or else what to fetch next. Nothing here reads or changes anything.
import { getSteps, withBranches } from "../check/violation.js";
import type { Doubt, Obstacle } from "../messages/notes.js";
import type { Privacy } from "../messages/privacy/privacy.js";
import { collectWriteFacts, type OldValueTrust } from "./blame/write-facts.js";
import { type Diagnosis, diagnoseFromDocument, diagnoseFromErrInfo } from "./diagnosis.js";
import { isBackedByErrInfo } from "./err-info/backing.js";
import { findClockRule } from "./err-info/clock-rules.js";
import { conflictsWithErrInfo } from "./err-info/compare.js";
import type { ServerReport } from "./err-info/read.js";
import type { Attempt, CheckedAttempt, Evidence, Need, WrittenMeanwhile } from "./evidence.js";
import type { CheckedDocument } from "./rebuild/check.js";
import type { CollectionContext } from "./rebuild/collection.js";
import { canReadSnapshot, isWrittenLaterInBatch } from "./rebuild/replay.js";
import type { Refusal } from "./write.js";

export type Outcome =
  | { readonly kind: "need"; readonly need: Need }
  | { readonly kind: "diagnosed"; readonly diagnosis: Diagnosis }
  /** The write was only suspected of being refused, and nothing shows that it was. */
  | { readonly kind: "cleared" };

/** What one attempt comes to. The last two kinds are worth a second attempt. */
type AttemptResult =
  | Outcome
  /** The diagnosis is only probable, and a snapshot of the document may make it sure. */
  | { readonly kind: "provisional"; readonly diagnosis: Diagnosis }
  /** There is no document, or it would not be refused as the real one was. */
  | { readonly kind: "failed"; readonly obstacle: Obstacle };

const need = (what: Need): Outcome => ({ kind: "need", need: what });
const diagnosed = (diagnosis: Diagnosis): Outcome => ({ kind: "diagnosed", diagnosis });
const failed = (obstacle: Obstacle): AttemptResult => ({ kind: "failed", obstacle });

/** Once the evidence has an `interruption`, this never asks for more. */
export function diagnose(refusal: Refusal, evidence: Evidence, privacy: Privacy): Outcome {
  const { report, interruption } = evidence;
  const [firstAttempt, secondAttempt] = evidence.attempts;
  if (!firstAttempt) return interruption ? concludeFromErrInfo(refusal, evidence, interruption) : need("attempt");

  const first = judgeAttempt(refusal, report, firstAttempt, privacy);
  if (first.kind === "diagnosed" || first.kind === "cleared") return first;
  if (first.kind === "need") return interruption ? concludeFromErrInfo(refusal, evidence, interruption) : first;

  // Someone may have changed the document or the validator before we read them, so we look once more.
  const canTryAgain = refusal.write && firstAttempt.collection && !interruption;
  if (!secondAttempt && canTryAgain) return need("attempt");
  if (secondAttempt) {
    const second = judgeAttempt(refusal, report, secondAttempt, privacy);
    if (second.kind === "diagnosed" || second.kind === "cleared") return second;
    if (second.kind === "provisional") return diagnosed(second.diagnosis);
    if (second.kind === "need" && !interruption) return second;
  }

  if (first.kind === "provisional") return diagnosed(first.diagnosis);
  return concludeFromErrInfo(
    refusal,
    evidence,
    first.obstacle,
    findDoubtBehind(first.obstacle, refusal, firstAttempt.collection),
  );
}

/** What `errInfo` lists is true, and so confirmed, although it may not be all. */
export function concludeFromErrInfo(refusal: Refusal, evidence: Evidence, obstacle: Obstacle, doubt?: Doubt): Outcome {
  if (refusal.suspected) return { kind: "cleared" };
  return diagnosed(diagnoseFromErrInfo(refusal, evidence, obstacle, doubt));
}

function judgeAttempt(refusal: Refusal, report: ServerReport, attempt: Attempt, privacy: Privacy): AttemptResult {
  if (attempt.stage === "failed") return failed(attempt.obstacle);
  if (report.violations.length === 0) return judgeWithoutErrInfo(refusal, attempt);
  if (conflictsWithErrInfo(attempt.checked.violations, report)) return failed({ kind: "conflict with errInfo" });
  if (refusal.write?.kind === "insert") return confirm(attempt, { oldValues: "known" });
  return judgeDocumentFromLaterRead(refusal, report, attempt, privacy);
}

function confirm({ checked, collection }: CheckedAttempt, { oldValues }: { oldValues: OldValueTrust }): Outcome {
  return diagnosed(diagnoseFromDocument(checked, collection, { certainty: "confirmed", oldValues }));
}

/** MongoDB 4.4 and `client.bulkWrite` give no `errInfo`, so our own check is all that there is. */
function judgeWithoutErrInfo(refusal: Refusal, attempt: CheckedAttempt): AttemptResult {
  const { checked, collection } = attempt;
  if (checked.violations.length === 0) {
    if (refusal.suspected) return { kind: "cleared" };
    return failed(findClockRule(collection.ruleSet) ?? { kind: "no rule broken" });
  }
  if (refusal.write?.kind === "insert") return confirm(attempt, { oldValues: "known" });

  const doubt = findDoubt(refusal, collection, "cannot be told");
  const note = { kind: "no errInfo to compare", source: checked.source, doubt } as const;
  return diagnosed(diagnoseFromDocument(checked, collection, { certainty: "probable", note }));
}

/**
 * An update is rebuilt from a read that comes after the refusal, so the stored document may have changed in between.
 * The result is confirmed if nothing has written that document, or if `errInfo` itself shows all that we would say.
 */
function judgeDocumentFromLaterRead(
  refusal: Refusal,
  report: ServerReport,
  attempt: CheckedAttempt,
  privacy: Privacy,
): AttemptResult {
  const { checked, collection, writtenMeanwhile } = attempt;
  const doubt = findDoubt(refusal, collection, writtenMeanwhile);
  if (writtenMeanwhile === "no" && !doubt) return confirm(attempt, { oldValues: "known" });

  const isBacked = isBackedByErrInfo(checked, report, collection.rules.validator);
  const hasHistory = canReadSnapshot(refusal, collection);
  if (writtenMeanwhile === "not looked up" && hasHistory) {
    // Searching the oplog is a scan, so it is done only where it lets us say more.
    if (!isBacked || hasPreviousValueToShow(checked, privacy)) return need("oplog");
  }
  if (isBacked) return confirm(attempt, { oldValues: doubt ? "doubted" : "likely" });

  const note = { kind: "beyond errInfo", doubt } as const;
  const diagnosis = diagnoseFromDocument(checked, collection, { certainty: "probable", note });
  if (hasHistory && writtenMeanwhile !== "no") return { kind: "provisional", diagnosis };
  return diagnosed(diagnosis);
}

/** Whether an issue could say what a value was before the update, if only we were sure of the stored document. */
function hasPreviousValueToShow(checked: CheckedDocument, privacy: Privacy): boolean {
  const ifKnown = collectWriteFacts(checked, "known");
  const ifLikely = collectWriteFacts(checked, "likely");
  for (const violation of withBranches(checked.violations)) {
    const steps = getSteps(violation);
    if (steps.length === 0 || privacy.hides(steps)) continue;
    if (ifKnown.previousAt?.(steps) !== ifLikely.previousAt?.(steps)) return true;
  }
  return false;
}

function findDoubt(refusal: Refusal, collection: CollectionContext, written: WrittenMeanwhile): Doubt | undefined {
  const { earlierCalls } = collection.call;
  if (earlierCalls) {
    const areRemembered = earlierCalls.listWrites(collection.reader.namespace) !== undefined;
    return areRemembered ? "unwrapped handle" : "long transaction";
  }
  if (written === "no") return undefined;
  if (isWrittenLaterInBatch(refusal, collection)) return "later in batch";
  return written === "yes" ? "written meanwhile" : undefined;
}

/** A doubt that may be the reason why an update could not be rebuilt as the server saw it. */
function findDoubtBehind(obstacle: Obstacle, refusal: Refusal, collection: CollectionContext | undefined) {
  if (!collection || !refusal.write || refusal.write.kind === "insert") return undefined;
  if (obstacle.kind === "clock rule" || obstacle.kind === "error") return undefined;
  return findDoubt(refusal, collection, "cannot be told");
}
