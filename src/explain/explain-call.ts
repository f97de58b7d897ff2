import type { Explanation } from "../messages/explanation.js";
import { getClient } from "../mongo/server/driver-internals.js";
import { describeAftermath } from "./aftermath.js";
import { Budget } from "./budget.js";
import { buildFailures, describeValidator, type UnwordedFailure } from "./build-failures.js";
import { diagnoseFromErrInfo } from "./diagnosis.js";
import { findLatestCollection } from "./evidence.js";
import { type Finding, investigate } from "./investigate.js";
import type { Settings } from "./options.js";
import { type LookAhead, lookAhead } from "./scan/look-ahead.js";
import { getNamespace, type RefusedCall } from "./write.js";

/** Explains a refused call within its `Budget`. Whatever goes wrong on the way ends up in a failure's `note`. */
export async function explainCall(call: RefusedCall, settings: Settings): Promise<Explanation> {
  const db = call.refusals[0]?.target?.db;
  const budget = new Budget(settings, { client: db && getClient(db), signal: call.signal });
  // With `raw: true`, an `insertMany` does not tell which documents were refused, so all suspects have to be checked.
  const hasSuspects = call.refusals.some(({ suspected }) => suspected);
  const refusals = hasSuspects ? call.refusals : call.refusals.slice(0, settings.maxFailures);

  const findings = await investigate(refusals, call, settings, budget);
  const { unworded, total } = await listFailures(findings, settings);
  const failures = await buildFailures(unworded, settings, budget, total);

  const namespaces = new Set(call.refusals.map(({ target }) => getNamespace(target)));
  const explanation: Explanation = {
    namespace: [...namespaces].join(", "),
    operation: call.operation,
    failures,
    omitted: total - failures.length + call.refusals.length - refusals.length,
    ...describeAftermath(call, mayHaveReachedOtherShard(call, findings)),
  };
  if (namespaces.size > 1) return explanation;
  const validator = findings[0] && findLatestCollection(findings[0].evidence)?.rules.validator;
  return Object.assign(explanation, describeValidator(validator, refusals[0]?.errInfo));
}

/**
 * The first `maxFailures` failures, and how many there are in all. The refused documents come first in that count, and
 * those that `lookAhead` finds take the room that is left.
 */
async function listFailures(findings: readonly Finding[], settings: Settings) {
  const kept = findings.slice(0, settings.maxFailures);
  const unworded: UnwordedFailure[] = [];
  let total = findings.length;
  let room = settings.maxFailures - kept.length;
  for (const finding of kept) {
    const { refusal, evidence } = finding;
    let ahead: LookAhead | undefined;
    if (settings.lookAhead > 0) ahead = await lookAhead(finding, settings);
    unworded.push({
      diagnosis: ahead?.refused ?? finding.diagnosis,
      origin: refusal,
      fallBack: (obstacle) => diagnoseFromErrInfo(refusal, evidence, obstacle),
    });
    if (!ahead) continue;
    const origin = { target: refusal.target, index: refusal.index };
    for (const diagnosis of ahead.diagnoses.slice(0, room)) unworded.push({ diagnosis, origin });
    room = Math.max(room - ahead.diagnoses.length, 0);
    total += ahead.diagnoses.length + ahead.omitted;
  }
  return { unworded, total };
}

/** Whether an update may have changed a document that has the refused `_id`, but is on another shard. */
function mayHaveReachedOtherShard(call: RefusedCall, findings: readonly Finding[]): boolean {
  if (!call.isSharded) return false;
  const failedWrites = call.batch?.failed.length ?? call.refusals.length;
  if (findings.length !== failedWrites) return true;
  return findings.some(
    ({ refusal, evidence }) => refusal.write?.kind === "update" && evidence.idIsOnSeveralShards !== false,
  );
}
