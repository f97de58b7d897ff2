import { LONGEST_TURN_MS } from "../check/check-on-server.js";
import { ruleSetOf } from "../check/rule-set.js";
import type { Explanation } from "../messages/explanation.js";
import { decrypts } from "../mongo/server/auto-encryption.js";
import { rememberedRules } from "../mongo/server/rules-cache.js";
import { toFailure } from "./diagnosis.js";
import { agreement } from "./err-info/agreement.js";
import { readErrInfo } from "./err-info/read.js";
import { withAftermath, withHeading } from "./explain-call.js";
import type { Settings } from "./options.js";
import { rebuildInsert } from "./rebuild/rebuild.js";
import { namespaceOf, type RefusedCall } from "./write.js";
import { factsOf } from "./write-facts.js";

/** With this, whatever only the server can decide comes back as unchecked. */
const NOTHING_ASKED = { patterns: new Map(), clause: () => undefined };

/** A larger document is checked under the deadline, and only once. */
const MOST_VALUES = 2000;

/** What is left of `room` after counting a value and all inside it. The count stops once that is below zero. */
function roomAfter(value: unknown, room: number): number {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return room - 1;
  let left = room - 1;
  for (const child of Array.isArray(value) ? value : Object.values(value)) {
    if (left < 0) break;
    left = roomAfter(child, left);
  }
  return left;
}

/**
 * Explains the commonest refusal with no read, timer or promise: one small insert, under a validator that is remembered and
 * that `errInfo` agrees with rule for rule. Anything else gives `undefined`, and is for `explainCall`.
 */
export function explainAtOnce(call: RefusedCall, settings: Settings): Explanation | undefined {
  const refusal = call.refusals[0];
  if (!refusal?.target || !refusal.errInfo || refusal.write?.kind !== "insert") return undefined;
  const { target, write, errInfo } = refusal;
  const namespace = namespaceOf(target);
  const { validator, encryptedPaths } = rememberedRules(target.db, namespace) ?? {};
  if (
    !validator ||
    encryptedPaths?.length ||
    decrypts(target.db) ||
    call.refusals.length > 1 ||
    settings.maxFailures === 0
  )
    return undefined;
  try {
    if (roomAfter(write.document, MOST_VALUES) < 0) return undefined;
    const { document, hasStandInId } = rebuildInsert(write, call, errInfo.failingDocumentId);
    const { violations, unchecked } = ruleSetOf(validator).check(document, NOTHING_ASKED, undefined, LONGEST_TURN_MS);
    const report = readErrInfo(errInfo);
    if (hasStandInId || unchecked.length > 0 || violations.length === 0 || agreement(violations, report) !== "exact")
      return undefined;
    const diagnosis = {
      violations,
      certainty: "confirmed",
      document,
      documentId: document._id,
      validator,
      facts: factsOf({ write, document, violations }, "certain"),
    } as const;
    const failures = [toFailure(diagnosis, refusal, settings)];
    const explanation: Explanation = { namespace, operation: call.operation, failures, omitted: 0, written: "maybe" };
    return withHeading(withAftermath(explanation, call, call.isSharded === true), validator.$jsonSchema);
  } catch {
    // The explainer meets the same obstacle, and says what it was.
    return undefined;
  }
}
