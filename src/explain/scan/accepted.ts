import type { Explanation } from "../../messages/explanation.js";
import { clientOf } from "../../mongo/server/driver-internals.js";
import { rememberedRules } from "../../mongo/server/rules-cache.js";
import { Budget } from "../budget.js";
import { wordFailures } from "../build-failures.js";
import { latestCollection } from "../evidence.js";
import { type Finding, investigate } from "../investigate.js";
import type { Settings } from "../options.js";
import { rebuildInsert } from "../rebuild/rebuild.js";
import { faultOf, headingOf } from "../to-failure.js";
import { type AcceptedWrite, type CallContext, namespaceOf, type Target } from "../write.js";

/**
 * Checks writes that a collection with `validationAction: "warn"` has taken. Call it before the caller resumes: the
 * inserted documents are copied at once, as the caller may change them afterwards.
 */
export async function explainAccepted(
  target: Target,
  operation: string,
  writes: readonly AcceptedWrite[],
  call: CallContext,
  settings: Settings,
): Promise<Explanation | undefined> {
  const namespace = namespaceOf(target);
  // Most collections do not warn, and their inserts are spared the copy.
  const remembered = rememberedRules(target.db, namespace);
  if (remembered && remembered.action !== "warn") return undefined;
  const inserts = writes.flatMap(({ write, index }) =>
    write.kind === "insert" ? { ...rebuildInsert(write, call), index } : [],
  );
  const budget = new Budget(settings, { client: clientOf(target.db) });
  const [finding] = await investigate([{ kind: "accepted", inserts, writes }], target, call, settings, budget);
  const { diagnoses, omitted, evidence } = finding as Finding;
  const unworded = diagnoses.map((diagnosis) => ({ diagnosis, origin: { target } }));
  if (diagnoses.length + omitted === 0) return undefined;
  return {
    namespace,
    operation,
    failures: await wordFailures(unworded, settings, budget),
    omitted,
    // A transaction may still be aborted.
    written: call.inTransaction ? "maybe" : "some",
    ...headingOf(latestCollection(evidence)?.rules.validator.$jsonSchema),
    ...faultOf(latestCollection(evidence)?.rules.validator),
  };
}
