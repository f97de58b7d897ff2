import type { Touched } from "./evidence.js";
import type { CollectionContext } from "./rebuild/rebuild.js";
import { isWrittenLater } from "./rebuild/replay.js";
import type { Refusal } from "./write.js";

/** What the aborted transaction may have written beyond what has been replayed. */
function transactionDoubt({ earlierCalls, reader }: CollectionContext): string | undefined {
  if (!earlierCalls) return undefined;
  return earlierCalls.writesTo(reader.namespace)
    ? "the aborted transaction may have written through a handle that is not wrapped"
    : "the aborted transaction wrote more than is remembered";
}

/** A particular reason to think that the document which was read is not the one that the write met. */
export function knownDoubt(refusal: Refusal, context: CollectionContext, touched: Touched): string | undefined {
  if (context.earlierCalls || touched === "no") return transactionDoubt(context);
  if (isWrittenLater(refusal, context)) return "a later operation of the batch may have changed the document";
  return touched === "yes" ? "the document was written at about the same time" : undefined;
}

/** The reason, with what may account for it. */
export function withDoubt(reason: string, refusal: Refusal, context: CollectionContext): string {
  const doubt = refusal.write?.kind === "insert" ? undefined : knownDoubt(refusal, context, "unknown");
  return doubt ? `${reason} (${doubt})` : reason;
}
