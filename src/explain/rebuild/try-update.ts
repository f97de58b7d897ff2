import type { Document } from "mongodb";
import { isIdentical } from "../../mongo/bson/equality.js";
import { applyUpdateToEach } from "../update/apply.js";
import { UpdateRejected } from "../update/update.js";
import { typedUpdate, type UpdateWrite } from "../write.js";
import { type CheckedDocument, type CollectionContext, checkRebuilt } from "./rebuild.js";

/** The server does not validate an update that changes nothing, nor under `moderate` one to an invalid document. */
export function wouldBeRefused(
  { violations, before, document, storedViolations }: CheckedDocument,
  { rules }: CollectionContext,
): boolean {
  if (violations.length === 0) return false;
  if (!before) return true;
  return !isIdentical(before, document) && !(rules.level === "moderate" && storedViolations?.length);
}

export interface Visit {
  readonly before: Document;
  /** What would stop the update at this document. */
  readonly obstacle?: CheckedDocument | UpdateRejected;
}

/** Tries an update on stored documents. */
export async function visitEach(write: UpdateWrite, stored: Document[], context: CollectionContext): Promise<Visit[]> {
  const { update } = typedUpdate(write, context.sendOptions);
  const results = await applyUpdateToEach(context.reader, stored, update, context.rules.collation, !context.view);
  const allRebuilt = results.flatMap((applied, position) =>
    applied instanceof UpdateRejected ? [] : { write, ...applied, before: stored[position] },
  );
  const refused = (await checkRebuilt(allRebuilt, context)).filter((checked) => wouldBeRefused(checked, context));
  const byStored = new Map(refused.map((checked) => [checked.before, checked]));
  return stored.map((before, position) => {
    const result = results[position];
    return { before, obstacle: result instanceof UpdateRejected ? result : byStored.get(before) };
  });
}

/** The documents that an update's filter matches, in the order in which the server goes through them. */
export function matchesOf(write: UpdateWrite, context: CollectionContext): AsyncGenerator<Document[]> {
  const { query } = typedUpdate(write, context.sendOptions);
  return (context.view ?? context.reader).find(write.multi ? query : { ...query, limit: 1 });
}

export async function* visitMatches(write: UpdateWrite, context: CollectionContext): AsyncGenerator<Visit> {
  for await (const stored of matchesOf(write, context)) yield* await visitEach(write, stored, context);
}
