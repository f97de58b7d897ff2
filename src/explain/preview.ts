import type { Explanation } from "../render/explanation.js";
import { Deadline } from "../server/deadline.js";
import { Reader } from "../server/reader.js";
import { freshRules } from "../server/rules-cache.js";
import { UpdateRejected } from "../update/update.js";
import {
  type Checked,
  checkCandidates,
  findingOf,
  insertCandidate,
  rulesOf,
  type Scene,
  upsertCandidate,
} from "./candidate.js";
import { clockObstacle } from "./clock-rules.js";
import { withHeading } from "./explain-call.js";
import { type Finding, toFailure } from "./finding.js";
import type { Settings } from "./options.js";
import { noteOn } from "./reason.js";
import { visitMatches } from "./scan.js";
import { type Circumstances, namespaceOf, type Target, type Write } from "./write.js";

const unknown = (note: string, documentId?: unknown): Finding => ({
  violations: [],
  certainty: "unknown",
  note,
  documentId,
});

async function* refusalsOf(write: Write, scene: Scene, { privacy }: Settings): AsyncGenerator<Finding> {
  const predicted = (checked: Checked) => findingOf(checked, scene, "predicted");
  let matchedAny = false;
  for await (const { before, obstacle } of write.kind === "update" ? visitMatches(write, scene) : []) {
    matchedAny = true;
    if (obstacle)
      yield obstacle instanceof UpdateRejected ? unknown(noteOn(obstacle, privacy), before._id) : predicted(obstacle);
  }
  const inserts = !matchedAny && (write.kind === "insert" || write.upsert);
  if (inserts) {
    const candidate = write.kind === "insert" ? insertCandidate(write, scene) : await upsertCandidate(write, scene);
    for (const checked of await checkCandidates([candidate], scene))
      if (checked.violations.length > 0) yield predicted(checked);
  }
  const undecided = clockObstacle(rulesOf(scene));
  if (undecided && (matchedAny || inserts)) yield unknown(undecided);
}

/** What the server would refuse of one write. What could not be checked is a failure too, as none means accepted. */
export async function preview(
  target: Target,
  operation: string,
  write: Write | undefined,
  circumstances: Circumstances,
  settings: Settings,
): Promise<Explanation> {
  const explanation: Explanation = { namespace: namespaceOf(target), operation, failures: [], omitted: 0 };
  if (!write) return explanation;
  const reader = new Reader(target.db, target.collectionName, new Deadline(settings.timeoutMS));
  const add = (finding: Finding) => {
    if (explanation.failures.length < Math.max(settings.maxFailures, 1))
      explanation.failures.push(toFailure(finding, {}, settings));
    else explanation.omitted++;
  };
  try {
    const rules = await freshRules(reader);
    if (!rules || rules.level === "off" || rules.action === "warn") return explanation;
    withHeading(explanation, rules.validator.$jsonSchema);
    for await (const finding of refusalsOf(
      write,
      { ...circumstances, reader, rules, maxIssues: settings.maxIssues },
      settings,
    ))
      add(finding);
  } catch (error) {
    explanation.failures.push(
      toFailure(unknown(`the write could not be checked in full: ${noteOn(error, settings.privacy)}`), {}, settings),
    );
  }
  return explanation;
}
