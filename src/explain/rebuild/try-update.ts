// Tries an update on many stored documents, in memory, to see which of them the server would refuse.
import type { Document } from "mongodb";
import { isIdentical } from "../../mongo/bson/compare.js";
import { zip } from "../../util/lists.js";
import { applyUpdateToEach } from "../update/apply.js";
import { UpdateRejected } from "../update/update.js";
import { toTypedUpdate, type UpdateWrite } from "../write.js";
import { type CheckedDocument, checkDocuments } from "./check.js";
import type { CollectionContext } from "./collection.js";
import type { RebuiltDocument } from "./rebuild.js";

/** What the server would do with the update of one document, which is `before`. */
export type Trial =
  | { readonly kind: "accepted"; readonly before: Document }
  | RefusedTrial
  /** The update cannot be applied to this document, whatever the validator is. */
  | { readonly kind: "rejected"; readonly before: Document; readonly error: UpdateRejected };

export interface RefusedTrial {
  readonly kind: "refused";
  readonly before: Document;
  readonly checked: CheckedDocument;
}

/** The server does not validate an update that changes nothing, nor under `moderate` one of an invalid document. */
export function wouldBeRefused(checked: CheckedDocument, { rules }: CollectionContext): boolean {
  const { violations, before, document, storedViolations = [] } = checked;
  if (violations.length === 0) return false;
  if (!before) return true;
  if (rules.level === "moderate" && storedViolations.length > 0) return false;
  return !isIdentical(before, document);
}

export async function tryUpdateOnEach(
  write: UpdateWrite,
  stored: Document[],
  collection: CollectionContext,
): Promise<Trial[]> {
  const { reader, rules, call, view } = collection;
  const { update } = toTypedUpdate(write, call.sendOptions);
  const outcomes = await applyUpdateToEach(reader, stored, update, rules.collation, !view);
  const allRebuilt: RebuiltDocument[] = [];
  for (const [position, outcome] of outcomes.entries())
    if (!(outcome instanceof UpdateRejected)) allRebuilt.push({ write, ...outcome, before: stored[position] });

  const refused = new Map<Document | undefined, CheckedDocument>();
  for (const checked of await checkDocuments(allRebuilt, collection))
    if (wouldBeRefused(checked, collection)) refused.set(checked.before, checked);

  return zip(stored, outcomes, (before, outcome): Trial => {
    if (outcome instanceof UpdateRejected) return { kind: "rejected", before, error: outcome };
    const checked = refused.get(before);
    return checked ? { kind: "refused", before, checked } : { kind: "accepted", before };
  });
}

/** The documents that an update's filter matches, in batches, in the order in which the server goes through them. */
export function findMatches(write: UpdateWrite, { reader, view, call }: CollectionContext): AsyncGenerator<Document[]> {
  const { query } = toTypedUpdate(write, call.sendOptions);
  return (view ?? reader).find(write.multi ? query : { ...query, limit: 1 });
}

export async function* tryUpdateOnMatches(write: UpdateWrite, collection: CollectionContext): AsyncGenerator<Trial> {
  for await (const stored of findMatches(write, collection)) yield* await tryUpdateOnEach(write, stored, collection);
}
