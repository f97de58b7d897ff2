import type { Explanation } from "../messages/explanation.js";
import { clientOf } from "../mongo/server/driver-internals.js";
import { groupBy } from "../util/group-by.js";
import { aftermathOf } from "./aftermath.js";
import { Budget } from "./budget.js";
import { type Unworded, wordFailures } from "./build-failures.js";
import { type Diagnosis, diagnosisFromReport } from "./diagnosis.js";
import { latestCollection, type Subject } from "./evidence.js";
import { type Finding, investigate } from "./investigate.js";
import type { Settings } from "./options.js";
import { validatorOf } from "./rebuild/rebuild.js";
import { faultOf, headingOf } from "./to-failure.js";
import { namespaceOf, type Refusal, type RefusedCall } from "./write.js";

const refusalOf = ({ subject }: Finding) => (subject as Subject & { kind: "refused" }).refusal;

function investigateGroup(refusals: readonly Refusal[], call: RefusedCall, settings: Settings, budget: Budget) {
  const subjects = refusals.map((refusal): Subject => ({ kind: "refused", refusal }));
  return investigate(subjects, refusals[0]?.target, call, settings, budget);
}

/** For `client.bulkWrite`, which alone can be refused in several collections. The findings keep the refusals' order. */
async function investigateGroups(refusals: readonly Refusal[], call: RefusedCall, settings: Settings, budget: Budget) {
  const byNamespace = groupBy(refusals, ({ target }) => namespaceOf(target));
  const groups = [...byNamespace.values()].map((group) => investigateGroup(group, call, settings, budget));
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

/** At most `maxFailures`. Documents that the server did not get to take the room that the refused ones leave. */
async function failuresOf(findings: readonly Finding[], settings: Settings, budget: Budget) {
  const blamed: Finding[] = [];
  let total = 0;
  for (const finding of findings) {
    if (finding.diagnoses.length === 0) continue;
    if (blamed.length < settings.maxFailures) blamed.push(finding);
    total += finding.diagnoses.length + finding.omitted;
  }
  const kept: Unworded[] = [];
  let room = settings.maxFailures - blamed.length;
  for (const finding of blamed) {
    const refusal = refusalOf(finding);
    const [refused, ...later] = finding.diagnoses;
    const fallBack = (reason: string) => diagnosisFromReport(refusal, finding.evidence, reason);
    kept.push({ diagnosis: refused as Diagnosis, origin: refusal, fallBack });
    const origin = { target: refusal.target, index: refusal.index };
    for (const diagnosis of later.slice(0, room)) kept.push({ diagnosis, origin });
    room -= Math.min(later.length, room);
  }
  return { failures: await wordFailures(kept, settings, budget, total > 1), omitted: total - kept.length };
}

/** Whether an update may have reached a document with the refused `_id` on another shard. */
function mayHitTwins(call: RefusedCall, findings: readonly Finding[]): boolean {
  if (!call.isSharded) return false;
  if (findings.length !== (call.batch?.failed.length ?? call.refusals.length)) return true;
  return findings.some((finding) => refusalOf(finding).write?.kind === "update" && finding.evidence.hasTwins !== false);
}

/** Explains a refused call within its `Budget`. Whatever goes wrong on the way ends up in a `note`. */
export async function explainCall(call: RefusedCall, settings: Settings): Promise<Explanation> {
  const db = call.refusals[0]?.target?.db;
  const budget = new Budget(settings, { client: db && clientOf(db), signal: call.signal });
  // Which of the suspected ones count shows only once they are checked.
  const hasSuspects = call.refusals.some(({ suspected }) => suspected);
  const kept = hasSuspects ? call.refusals : call.refusals.slice(0, settings.maxFailures);
  const namespaces = namespacesOf(call.refusals);
  const investigateAll = namespaces.length > 1 ? investigateGroups : investigateGroup;
  const findings = await investigateAll(kept, call, settings, budget);

  const { failures, omitted } = await failuresOf(findings, settings, budget);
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
