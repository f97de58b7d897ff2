// `previewWrite`: what the server would refuse of a write that has not been sent.
import type { Explanation } from "../../messages/explanation.js";
import type { Obstacle } from "../../messages/notes.js";
import { readCurrentRules } from "../../mongo/server/collection-rules.js";
import { getClient } from "../../mongo/server/driver-internals.js";
import { Reader } from "../../mongo/server/reader.js";
import { Budget } from "../budget.js";
import { buildFailures, describeValidator } from "../build-failures.js";
import { type Diagnosis, diagnoseAsUnknown, diagnoseFromDocument } from "../diagnosis.js";
import { findClockRule } from "../err-info/clock-rules.js";
import { errorToObstacle } from "../evidence.js";
import type { Settings } from "../options.js";
import { type CheckedDocument, checkDocuments } from "../rebuild/check.js";
import { type CollectionContext, createCollectionContext } from "../rebuild/collection.js";
import { copyWrite, rebuildInsert, rebuildUpsert } from "../rebuild/rebuild.js";
import { tryUpdateOnMatches } from "../rebuild/try-update.js";
import { type CallContext, getNamespace, type Target, type Write } from "../write.js";
import { runScan } from "./scan.js";

/** No failures means that the write would be accepted. So whatever could not be checked is a failure too. */
export async function preview(
  target: Target,
  operation: string,
  write: Write | undefined,
  call: CallContext,
  settings: Settings,
): Promise<Explanation> {
  const namespace = getNamespace(target);
  const explanation: Explanation = { namespace, operation, failures: [], omitted: 0, written: "none" };
  if (!write) return explanation;

  const budget = new Budget(settings, { client: getClient(target.db), isAskedFor: true });
  const reader = new Reader(target.db, target.collectionName, budget.evidence);
  const diagnoses: Diagnosis[] = [];
  const addUnchecked = (obstacle: Obstacle) =>
    diagnoses.push(diagnoseAsUnknown({ kind: "preview incomplete", obstacle }));

  let collection: CollectionContext | undefined;
  try {
    const rules = await readCurrentRules(reader);
    if (!rules || rules.action === "warn" || rules.level === "off") return explanation;
    collection = await createCollectionContext(reader, rules, call, settings);
  } catch (error) {
    addUnchecked(errorToObstacle(error));
  }

  if (collection) {
    const progress = { hasReachedDocument: false };
    const scan = await runScan(diagnoseWrite(write, collection, progress), Math.max(settings.maxFailures, 1));
    for (const hit of scan.hits) diagnoses.push(hit);
    explanation.omitted = scan.omitted;
    const clockRule = findClockRule(collection.ruleSet);
    if (scan.obstacle) addUnchecked(scan.obstacle);
    else if (clockRule && progress.hasReachedDocument)
      diagnoses.push(diagnoseAsUnknown({ kind: "obstacle", obstacle: clockRule }));
  }

  const unworded = diagnoses.map((diagnosis) => ({ diagnosis, origin: { target } }));
  explanation.failures = await buildFailures(unworded, settings, budget);
  Object.assign(explanation, describeValidator(collection?.rules.validator));
  if (diagnoses.length === 0) delete explanation.validatorFault;
  return explanation;
}

async function* diagnoseWrite(
  write: Write,
  collection: CollectionContext,
  progress: { hasReachedDocument: boolean },
): AsyncGenerator<Diagnosis> {
  const predict = (checked: CheckedDocument) =>
    collection.reader.deadline.step(() => diagnoseFromDocument(checked, collection, { certainty: "predicted" }));

  await copyWrite(write, collection);
  if (write.kind === "update") {
    for await (const trial of tryUpdateOnMatches(write, collection)) {
      progress.hasReachedDocument = true;
      if (trial.kind === "refused") yield await predict(trial.checked);
      if (trial.kind === "rejected")
        yield diagnoseAsUnknown({ kind: "obstacle", obstacle: errorToObstacle(trial.error) }, trial.before._id);
    }
    if (progress.hasReachedDocument || !write.upsert) return;
  }

  const rebuilt =
    write.kind === "insert" ? rebuildInsert(write, collection.call) : await rebuildUpsert(write, collection);
  progress.hasReachedDocument = true;
  for (const checked of await checkDocuments([rebuilt], collection))
    if (checked.violations.length > 0) yield await predict(checked);
}
