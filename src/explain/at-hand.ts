import { LONGEST_TURN_MS } from "../check/check-on-server.js";
import { Deadline } from "../mongo/server/deadline.js";
import { type Evidence, type Look, type Subject, withLook } from "./evidence.js";
import { type CollectionContext, checkWithoutServer, rebuildInsert } from "./rebuild/rebuild.js";

/** The time for work that does not give way. What is left after it is fetched, by code that does. */
export const timeAtHand = (leftMS: number): Deadline => new Deadline(Math.min(LONGEST_TURN_MS, leftMS));

/** Takes a first look as far as it goes with no command and no wait. The rest is fetched. */
export function withLookAtHand(
  subject: Subject,
  evidence: Evidence,
  age: Look["age"],
  collection: CollectionContext,
): Evidence {
  const refusal = subject.kind === "refused" ? subject.refusal : undefined;
  // A later look takes over what the one before it has found.
  if (refusal?.write?.kind !== "insert" || evidence.looks.length > 0) return withLook(evidence, age, collection);
  try {
    const rebuilt = rebuildInsert(refusal.write, collection, refusal.errInfo?.failingDocumentId);
    return withLook(evidence, age, collection, rebuilt, checkWithoutServer(rebuilt, collection));
  } catch {
    // The fetchers meet the same obstacle, and know what to make of it.
    return withLook(evidence, age, collection);
  }
}
