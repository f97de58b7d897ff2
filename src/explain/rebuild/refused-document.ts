// Chooses, for each kind of refused write, how its document is found and rebuilt.
import { typeOf } from "../../mongo/bson/type.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import type { Evidence } from "../evidence.js";
import { getChangeKind } from "../update/update.js";
import { type Refusal, toTypedUpdate, type UpdateWrite } from "../write.js";
import type { CollectionContext } from "./collection.js";
import { findRefusedOutput } from "./pipeline-output.js";
import { copyWrite, type RebuiltDocument, rebuildInsert, rebuildUpdate, rebuildUpsert } from "./rebuild.js";
import { canReadSnapshot, getRefusedId, viewSnapshot, viewTransaction } from "./replay.js";
import { findRefusedAmongShards } from "./shared-id.js";
import { findRefusedAmongMatches } from "./update-many.js";

/** The document that a refused write would have stored. `undefined` where no stored document leads to one. */
export async function rebuildRefusedDocument(
  refusal: Refusal,
  current: CollectionContext,
  { report, attempts, idIsOnSeveralShards }: Evidence,
): Promise<RebuiltDocument | undefined> {
  const { write } = refusal;
  const knownId = refusal.errInfo?.failingDocumentId;
  if (!write) return undefined;
  if (write.kind === "pipeline") return findRefusedOutput(write, current, knownId, report);

  await copyWrite(write, current);
  if (write.kind === "insert") return current.reader.deadline.step(() => rebuildInsert(write, current.call, knownId));

  // The first attempt reads the stored document as it is now. The second reads it as it was, where the server can.
  let collection = current;
  if (attempts.length > 0 && canReadSnapshot(refusal, current)) collection = await viewSnapshot(refusal, current);
  else if (current.call.inTransaction)
    collection = await viewTransaction(refusal, current, getRefusedId(refusal, current));

  if (idIsOnSeveralShards) return findRefusedAmongShards(write, collection, knownId, report);
  if (write.multi && knownId === undefined) return findRefusedAmongMatches(write, collection);
  try {
    return (await rebuildUpdate(write, collection, knownId)) ?? (await rebuildReplacement(write, collection, knownId));
  } catch (error) {
    const replacement = await rebuildReplacement(write, collection, knownId);
    if (replacement) return replacement;
    throw error;
  }
}

/** A replacement takes only its `_id` from the stored document, so it can be checked even where that cannot be read. */
async function rebuildReplacement(
  write: UpdateWrite,
  collection: CollectionContext,
  knownId: unknown,
): Promise<RebuiltDocument | undefined> {
  const { reader, rules, call } = collection;
  try {
    if (getChangeKind(toTypedUpdate(write, call.sendOptions).update) !== "replacement") return undefined;
    // A client that decrypts may have decrypted the `_id` in `errInfo`.
    const mayUseId = !decrypts(reader.db) || typeOf(knownId) === "objectId";
    const rebuilt = await rebuildUpsert(write, collection, mayUseId ? knownId : undefined);
    const readsMadeUpId = rebuilt.hasStandInId && /[$"]_id[".]/.test(JSON.stringify(rules.validator));
    return readsMadeUpId ? undefined : { ...rebuilt, source: { kind: "replacement as sent" } };
  } catch {
    return undefined;
  }
}
