import type { Explanation } from "../../messages/explanation.js";
import { clientOf } from "../../mongo/server/driver-internals.js";
import { Budget } from "../budget.js";
import { wordFailures } from "../build-failures.js";
import { refuses } from "../diagnose.js";
import { latestCollection } from "../evidence.js";
import { type Finding, investigate } from "../investigate.js";
import type { Settings } from "../options.js";
import { faultOf, headingOf } from "../to-failure.js";
import { type CallContext, namespaceOf, type Target, type Write } from "../write.js";

/** What the server would refuse of one write. */
export async function preview(
  target: Target,
  operation: string,
  write: Write | undefined,
  call: CallContext,
  settings: Settings,
): Promise<Explanation> {
  const accepted: Explanation = {
    namespace: namespaceOf(target),
    operation,
    failures: [],
    omitted: 0,
    written: "none",
  };
  if (!write) return accepted;
  // No failures means accepted, so there is always room for one.
  const withRoom = { ...settings, maxFailures: Math.max(settings.maxFailures, 1) };
  const budget = new Budget(settings, { client: clientOf(target.db), isAskedFor: true });
  const [finding] = await investigate([{ kind: "proposed", write }], target, call, withRoom, budget);
  const { diagnoses, omitted, evidence } = finding as Finding;
  const unworded = diagnoses.map((diagnosis) => ({ diagnosis, origin: { target } }));
  const collection = latestCollection(evidence);
  return {
    ...accepted,
    failures: await wordFailures(unworded, settings, budget),
    omitted,
    ...headingOf(refuses(collection) ? collection.rules.validator.$jsonSchema : undefined),
    ...faultOf(refuses(collection) && diagnoses.length > 0 ? collection.rules.validator : undefined),
  };
}
