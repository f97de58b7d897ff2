import { equalityKey } from "../../mongo/bson/equality.js";
import type { MadeWrite, Refusal } from "../write.js";
import type { CollectionContext } from "./rebuild.js";
import { namedId, ReplayedView } from "./replayed-view.js";

// A refused update is rebuilt from a read that comes later, and from outside its transaction. Making the writes before
// it again, in memory, gives the documents as it met them.

/** The `equalityKey` of the one document that a write can have touched, where that is known without a read. */
function targetKey({ write, id }: MadeWrite, { rules }: CollectionContext): string | undefined {
  const known = id ?? (write.kind === "insert" ? write.document._id : namedId(write, rules.collation));
  return known === undefined || typeof known?.toBSON === "function" ? undefined : equalityKey(known);
}

/** The `_id` of the document that an update was refused for, where it is known before a read. */
export function refusedId({ write, errInfo }: Refusal, context: CollectionContext): unknown {
  return errInfo?.failingDocumentId ?? (write?.kind === "update" ? namedId(write, context.rules.collation) : undefined);
}

/** Whether its batch went on to write what may be the refused document. An aborted transaction keeps nothing. */
export function isWrittenLater(refusal: Refusal, context: CollectionContext): boolean {
  const id = refusedId(refusal, context);
  const mayTouch = (later: MadeWrite) =>
    id === undefined || (targetKey(later, context) ?? equalityKey(id)) === equalityKey(id);
  return !context.inTransaction && (refusal.neighbours?.().after.some(mayTouch) ?? false);
}

async function replayed(
  earlier: readonly MadeWrite[],
  context: CollectionContext,
  id: unknown,
  time?: unknown,
): Promise<CollectionContext> {
  const { reader, rules } = context;
  const view = new ReplayedView(reader, time ? reader.at(time) : reader, rules.collation);
  // Which document is a filter's first match depends on all the others, so up to the last such write, all count.
  const picksOne = (made: MadeWrite) => made.write.kind !== "insert" && !made.write.multi && !targetKey(made, context);
  const wholeUntil = id === undefined ? earlier.length : earlier.findLastIndex(picksOne);
  let isEmpty = true;
  for (const [position, made] of earlier.entries()) {
    reader.deadline.remainingMS();
    const isWhole = position <= wholeUntil;
    const key = targetKey(made, context);
    if (!isWhole && key !== undefined && key !== equalityKey(id)) continue;
    await view.replay(made, isWhole || key !== undefined ? undefined : id);
    isEmpty = false;
  }
  return isEmpty && !time ? context : { ...context, view };
}

function uncommittedWrites(refusal: Refusal, { earlierCalls, reader }: CollectionContext): readonly MadeWrite[] {
  return [...(earlierCalls?.writesTo(reader.namespace) ?? []), ...(refusal.neighbours?.().before ?? [])];
}

/** The collection as it is now, with what the refused write's own transaction had written. `id` narrows the work. */
export function contextBefore(
  refusal: Refusal,
  context: CollectionContext,
  id?: unknown,
): Promise<CollectionContext> | CollectionContext {
  return context.inTransaction ? replayed(uncommittedWrites(refusal, context), context, id) : context;
}

/** Snapshots came with 5.0, as did `errInfo`, and need a replica set, which alone has a cluster time. */
export const hasSnapshots = ({ errInfo, write }: Refusal, { startedAt }: CollectionContext): boolean =>
  write?.kind === "update" && errInfo?.failingDocumentId !== undefined && startedAt?.clusterTime !== undefined;

/**
 * The same from a snapshot, which leaves out later writes. That of the call's start has none of its batch, and none
 * that waited for its transaction to end. Otherwise that of the answer is the nearer.
 */
export function contextInSnapshot(refusal: Refusal, context: CollectionContext): Promise<CollectionContext> {
  const id = refusedId(refusal, context);
  if (!context.earlierCalls && !isWrittenLater(refusal, context)) {
    const earlier = context.inTransaction ? uncommittedWrites(refusal, context) : [];
    return replayed(earlier, context, id, context.answeredAt);
  }
  return replayed(uncommittedWrites(refusal, context), context, id, context.startedAt?.clusterTime);
}
