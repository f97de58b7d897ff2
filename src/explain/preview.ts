import type { Explanation } from "../messages/explanation.js";
import { Deadline } from "../mongo/server/deadline.js";
import { Reader } from "../mongo/server/reader.js";
import { freshRules } from "../mongo/server/rules-cache.js";
import { type Diagnosis, toFailure } from "./diagnosis.js";
import { clockObstacle } from "./err-info/clock-rules.js";
import { withHeading } from "./explain-call.js";
import type { Settings } from "./options.js";
import { noteOn } from "./reason.js";
import {
  type CheckedDocument,
  type CollectionContext,
  checkRebuilt,
  diagnosisOf,
  rebuildInsert,
  rebuildUpsert,
  rulesOf,
} from "./rebuild/rebuild.js";
import { visitMatches } from "./rebuild/scan.js";
import { UpdateRejected } from "./update/update.js";
import { type CallContext, namespaceOf, type Target, type Write } from "./write.js";

const unknown = (note: string, documentId?: unknown): Diagnosis => ({
  violations: [],
  certainty: "unknown",
  note,
  documentId,
});

async function* refusalsOf(write: Write, context: CollectionContext, { privacy }: Settings): AsyncGenerator<Diagnosis> {
  const predicted = (checked: CheckedDocument) => diagnosisOf(checked, context, "predicted");
  let matchedAny = false;
  for await (const { before, obstacle } of write.kind === "update" ? visitMatches(write, context) : []) {
    matchedAny = true;
    if (obstacle)
      yield obstacle instanceof UpdateRejected ? unknown(noteOn(obstacle, privacy), before._id) : predicted(obstacle);
  }
  const inserts = !matchedAny && (write.kind === "insert" || write.upsert);
  if (inserts) {
    const rebuilt = write.kind === "insert" ? rebuildInsert(write, context) : await rebuildUpsert(write, context);
    for (const checked of await checkRebuilt([rebuilt], context))
      if (checked.violations.length > 0) yield predicted(checked);
  }
  const undecided = clockObstacle(rulesOf(context));
  if (undecided && (matchedAny || inserts)) yield unknown(undecided);
}

/** What the server would refuse of one write. What could not be checked is a failure too, as none means accepted. */
export async function preview(
  target: Target,
  operation: string,
  write: Write | undefined,
  callContext: CallContext,
  settings: Settings,
): Promise<Explanation> {
  const explanation: Explanation = {
    namespace: namespaceOf(target),
    operation,
    failures: [],
    omitted: 0,
    written: "none",
  };
  if (!write) return explanation;
  const reader = new Reader(target.db, target.collectionName, new Deadline(settings.timeoutMS));
  const add = (diagnosis: Diagnosis) => {
    if (explanation.failures.length < Math.max(settings.maxFailures, 1))
      explanation.failures.push(toFailure(diagnosis, { target }, settings));
    else explanation.omitted++;
  };
  try {
    const rules = await freshRules(reader);
    if (!rules || rules.level === "off" || rules.action === "warn") return explanation;
    withHeading(explanation, rules.validator.$jsonSchema);
    for await (const diagnosis of refusalsOf(
      write,
      { ...callContext, reader, rules, maxIssues: settings.maxIssues },
      settings,
    ))
      add(diagnosis);
  } catch (error) {
    explanation.failures.push(
      toFailure(
        unknown(`the write could not be checked in full: ${noteOn(error, settings.privacy)}`),
        { target },
        settings,
      ),
    );
  }
  return explanation;
}
