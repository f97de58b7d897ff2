import type { Explanation, Failure } from "../messages/explanation.js";
import { Deadline } from "../mongo/server/deadline.js";
import { aftermathOf } from "./aftermath.js";
import { type Diagnosis, diagnosisFromReport } from "./diagnosis.js";
import { latestCollection, type Subject } from "./evidence.js";
import { type Finding, investigate, SHARE_FOR_READS } from "./investigate.js";
import type { Settings } from "./options.js";
import { headingOf, toFailure } from "./to-failure.js";
import { namespaceOf, type Refusal, type RefusedCall } from "./write.js";

const refusalOf = ({ subject }: Finding) => (subject as Subject & { kind: "refused" }).refusal;

/** The findings in the order of the refusals. Only `client.bulkWrite` has them in several collections. */
async function investigateAll(refusals: readonly Refusal[], call: RefusedCall, settings: Settings): Promise<Finding[]> {
  const byNamespace = new Map<string, Refusal[]>();
  for (const refusal of refusals) {
    const group = byNamespace.get(namespaceOf(refusal.target));
    if (group) group.push(refusal);
    else byNamespace.set(namespaceOf(refusal.target), [refusal]);
  }
  const investigateGroup = (group: Refusal[]) => {
    const subjects = group.map((refusal): Subject => ({ kind: "refused", refusal }));
    return investigate(subjects, group[0]?.target, call, settings);
  };
  if (byNamespace.size === 1) return investigateGroup([...refusals]);
  const findings = (await Promise.all([...byNamespace.values()].map(investigateGroup))).flat();
  const byRefusal = new Map(findings.map((finding) => [refusalOf(finding), finding]));
  return refusals.map((refusal) => byRefusal.get(refusal) as Finding);
}

/** Words take time for each violation. When it has run out, `errInfo`'s account serves where that is the shorter. */
function withinTime(diagnosis: Diagnosis, finding: Finding, words: Deadline): Diagnosis {
  const { evidence } = finding;
  if (diagnosis.violations.length <= Math.max(evidence.report.violations.length, 1) || !words.passed) return diagnosis;
  return diagnosisFromReport(refusalOf(finding), evidence, "timeoutMS ran out");
}

/** At most `maxFailures`. Documents that the server did not get to take the room that the refused ones leave. */
function failuresOf(findings: readonly Finding[], settings: Settings, words: Deadline) {
  const blamed = findings.filter(({ diagnoses }) => diagnoses.length > 0);
  const total = blamed.reduce((sum, { diagnoses, omitted }) => sum + diagnoses.length + omitted, 0);
  const failures: Failure[] = [];
  let room = settings.maxFailures - blamed.length;
  for (const finding of blamed.slice(0, settings.maxFailures)) {
    const refusal = refusalOf(finding);
    const [refused, ...ahead] = finding.diagnoses;
    failures.push(toFailure(withinTime(refused as Diagnosis, finding, words), refusal, settings, total > 1));
    for (const diagnosis of ahead) {
      if (room-- <= 0 || words.passed) break;
      failures.push(toFailure(diagnosis, { target: refusal.target, index: refusal.index }, settings, true));
    }
  }
  return { failures, omitted: total - failures.length };
}

/** Whether an update may have reached a document with the refused `_id` on another shard. */
function mayHitTwins(call: RefusedCall, findings: readonly Finding[]): boolean {
  if (!call.isSharded) return false;
  if (findings.length !== (call.batch?.failed.length ?? call.refusals.length)) return true;
  return findings.some((finding) => refusalOf(finding).write?.kind === "update" && finding.evidence.hasTwins !== false);
}

/** Explains a refused call within `timeoutMS`. Whatever goes wrong on the way ends up in a `note`. */
export async function explainCall(call: RefusedCall, settings: Settings): Promise<Explanation> {
  const endsAt = performance.now() + settings.timeoutMS;
  // Which of the suspected ones count shows only once they are checked.
  const hasSuspects = call.refusals.some(({ suspected }) => suspected);
  const kept = hasSuspects ? call.refusals : call.refusals.slice(0, settings.maxFailures);
  const findings = await investigateAll(kept, call, settings);

  const words = new Deadline(Math.max(endsAt - performance.now(), settings.timeoutMS * (1 - SHARE_FOR_READS)));
  const { failures, omitted } = failuresOf(findings, settings, words);
  const namespaces = [...new Set([...new Set(call.refusals.map(({ target }) => target))].map(namespaceOf))];
  const collection = findings[0] && latestCollection(findings[0].evidence);
  const schema = collection?.rules.validator.$jsonSchema ?? kept[0]?.errInfo?.details;
  return {
    namespace: namespaces.join(", "),
    operation: call.operation,
    failures,
    omitted: omitted + call.refusals.length - kept.length,
    ...aftermathOf(call, mayHitTwins(call, findings)),
    ...headingOf(namespaces.length === 1 ? schema : undefined),
  };
}
