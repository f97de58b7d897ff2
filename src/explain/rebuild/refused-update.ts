import { typeOf } from "../../mongo/bson/type.js";
import { decrypts } from "../../mongo/server/auto-encryption.js";
import { changeKind } from "../update/update.js";
import { typedUpdate, type UpdateWrite } from "../write.js";
import { type CollectionContext, type RebuiltDocument, rebuildUpdate, rebuildUpsert } from "./rebuild.js";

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

/** The document that a refused update of one document would have stored. */
export async function refusedUpdate(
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
