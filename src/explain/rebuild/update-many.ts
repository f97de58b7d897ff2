// An `updateMany` keeps what it changed before it was refused. Applying it again to those documents can fail as well,
// so the documents that it has already updated must be told from the others.
import { listQueriedFields } from "../../check/clauses.js";
import { identityKey } from "../../mongo/bson/compare.js";
import { listIndexedFields } from "../../mongo/server/collections.js";
import { findIdsUpdatedSince } from "../../mongo/server/oplog.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { listWrittenPaths, mayBeResultOf } from "../update/footprint.js";
import { type CallContext, toTypedUpdate, type UpdateWrite } from "../write.js";
import type { CheckedDocument } from "./check.js";
import type { CollectionContext } from "./collection.js";
import { type RebuiltDocument, rebuildUpsert } from "./rebuild.js";
import { type RefusedTrial, tryUpdateOnMatches } from "./try-update.js";

/** Finds the document that stopped an `updateMany`, where there is no `errInfo` to name it. */
export async function findRefusedAmongMatches(
  write: UpdateWrite,
  collection: CollectionContext,
): Promise<RebuiltDocument | undefined> {
  let oplogSearch: Promise<Set<string> | undefined> | undefined;
  let lastSuspect: CheckedDocument | undefined;
  let suspects = 0;
  let matchedAny = false;
  for await (const trial of tryUpdateOnMatches(write, collection)) {
    matchedAny = true;
    if (trial.kind !== "refused") continue;
    lastSuspect = trial.checked;
    suspects++;
    if (isSureToBeUntouched(trial, write, collection.call)) {
      const oplogClearedOthers = (await oplogSearch) !== undefined;
      return oplogClearedOthers ? trial.checked : noteOtherSuspects(trial.checked, suspects);
    }
    oplogSearch ??= findIdsUpdatedSince(collection.reader, collection.call.startedAt);
    const updatedIds = await oplogSearch;
    // A document that is in the oplog stays a suspect, as someone else may have updated it.
    if (updatedIds && !updatedIds.has(identityKey(trial.before._id))) return trial.checked;
  }

  if (!matchedAny && write.upsert) return rebuildUpsert(write, collection);
  if (suspects > 1 && (await mayReorderDocuments(write, collection)))
    throw new Inconclusive(`any of ${suspects} documents may have stopped the update, or have been updated by it`);
  // The document that stopped the update is among the suspects, so the last of them has not been updated.
  return lastSuspect && noteOtherSuspects(lastSuspect, suspects);
}

function noteOtherSuspects(suspect: RebuiltDocument, suspects: number): RebuiltDocument {
  return suspects === 1 ? suspect : { ...suspect, source: { kind: "one of several suspects", suspects } };
}

/** Whether the update has certainly not been applied to this document yet. */
export function isSureToBeUntouched({ before, checked }: RefusedTrial, write: UpdateWrite, call: CallContext): boolean {
  // An aborted transaction keeps nothing, and a document that the update has changed is valid.
  if (call.inTransaction || checked.storedViolations?.length) return true;
  return !mayBeResultOf(before, toTypedUpdate(write, call.sendOptions).update);
}

/** An update that changes an indexed field can move its documents behind the one that stopped it. */
export async function mayReorderDocuments(write: UpdateWrite, { reader, call }: CollectionContext): Promise<boolean> {
  const { update } = toTypedUpdate(write, call.sendOptions);
  const usesNoOtherIndex =
    write.hint === undefined && listQueriedFields(update.filter).every((field) => field === "_id");
  if (usesNoOtherIndex) return false;
  const indexed = await listIndexedFields(reader);
  if (!indexed) return true;
  const writtenFields = listWrittenPaths(update)?.map((steps) => steps[0]);
  return indexed.some((path) => {
    if (path === "_id") return false;
    return !writtenFields || path.includes("$**") || writtenFields.includes(path.split(".")[0]);
  });
}
