import { decrypts } from "../mongo/server/auto-encryption.js";
import { Reader } from "../mongo/server/reader.js";
import { groupBy } from "../util/lists.js";
import type { Budget } from "./budget.js";
import { concludeFromErrInfo, diagnose, type Outcome } from "./diagnose.js";
import type { Diagnosis } from "./diagnosis.js";
import { readErrInfo, withoutValues } from "./err-info/read.js";
import { type Evidence, errorToObstacle, type Need } from "./evidence.js";
import { fetchEvidence, type PendingDiagnosis } from "./fetch-evidence.js";
import type { Settings } from "./options.js";
import { getNamespace, type Refusal, type RefusedCall } from "./write.js";

/** A refusal, with what was found out about it. */
export interface Finding {
  readonly refusal: Refusal;
  readonly evidence: Evidence;
  readonly diagnosis: Diagnosis;
}

/** A larger batch goes through the loop in parts, so that the first parts are finished if time runs out. */
const REFUSALS_AT_ONCE = 1000;

/** Diagnoses the refusals of one call, and keeps their order. A suspected one that breaks no rule is left out. */
export async function investigate(
  refusals: readonly Refusal[],
  call: RefusedCall,
  settings: Settings,
  budget: Budget,
): Promise<Finding[]> {
  const findings = new Map<Refusal, Finding>();
  const investigateCollection = async (all: readonly Refusal[]) => {
    for (let start = 0; start < all.length; start += REFUSALS_AT_ONCE) {
      const part = all.slice(start, start + REFUSALS_AT_ONCE);
      for (const finding of await runLoop(part, call, settings, budget)) findings.set(finding.refusal, finding);
    }
  };
  // Only `client.bulkWrite` can be refused in several collections.
  const byCollection = groupBy(refusals, ({ target }) => getNamespace(target));
  await Promise.all([...byCollection.values()].map(investigateCollection));
  return refusals.map((refusal) => findings.get(refusal)).filter((finding) => finding !== undefined);
}

/**
 * The loop, for refusals of one collection. Each round asks `diagnose` about each refusal, and then fetches what is
 * needed. Refusals with the same need share one fetch.
 */
async function runLoop(refusals: readonly Refusal[], call: RefusedCall, settings: Settings, budget: Budget) {
  const target = refusals[0]?.target;
  const reader = target && new Reader(target.db, target.collectionName, budget.evidence, { isRationed: true });
  const findings: Finding[] = [];
  let pending = await budget.essentials.stepThrough(refusals, (refusal) => ({
    refusal,
    evidence: readFirstEvidence(refusal, settings),
  }));

  while (pending.length > 0) {
    const waiting: Record<Need, PendingDiagnosis[]> = { oplog: [], attempt: [] };
    for (const one of pending) {
      const outcome = await diagnoseWithinBudget(one, settings, budget);
      if (outcome.kind === "need") waiting[outcome.need].push(one);
      else if (outcome.kind === "diagnosed") findings.push({ ...one, diagnosis: outcome.diagnosis });
    }
    for (const need of ["oplog", "attempt"] as const)
      if (waiting[need].length > 0) await fetchEvidence(need, waiting[need], { reader, call, settings });
    pending = [...waiting.oplog, ...waiting.attempt];
  }
  return findings;
}

/** The evidence that came with the error itself. */
function readFirstEvidence({ errInfo, target }: Refusal, settings: Settings): Evidence {
  const report = readErrInfo(errInfo, settings.maxIssues);
  const mayBeDecrypted = target !== undefined && decrypts(target.db);
  return { report: mayBeDecrypted ? withoutValues(report) : report, attempts: [] };
}

/** If `diagnose` takes too long or throws, the refusal is still explained from `errInfo`. */
async function diagnoseWithinBudget(pending: PendingDiagnosis, settings: Settings, budget: Budget): Promise<Outcome> {
  const { refusal, evidence } = pending;
  try {
    return await budget.conclusions.step(() => diagnose(refusal, evidence, settings.privacy));
  } catch (error) {
    return budget.essentials.step(() => concludeFromErrInfo(refusal, evidence, errorToObstacle(error)));
  }
}
