// The option `onWarning`: checks writes that a collection with `validationAction: "warn"` has accepted.
import type { Explanation } from "../../messages/explanation.js";
import { type CollectionRules, readCurrentRules } from "../../mongo/server/collection-rules.js";
import { getClient } from "../../mongo/server/driver-internals.js";
import { Reader } from "../../mongo/server/reader.js";
import { Budget } from "../budget.js";
import { buildFailures, describeValidator } from "../build-failures.js";
import { type Diagnosis, diagnoseFromDocument } from "../diagnosis.js";
import type { Settings } from "../options.js";
import { checkDocuments } from "../rebuild/check.js";
import { type CollectionContext, createCollectionContext } from "../rebuild/collection.js";
import { type RebuiltDocument, rebuildInsert } from "../rebuild/rebuild.js";
import { type AcceptedWrite, type CallContext, getNamespace, type Target } from "../write.js";
import { readBackInvalid } from "./read-back.js";
import { runScan } from "./scan.js";
import { forgetWarningRules, readWarningRules, recallWarningRules, warns } from "./warning-rules.js";

interface AcceptedInsert extends RebuiltDocument {
  readonly index: number | undefined;
}

interface ScanHit {
  readonly diagnosis: Diagnosis;
  /** The write's position in its batch. */
  readonly index: number | undefined;
}

/** Call this before the caller resumes. It copies the inserted documents at once, as the caller may change them. */
export async function explainAccepted(
  target: Target,
  operation: string,
  writes: readonly AcceptedWrite[],
  call: CallContext,
  settings: Settings,
): Promise<Explanation | undefined> {
  const memory = recallWarningRules(target);
  if (memory?.hasNothingToCheck) return undefined;
  const inserts: AcceptedInsert[] = [];
  for (const { write, index } of writes)
    if (write.kind === "insert") inserts.push({ ...rebuildInsert(write, call), index });

  const budget = new Budget(settings, { client: getClient(target.db) });
  const reader = new Reader(target.db, target.collectionName, budget.evidence, { isRationed: true });
  const scanUnder = async (rules: CollectionRules | undefined) => {
    if (!warns(rules)) return undefined;
    const collection = await createCollectionContext(reader, rules, call, settings);
    const scan = await runScan(diagnoseWrites(inserts, writes, collection), settings.maxFailures);
    return scan.hits.length + scan.omitted > 0 ? { ...scan, rules } : undefined;
  };

  let found = await scanUnder(await (memory?.rules ?? readWarningRules(reader)));
  // Before remembered rules blame a write, they are read again. If that fails, they are the best that we have.
  if (found && memory) {
    const remembered = found.rules;
    const current = await readCurrentRules(reader.detach(budget.whole.leftMS)).catch(() => remembered);
    if (current !== remembered) {
      forgetWarningRules(target);
      found = await scanUnder(current);
    }
  }
  if (!found) return undefined;

  const hits = found.hits.toSorted((left, right) => (left.index ?? 0) - (right.index ?? 0));
  const unworded = hits.map(({ diagnosis, index }) => ({ diagnosis, origin: { target, index } }));
  return {
    namespace: getNamespace(target),
    operation,
    failures: await buildFailures(unworded, settings, budget),
    omitted: found.omitted,
    // A transaction may still be aborted.
    written: call.inTransaction ? "maybe" : "some",
    ...describeValidator(found.rules.validator),
  };
}

async function* diagnoseWrites(
  inserts: readonly AcceptedInsert[],
  writes: readonly AcceptedWrite[],
  collection: CollectionContext,
): AsyncGenerator<ScanHit> {
  for (const [position, checked] of (await checkDocuments(inserts, collection)).entries()) {
    if (checked.violations.length === 0) continue;
    const diagnosis = diagnoseFromDocument(checked, collection, { certainty: "confirmed" });
    yield { diagnosis, index: inserts[position]?.index };
  }
  // What a transaction has updated cannot be read from outside it.
  if (collection.call.inTransaction) return;
  for await (const { checked, index } of readBackInvalid(writes, collection)) {
    const diagnosis = diagnoseFromDocument(checked, collection, { certainty: "probable", note: { kind: "read back" } });
    yield { diagnosis: { ...diagnosis, facts: undefined }, index };
  }
}
