import type { Explanation } from "../messages/explanation.js";
import { refuses } from "./diagnose.js";
import { latestCollection } from "./evidence.js";
import { type Finding, investigate, wordsDeadline } from "./investigate.js";
import type { Settings } from "./options.js";
import { faultOf, headingOf, toFailures } from "./to-failure.js";
import { type CallContext, namespaceOf, type Target, type Write } from "./write.js";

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
  const startedAt = performance.now();
  const [finding] = await investigate([{ kind: "proposed", write }], target, call, withRoom);
  const { diagnoses, omitted, evidence } = finding as Finding;
  const collection = latestCollection(evidence);
  return {
    ...accepted,
    failures: toFailures(diagnoses, { target }, settings, wordsDeadline(startedAt, settings)),
    omitted,
    ...headingOf(refuses(collection) ? collection.rules.validator.$jsonSchema : undefined),
    ...faultOf(refuses(collection) && diagnoses.length > 0 ? collection.rules.validator : undefined),
  };
}
