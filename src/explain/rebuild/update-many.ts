import type { Document } from "mongodb";
import { fieldsOf } from "../../check/clauses.js";
import { count } from "../../messages/wording/phrases.js";
import { equalityKey, identityKey } from "../../mongo/bson/equality.js";
import { startsWith } from "../../mongo/bson/paths.js";
import { hello } from "../../mongo/server/hello.js";
import { indexedFields } from "../../mongo/server/indexes.js";
import { idsUpdatedSince } from "../../mongo/server/oplog.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { mayBeResultOf, writtenPaths } from "../update/footprint.js";
import { UpdateRejected } from "../update/update.js";
import { typedUpdate, type UpdateWrite } from "../write.js";
import { type CheckedDocument, type CollectionContext, type RebuiltDocument, rebuildUpsert } from "./rebuild.js";
import { matchesOf, visitEach, visitMatches } from "./try-update.js";

// An updateMany keeps what it changed before it was stopped. Applying it again to those documents can fail as well,
// so the documents that it has already updated must be told from the others.

/** An aborted transaction keeps nothing, and what an update has produced is valid. */
function isUntouched(
  { before, storedViolations }: CheckedDocument,
  write: UpdateWrite,
  context: CollectionContext,
): boolean {
  if (context.inTransaction || storedViolations?.length) return true;
  return !mayBeResultOf(before as Document, typedUpdate(write, context.sendOptions).update);
}

/** The document that stopped an `updateMany`, on a server that does not name it. */
export async function findStopper(
  write: UpdateWrite,
  context: CollectionContext,
): Promise<RebuiltDocument | undefined> {
  let updatedIds: Promise<Set<string> | undefined> | undefined;
  let last: CheckedDocument | undefined;
  let suspects = 0;
  let matchedAny = false;
  const among = (suspect: CheckedDocument): RebuiltDocument => {
    const note = `any of ${suspects} documents may have stopped the update; this one has not been updated, and would be refused`;
    return suspects === 1 ? suspect : { ...suspect, note };
  };
  for await (const { before, obstacle } of visitMatches(write, context)) {
    matchedAny = true;
    if (!obstacle || obstacle instanceof UpdateRejected) continue;
    [last, suspects] = [obstacle, suspects + 1];
    if (isUntouched(obstacle, write, context)) return (await updatedIds) ? obstacle : among(obstacle);
    updatedIds ??= idsUpdatedSince(context.reader, context.startedAt);
    // Being in the oplog does not clear a document: someone else may have updated it.
    if ((await updatedIds)?.has(identityKey(before._id)) === false) return obstacle;
  }
  if (!matchedAny && write.upsert) return rebuildUpsert(write, context);
  if (suspects > 1 && (await mayReorder(write, context)))
    throw new Inconclusive(`any of ${suspects} documents may have stopped the update, or have been updated by it`);
  // The one that stopped the update is among the suspects, so the last of them has not been updated.
  return last && among(last);
}

/** An update that changes an indexed field can move its documents ahead of the one that stopped it. */
async function mayReorder(write: UpdateWrite, context: CollectionContext): Promise<boolean> {
  const { update } = typedUpdate(write, context.sendOptions);
  if (write.hint === undefined && fieldsOf(update.filter).every((field) => field === "_id")) return false;
  const written = writtenPaths(update)?.map((steps) => steps.slice(0, 1));
  const indexed = (await indexedFields(context.reader))?.filter((field) => field !== "_id");
  return (
    !indexed ||
    indexed.some(
      (field) => !written || field.includes("$**") || written.some((steps) => startsWith(field.split("."), steps)),
    )
  );
}

/** Those of the next `limit` matching documents, after the one that stopped the update, that would be refused too. */
export async function* lookAhead(
  write: UpdateWrite,
  context: CollectionContext,
  stopperId: unknown,
  limit: number,
): AsyncGenerator<CheckedDocument> {
  // An aborted transaction keeps nothing on any shard.
  if (!context.inTransaction && (await hello(context.reader)).isMongos)
    throw new Inconclusive("mongos sends the update to all shards at once, so other shards may have finished theirs");
  const isOrderKept = context.inTransaction || !(await mayReorder(write, context));
  const updated = isOrderKept ? new Set<string>() : await idsUpdatedSince(context.reader, context.startedAt);
  const stopper = equalityKey(stopperId);
  let isPastStopper = false;
  let left = limit;
  let doubtful = 0;
  for await (const batch of matchesOf(write, context)) {
    const start: number = isPastStopper ? 0 : batch.findIndex(({ _id }) => equalityKey(_id) === stopper) + 1;
    isPastStopper ||= start > 0;
    if (!isPastStopper) continue;
    const next = batch
      .slice(start)
      .filter(({ _id }) => !updated?.has(identityKey(_id)))
      .slice(0, left);
    for (const { obstacle } of await visitEach(write, next, context)) {
      if (!obstacle || obstacle instanceof UpdateRejected) continue;
      if (updated || isUntouched(obstacle, write, context)) yield obstacle;
      else doubtful++;
    }
    left -= next.length;
    if (left <= 0) break;
  }
  if (doubtful > 0)
    throw new Inconclusive(`it leaves out ${count(doubtful, "document")} that may have been updated already`);
}
