import { typeOf } from "../bson/type.js";
import { decrypts } from "../server/auto-encryption.js";
import { changeKind } from "../update/update.js";
import { type Candidate, type Scene, updateCandidate, upsertCandidate } from "./candidate.js";
import { typedUpdate, type UpdateWrite } from "./write.js";

/** A replacement takes only its `_id` from the stored document, so it can be checked where that cannot be read. */
async function replacementAlone(write: UpdateWrite, scene: Scene, knownId: unknown): Promise<Candidate | undefined> {
  if (changeKind(typedUpdate(write, scene.sendOptions).update) !== "replacement") return undefined;
  // A client that decrypts may have decrypted the `_id` in `errInfo`.
  const isSafe = !decrypts(scene.reader.db) || typeOf(knownId) === "objectId";
  const candidate = await upsertCandidate(write, scene, isSafe ? knownId : undefined);
  if (candidate.hasStandInId && /[$"]_id[".]/.test(JSON.stringify(scene.rules.validator))) return undefined;
  return { ...candidate, note: "the replacement as it was sent: the stored document could not be read" };
}

/** The document that a refused update of one document would have stored. */
export async function refusedUpdate(
  write: UpdateWrite,
  scene: Scene,
  knownId: unknown,
): Promise<Candidate | undefined> {
  const alone = () => replacementAlone(write, scene, knownId).catch(() => undefined);
  try {
    return (await updateCandidate(write, scene, knownId)) ?? (await alone());
  } catch (error) {
    const candidate = await alone();
    if (candidate) return candidate;
    throw error;
  }
}
