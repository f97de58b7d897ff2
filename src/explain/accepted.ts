import type { Explanation } from "../messages/explanation.js";
import { identityKey } from "../mongo/bson/equality.js";
import type { CollectionRules } from "../mongo/server/collection-rules.js";
import { Deadline } from "../mongo/server/deadline.js";
import { Reader } from "../mongo/server/reader.js";
import { freshRules, recentRules } from "../mongo/server/rules-cache.js";
import { type Diagnosis, toFailure } from "./diagnosis.js";
import { withHeading } from "./explain-call.js";
import type { Settings } from "./options.js";
import { readBack } from "./rebuild/read-back.js";
import {
  type CollectionContext,
  checkRebuilt,
  diagnosisOf,
  type RebuiltDocument,
  rebuildInsert,
} from "./rebuild/rebuild.js";
import { type AcceptedWrite, type CallContext, namespaceOf, type Target } from "./write.js";

type Found = Pick<Explanation, "failures" | "omitted">;

const warns = (rules: CollectionRules | undefined): rules is CollectionRules =>
  rules?.action === "warn" && rules.level !== "off";

async function findInvalid(
  inserts: readonly (RebuiltDocument & { index?: number })[],
  accepted: readonly AcceptedWrite[],
  context: CollectionContext,
  settings: Settings,
): Promise<Found | undefined> {
  const found: Found = { failures: [], omitted: 0 };
  const { db, collectionName } = context.reader;
  const target = { db, collectionName };
  const add = (diagnosis: Diagnosis, index: number | undefined) => {
    if (found.failures.length < settings.maxFailures)
      found.failures.push(toFailure(diagnosis, { index, target }, settings));
    else found.omitted++;
  };
  for (const [position, checked] of (await checkRebuilt(inserts, context)).entries()) {
    if (checked.violations.length > 0) add(diagnosisOf(checked, context, "confirmed"), inserts[position]?.index);
  }
  try {
    // What a transaction has updated cannot be read from outside it.
    for await (const { checked, index } of readBack(context.inTransaction ? [] : accepted, context))
      add({ ...diagnosisOf(checked, context, "probable", "read back after the write"), facts: undefined }, index);
  } catch {
    // What was found before the time ran out is still worth telling.
  }
  found.failures.sort((left, right) => (left.index ?? 0) - (right.index ?? 0));
  return found.failures.length + found.omitted > 0 ? found : undefined;
}

/**
 * Checks writes that a collection with `validationAction: "warn"` has taken. Call it before the caller resumes: the
 * inserted documents are copied at once, as the caller may change them afterwards.
 */
export async function explainAccepted(
  target: Target,
  operation: string,
  accepted: readonly AcceptedWrite[],
  callContext: CallContext,
  settings: Settings,
): Promise<Explanation | undefined> {
  const acceptedAt = performance.now();
  const reader = new Reader(target.db, target.collectionName, new Deadline(settings.timeoutMS), { isRationed: true });
  const recent = recentRules(reader);
  if (recent && "action" in recent && recent.action !== "warn") return undefined;
  const inserts = accepted.flatMap(({ write, index }) =>
    write.kind === "insert" ? { ...rebuildInsert(write, callContext), index } : [],
  );
  const check = async (rules: CollectionRules | undefined) => {
    if (!warns(rules)) return undefined;
    const found = await findInvalid(
      inserts,
      accepted,
      { ...callContext, reader, rules, maxIssues: settings.maxIssues },
      settings,
    );
    // A transaction may still be aborted.
    const written = callContext.inTransaction ? "maybe" : "some";
    const { $jsonSchema } = rules.validator;
    return found && withHeading({ namespace: namespaceOf(target), operation, ...found, written }, $jsonSchema);
  };

  const rules = await (recent ?? freshRules(reader));
  const explanation = await check(rules);
  if (!explanation || !recent) return explanation;
  // Remembered rules may clear a write, but only the current ones may blame it.
  const current = await freshRules(reader, acceptedAt).catch(() => rules);
  return identityKey(current) === identityKey(rules) ? explanation : check(current);
}
