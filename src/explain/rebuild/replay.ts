// A refused update is rebuilt from a read that comes later, and from outside its transaction. To see the documents as
// the update met them, we make the writes that came before it again, in memory.
import { equalityKey } from "../../mongo/bson/compare.js";
import type { Refusal, ReplayableWrite } from "../write.js";
import type { CollectionContext } from "./collection.js";
import { getOnlyId, ReplayedView } from "./replayed-view.js";

/** The `_id` of the document that an update was refused for, where that is known without a read. */
export function getRefusedId({ write, errInfo }: Refusal, { rules }: CollectionContext): unknown {
  if (errInfo?.failingDocumentId != null) return errInfo.failingDocumentId;
  return write?.kind === "update" ? getOnlyId(write, rules.collation) : undefined;
}

/** The `equalityKey` of the one `_id` that a write can have touched, where that is known without a read. */
function getWrittenKey({ write, id }: ReplayableWrite, { rules }: CollectionContext): string | undefined {
  const known = id ?? (write.kind === "insert" ? write.document._id : getOnlyId(write, rules.collation));
  if (known === undefined || typeof known?.toBSON === "function") return undefined;
  return equalityKey(known);
}

/** Whether an unordered batch went on, after this refusal, to write what may be the same document. */
export function isWrittenLaterInBatch(refusal: Refusal, collection: CollectionContext): boolean {
  // An aborted transaction keeps nothing.
  if (collection.call.inTransaction || !refusal.listOtherWrites) return false;
  const id = getRefusedId(refusal, collection);
  const refusedKey = id === undefined ? undefined : equalityKey(id);
  return refusal.listOtherWrites().after.some((later) => {
    if (refusedKey === undefined) return true;
    const key = getWrittenKey(later, collection);
    return key === undefined || key === refusedKey;
  });
}

/** The collection as it is now, with what the refused write's own transaction had written. `id` narrows the work. */
export function viewTransaction(refusal: Refusal, stored: CollectionContext, id?: unknown): Promise<CollectionContext> {
  return replayWrites(listEarlierWrites(refusal, stored), stored, id);
}

/** Snapshots came with MongoDB 5.0, as `errInfo` did. They need a replica set, which alone has a cluster time. */
export function canReadSnapshot({ errInfo, write }: Refusal, { call }: CollectionContext): boolean {
  if (write?.kind !== "update") return false;
  return errInfo?.failingDocumentId !== undefined && call.startedAt?.clusterTime !== undefined;
}

/** Like `viewTransaction`, but over a snapshot, which leaves out what was written after the refusal. */
export function viewSnapshot(refusal: Refusal, collection: CollectionContext): Promise<CollectionContext> {
  const { call } = collection;
  const id = getRefusedId(refusal, collection);
  // The time of the server's answer is nearest to the refusal. But a snapshot from then holds the batch's later writes,
  // and those that waited for the transaction to end. In those cases we start from the time when the call began.
  if (call.earlierCalls || isWrittenLaterInBatch(refusal, collection))
    return replayWrites(listEarlierWrites(refusal, collection), collection, id, call.startedAt?.clusterTime);
  const uncommitted = call.inTransaction ? listEarlierWrites(refusal, collection) : [];
  return replayWrites(uncommitted, collection, id, call.answeredAt);
}

/** The writes before the refused one, in its transaction and in its batch. */
function listEarlierWrites(refusal: Refusal, { call, reader }: CollectionContext): ReplayableWrite[] {
  const inTransaction = call.earlierCalls?.listWrites(reader.namespace) ?? [];
  const inBatch = refusal.listOtherWrites?.().before ?? [];
  return [...inTransaction, ...inBatch];
}

/** With an `id`, only the writes that can matter for that document are made again. */
async function replayWrites(
  writes: readonly ReplayableWrite[],
  collection: CollectionContext,
  id: unknown,
  snapshotTime?: unknown,
): Promise<CollectionContext> {
  const { reader, rules } = collection;
  const view = new ReplayedView(reader, snapshotTime ? reader.atTime(snapshotTime) : reader, rules.collation);
  // Which document a filter matches first depends on all the others. So all writes matter, up to the last such write.
  const takesFirstMatch = (one: ReplayableWrite) =>
    one.write.kind !== "insert" && !one.write.multi && !getWrittenKey(one, collection);
  const allMatterUntil = id === undefined ? writes.length : writes.findLastIndex(takesFirstMatch);

  let replayedAny = false;
  for (const [position, one] of writes.entries()) {
    reader.deadline.throwIfPassed();
    const key = getWrittenKey(one, collection);
    if (position <= allMatterUntil || key === equalityKey(id)) await view.replay(one);
    else if (key === undefined) await view.replay(one, id);
    else continue;
    replayedAny = true;
  }
  return replayedAny || snapshotTime ? { ...collection, view } : collection;
}
