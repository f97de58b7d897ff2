import { rememberedRules } from "../mongo/server/rules-cache.js";
import { type Evidence, type Subject, withLook } from "./evidence.js";
import { collectionUnder, type Inquiry } from "./fetch-evidence.js";
import { type CollectionContext, checkWithoutServer, rebuildInsert } from "./rebuild/rebuild.js";

/** The collection under its remembered validator, where no look-up has to be waited for. */
export function rememberedCollection(inquiry: Inquiry): CollectionContext | undefined {
  return collectionUnder(rememberedRules(inquiry.reader.db, inquiry.reader.namespace), inquiry);
}

/** Takes the look at a remembered validator as far as it goes with no command and no wait. The rest is fetched. */
export function withLookAtHand(subject: Subject, evidence: Evidence, collection: CollectionContext): Evidence {
  const refusal = subject.kind === "refused" ? subject.refusal : undefined;
  if (refusal?.write?.kind !== "insert") return withLook(evidence, "remembered", collection);
  try {
    const rebuilt = rebuildInsert(refusal.write, collection, refusal.errInfo?.failingDocumentId);
    return withLook(evidence, "remembered", collection, rebuilt, checkWithoutServer(rebuilt, collection));
  } catch {
    // The fetchers meet the same obstacle, and know what to make of it.
    return withLook(evidence, "remembered", collection);
  }
}
