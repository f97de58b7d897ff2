import { typeOf } from "../../mongo/bson/type.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import type { ServerReport } from "../err-info/read.js";
import { changeKind } from "../update/update.js";
import { type Refusal, typedUpdate, type UpdateWrite } from "../write.js";
import { findRefusedOutput } from "./pipeline-output.js";
import {
  type CollectionContext,
  copyWrite,
  type RebuiltDocument,
  rebuildInsert,
  rebuildUpdate,
  rebuildUpsert,
} from "./rebuild.js";
import { contextBefore, contextInSnapshot, refusedId } from "./replay.js";
import { refusedTwin } from "./shared-id.js";
import { findStopper } from "./update-many.js";

/** A replacement takes only its `_id` from the stored document, so it can be checked where that cannot be read. */
async function replacementAlone(
  write: UpdateWrite,
  context: CollectionContext,
  knownId: unknown,
): Promise<RebuiltDocument | undefined> {
  if (changeKind(typedUpdate(write, context.sendOptions).update) !== "replacement") return undefined;
  // A client that decrypts may have decrypted the `_id` in `errInfo`.
  const isSafe = !decrypts(context.reader.db) || typeOf(knownId) === "objectId";
  const rebuilt = await rebuildUpsert(write, context, isSafe ? knownId : undefined);
  if (rebuilt.hasStandInId && /[$"]_id[".]/.test(JSON.stringify(context.rules.validator))) return undefined;
  return { ...rebuilt, note: "the replacement as it was sent: the stored document could not be read" };
}

async function refusedUpdate(
  write: UpdateWrite,
  context: CollectionContext,
  knownId: unknown,
): Promise<RebuiltDocument | undefined> {
  const alone = () => replacementAlone(write, context, knownId).catch(() => undefined);
  try {
    return (await rebuildUpdate(write, context, knownId)) ?? (await alone());
  } catch (error) {
    const rebuilt = await alone();
    if (rebuilt) return rebuilt;
    throw error;
  }
}

/** What guides the search for a refused document. */
interface Clues {
  readonly report: ServerReport;
  readonly hasTwins?: boolean;
  readonly isFromSnapshot: boolean;
}

/** The document that a refused write would have stored. `undefined` where no stored document leads to one. */
export async function refusedDocument(
  refusal: Refusal,
  context: CollectionContext,
  { report, hasTwins, isFromSnapshot }: Clues,
): Promise<RebuiltDocument | undefined> {
  const { write, errInfo } = refusal;
  const knownId = errInfo?.failingDocumentId;
  if (!write) return undefined;
  if (write.kind === "pipeline") return findRefusedOutput(write, context, knownId, report);
  await copyWrite(write, context);
  if (write.kind === "insert") return context.reader.deadline.step(() => rebuildInsert(write, context, knownId));
  const met = isFromSnapshot
    ? await contextInSnapshot(refusal, context)
    : await contextBefore(refusal, context, refusedId(refusal, context));
  if (hasTwins) return refusedTwin(write, met, knownId, report);
  return write.multi && knownId === undefined ? findStopper(write, met) : refusedUpdate(write, met, knownId);
}
