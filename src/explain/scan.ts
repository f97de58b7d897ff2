import type { Document } from "mongodb";
import { identityKey } from "../bson/equality.js";
import { applyUpdateToEach } from "../update/apply.js";
import { UpdateRejected } from "../update/update.js";
import { type Checked, checkCandidates, type Scene } from "./candidate.js";
import { typedUpdate, type UpdateWrite } from "./write.js";

/** The server does not validate an update that changes nothing, nor under `moderate` one to an invalid document. */
export function wouldBeRefused({ violations, before, document, storedViolations }: Checked, { rules }: Scene): boolean {
  if (violations.length === 0) return false;
  if (!before) return true;
  return identityKey(before) !== identityKey(document) && !(rules.level === "moderate" && storedViolations?.length);
}

export interface Visit {
  readonly before: Document;
  /** What would stop the update at this document. */
  readonly obstacle?: Checked | UpdateRejected;
}

/** Tries an update on stored documents. */
export async function visitEach(write: UpdateWrite, stored: Document[], scene: Scene): Promise<Visit[]> {
  const { update } = typedUpdate(write, scene.sendOptions);
  const results = await applyUpdateToEach(scene.reader, stored, update, scene.rules.collation, !scene.view);
  const candidates = results.flatMap((document, position) =>
    document instanceof UpdateRejected ? [] : { write, document, before: stored[position] },
  );
  const refused = (await checkCandidates(candidates, scene)).filter((checked) => wouldBeRefused(checked, scene));
  const byStored = new Map(refused.map((checked) => [checked.before, checked]));
  return stored.map((before, position) => {
    const result = results[position];
    return { before, obstacle: result instanceof UpdateRejected ? result : byStored.get(before) };
  });
}

/** The documents that an update's filter matches, in the order in which the server goes through them. */
export function matchesOf(write: UpdateWrite, scene: Scene): AsyncGenerator<Document[]> {
  const { query } = typedUpdate(write, scene.sendOptions);
  return (scene.view ?? scene.reader).find(write.multi ? query : { ...query, limit: 1 });
}

export async function* visitMatches(write: UpdateWrite, scene: Scene): AsyncGenerator<Visit> {
  for await (const stored of matchesOf(write, scene)) yield* await visitEach(write, stored, scene);
}
