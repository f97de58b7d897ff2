import type { Explanation, Failure } from "../messages/explanation.js";
import type { Deadline } from "../mongo/server/deadline.js";
import { aftermathOf } from "./aftermath.js";
import { type Diagnosis, diagnosisFromReport } from "./diagnosis.js";
import { latestCollection, type Subject } from "./evidence.js";
import { groupBy } from "./group-by.js";
import { type Finding, investigate, wordsDeadline } from "./investigate.js";
import type { Settings } from "./options.js";
import { validatorOf } from "./rebuild/rebuild.js";
import { faultOf, headingOf, toFailure, toFailures } from "./to-failure.js";
import { namespaceOf, type Refusal, type RefusedCall } from "./write.js";

const refusalOf = ({ subject }: Finding) => (subject as Subject & { kind: "refused" }).refusal;

function investigateGroup(refusals: readonly Refusal[], call: RefusedCall, settings: Settings): Promise<Finding[]> {
  const subjects = refusals.map((refusal): Subject => ({ kind: "refused", refusal }));
  return investigate(subjects, refusals[0]?.target, call, settings);
}

/** For `client.bulkWrite`, which alone can be refused in several collections. The findings keep the refusals' order. */
async function investigateGroups(refusals: readonly Refusal[], call: RefusedCall, settings: Settings) {
  const byNamespace = groupBy(refusals, ({ target }) => namespaceOf(target));
  const groups = [...byNamespace.values()].map((group) => investigateGroup(group, call, settings));
  const byRefusal = new Map((await Promise.all(groups)).flat().map((finding) => [refusalOf(finding), finding]));
  return refusals.map((refusal) => byRefusal.get(refusal) as Finding);
}

function namespacesOf(refusals: readonly Refusal[]): string[] {
  const namespaces: string[] = [];
  for (const { target } of refusals) {
    const namespace = namespaceOf(target);
    if (!namespaces.includes(namespace)) namespaces.push(namespace);
  }
  return namespaces;
}

/** Words take time for each violation. When it has run out, `errInfo`'s account serves where that is the shorter. */
function withinTime(diagnosis: Diagnosis, finding: Finding, words: Deadline): Diagnosis {
  const { evidence } = finding;
  if (diagnosis.violations.length <= Math.max(evidence.report.violations.length, 1) || !words.passed) return diagnosis;
  return diagnosisFromReport(refusalOf(finding), evidence, "timeoutMS ran out");
}

/** At most `maxFailures`. Documents that the server did not get to take the room that the refused ones leave. */
function failuresOf(findings: readonly Finding[], settings: Settings, words: Deadline) {
  const blamed: Finding[] = [];
  let total = 0;
  for (const finding of findings) {
    if (finding.diagnoses.length === 0) continue;
    if (blamed.length < settings.maxFailures) blamed.push(finding);
    total += finding.diagnoses.length + finding.omitted;
  }
  const failures: Failure[] = [];
  let omitted = total - blamed.length;
  let room = settings.maxFailures - blamed.length;
  for (const finding of blamed) {
    const { diagnoses } = finding;
    const refusal = refusalOf(finding);
    failures.push(toFailure(withinTime(diagnoses[0] as Diagnosis, finding, words), refusal, settings, total > 1));
    if (diagnoses.length === 1 || room === 0) continue;
    const ahead = diagnoses.slice(1, 1 + room);
    room -= ahead.length;
    omitted -= ahead.length;
    const origin = { target: refusal.target, index: refusal.index };
    for (const failure of toFailures(ahead, origin, settings, words, true)) failures.push(failure);
  }
  return { failures, omitted };
}

/** Whether an update may have reached a document with the refused `_id` on another shard. */
function mayHitTwins(call: RefusedCall, findings: readonly Finding[]): boolean {
  if (!call.isSharded) return false;
  if (findings.length !== (call.batch?.failed.length ?? call.refusals.length)) return true;
  return findings.some((finding) => refusalOf(finding).write?.kind === "update" && finding.evidence.hasTwins !== false);
}

/** Explains a refused call within `timeoutMS`. Whatever goes wrong on the way ends up in a `note`. */
export async function explainCall(call: RefusedCall, settings: Settings): Promise<Explanation> {
  const startedAt = performance.now();
  // Which of the suspected ones count shows only once they are checked.
  const hasSuspects = call.refusals.some(({ suspected }) => suspected);
  const kept = hasSuspects ? call.refusals : call.refusals.slice(0, settings.maxFailures);
  const namespaces = namespacesOf(call.refusals);
  const investigateAll = namespaces.length > 1 ? investigateGroups : investigateGroup;
  const findings = await investigateAll(kept, call, settings);

  const { failures, omitted } = failuresOf(findings, settings, wordsDeadline(startedAt, settings));
  const collection = findings[0] && latestCollection(findings[0].evidence);
  const validator = collection && validatorOf(collection);
  const schema = validator?.$jsonSchema ?? kept[0]?.errInfo?.details;
  const { written, aftermath } = aftermathOf(call, mayHitTwins(call, findings));
  const explanation: Explanation = {
    namespace: namespaces.join(", "),
    operation: call.operation,
    failures,
    omitted: omitted + call.refusals.length - kept.length,
    written,
  };
  if (aftermath) explanation.aftermath = aftermath;
  if (namespaces.length === 1) Object.assign(explanation, headingOf(schema), faultOf(validator));
  return explanation;
}
