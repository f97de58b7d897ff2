import type { Document } from "mongodb";
import { equalityKey, identityKey } from "../bson/equality.js";
import { startsWith } from "../bson/paths.js";
import { fieldsOf } from "../rules/clauses.js";
import { idsUpdatedSince, indexedFields } from "../server/updated-ids.js";
import { mayBeResultOf, writtenPaths } from "../update/footprint.js";
import { UpdateRejected } from "../update/update.js";
import { type Candidate, type Checked, type Scene, upsertCandidate } from "./candidate.js";
import { matchesOf, visitEach, visitMatches } from "./scan.js";
import { typedUpdate, type UpdateWrite } from "./write.js";

// An updateMany keeps what it changed before it was stopped. Applying it again to those documents can fail as well,
// so the documents that it has already updated must be told from the others.

/** An aborted transaction keeps nothing, and what an update has produced is valid. */
function isUntouched({ before, storedViolations }: Checked, write: UpdateWrite, scene: Scene): boolean {
  if (scene.inTransaction || storedViolations?.length) return true;
  return !mayBeResultOf(before as Document, typedUpdate(write, scene.sendOptions).update);
}

/** The document that stopped an `updateMany`, on a server that does not name it. */
export async function findStopper(write: UpdateWrite, scene: Scene): Promise<Candidate | undefined> {
  let updatedIds: Promise<Set<string> | undefined> | undefined;
  let suspect: Checked | undefined;
  let suspects = 0;
  let matchedAny = false;
  for await (const { before, obstacle } of visitMatches(write, scene)) {
    matchedAny = true;
    if (!obstacle || obstacle instanceof UpdateRejected) continue;
    if (isUntouched(obstacle, write, scene)) {
      [suspect, suspects] = [obstacle, suspects + 1];
      break;
    }
    updatedIds ??= idsUpdatedSince(scene.reader, scene.startedAt);
    const updated = await updatedIds;
    if (updated && !updated.has(identityKey(before._id))) return obstacle;
    if (!updated) [suspect, suspects] = [obstacle, suspects + 1];
  }
  if (!matchedAny && write.upsert) return upsertCandidate(write, scene);
  if (!suspect || suspects === 1) return suspect;
  // The one that stopped the update is among the suspects, so the last of them has not been updated.
  const note = `any of ${suspects} documents may have stopped the update; this one has not been updated, and would be refused`;
  return { ...suspect, note };
}

/** An update that changes an indexed field can move its documents ahead of the one that stopped it. */
async function mayReorder(write: UpdateWrite, scene: Scene): Promise<boolean> {
  const { update } = typedUpdate(write, scene.sendOptions);
  if (write.hint === undefined && fieldsOf(update.filter).length === 0) return false;
  const written = writtenPaths(update)?.map((steps) => steps.slice(0, 1));
  const indexed = (await indexedFields(scene.reader)).filter((field) => field !== "_id");
  return indexed.some(
    (field) => !written || field.includes("$**") || written.some((steps) => startsWith(field.split("."), steps)),
  );
}

/** Those of the next `limit` matching documents, after the one that stopped the update, that would be refused too. */
export async function* lookAhead(
  write: UpdateWrite,
  scene: Scene,
  stopperId: unknown,
  limit: number,
): AsyncGenerator<Checked> {
  const isOrderKept = scene.inTransaction || !(await mayReorder(write, scene));
  const updated = isOrderKept ? new Set<string>() : await idsUpdatedSince(scene.reader, scene.startedAt);
  const stopper = equalityKey(stopperId);
  let isPastStopper = false;
  let left = limit;
  for await (const batch of matchesOf(write, scene)) {
    const start: number = isPastStopper ? 0 : batch.findIndex(({ _id }) => equalityKey(_id) === stopper) + 1;
    isPastStopper ||= start > 0;
    if (!isPastStopper) continue;
    const next = batch
      .slice(start)
      .filter(({ _id }) => !updated?.has(identityKey(_id)))
      .slice(0, left);
    for (const { obstacle } of await visitEach(write, next, scene)) {
      if (obstacle && !(obstacle instanceof UpdateRejected) && (updated || isUntouched(obstacle, write, scene)))
        yield obstacle;
    }
    left -= next.length;
    if (left <= 0) return;
  }
}
