// Finds the invalid documents that accepted updates have left. The server does not say which documents it changed, so
// they are searched for, and one that was invalid all along must not be blamed on the update.
import type { Document } from "mongodb";
import { listQueriedFields } from "../../check/clauses.js";
import { getPath } from "../../check/violation.js";
import { identityKey } from "../../mongo/bson/compare.js";
import { startsWith } from "../../mongo/bson/fields.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { findIdsUpdatedSince } from "../../mongo/server/oplog.js";
import { type CheckedDocument, checkDocuments } from "../rebuild/check.js";
import type { CollectionContext } from "../rebuild/collection.js";
import { listWrittenPaths, mayBeResultOf } from "../update/footprint.js";
import { getChangeKind, listOperations, type Update } from "../update/update.js";
import { type AcceptedWrite, toTypedUpdate } from "../write.js";

interface InvalidDocument {
  readonly checked: CheckedDocument;
  /** The update's position in its batch. */
  readonly index: number | undefined;
}

/** An invalid document that the update may or may not have changed. */
interface Candidate extends InvalidDocument {
  readonly update: Update;
  /** The search may have found another document than the updated one, and missed that. */
  readonly isGuess: boolean;
}

export async function* readBackInvalid(
  accepted: readonly AcceptedWrite[],
  collection: CollectionContext,
): AsyncGenerator<InvalidDocument> {
  const { reader, call } = collection;
  const candidates: Candidate[] = [];
  let foundByFilter = 0;
  let modifiedByCall = 0;
  for (const { write, index, id, matchedCount, modifiedCount = 1 } of accepted) {
    if (write.kind !== "update") continue;
    modifiedByCall = modifiedCount;
    const { update, query } = toTypedUpdate(write, call.sendOptions);
    const { filter, fit } = buildFilterForResults(update);
    // With a changed filter or a sort, the document of an `updateOne` is known only if no second one fits.
    let limit: number | undefined;
    if (!write.multi) limit = fit === "same" && !write.sort ? 1 : 2;
    const search = id === undefined ? { ...query, filter, limit } : { filter: { _id: { $eq: valueAsSent(id) } } };

    for await (const batch of reader.find(search)) {
      const possibleResults = batch.filter((document) => mayBeResultOf(document, update));
      const results = possibleResults.map((document) => ({ write, document }));
      if (id === undefined) foundByFilter += results.length;
      const isGuess = fit === "loose" || (limit === 2 && batch.length > 1);
      const isEveryMatch = fit === "same" && write.multi;
      for (const checked of await checkDocuments(results, collection)) {
        if (checked.violations.length === 0) continue;
        const isBlamed = isEveryMatch && (matchedCount === modifiedCount || assignsBrokenField(checked, update));
        if (id !== undefined || isBlamed) yield { checked, index };
        else candidates.push({ checked, index, update, isGuess });
      }
    }
  }

  // If no more documents were found than the server has changed, they are the changed ones. Otherwise the oplog may tell.
  const isProvedByCount = ({ isGuess }: Candidate) => !isGuess && foundByFilter <= modifiedByCall;
  const updatedIds = candidates.every(isProvedByCount) ? undefined : await findIdsUpdatedSince(reader, call.startedAt);
  yield* candidates.filter((candidate) => {
    if (isProvedByCount(candidate)) return true;
    if (updatedIds) return updatedIds.has(identityKey(candidate.checked.document._id));
    return !candidate.isGuess && assignsBrokenField(candidate.checked, candidate.update);
  });
}

/**
 * A filter that still finds the documents after the update: conditions on changed fields give way to the new values.
 * A `wider` filter can find other documents too, and a `loose` one can also miss some.
 */
function buildFilterForResults(update: Update): { filter: Document; fit: "same" | "wider" | "loose" } {
  const writtenFields = listWrittenPaths(update)?.map((steps) => steps[0]);
  const isUnchanged = (path: string) => {
    if (path === "_id") return true;
    return path !== "" && writtenFields !== undefined && !writtenFields.includes(path.split(".")[0]);
  };
  const clauses = Object.entries(update.filter).map(([name, condition]) => ({ [name]: condition }));
  const kept: Document[] = clauses.filter((clause) => listQueriedFields(clause).every(isUnchanged));
  if (kept.length === clauses.length) return { filter: update.filter, fit: "same" };
  if (getChangeKind(update) === "pipeline") return { filter: update.filter, fit: "loose" };

  for (const [path, value] of listAssignments(update)) if (!path.includes("$")) kept.push({ [path]: { $eq: value } });
  if (kept.length === 0) return { filter: update.filter, fit: "loose" };
  return { filter: { $and: kept }, fit: "wider" };
}

function listAssignments(update: Update): [path: string, value: unknown][] {
  if (getChangeKind(update) === "replacement") return Object.entries(update.change);
  const sets = listOperations(update).filter(({ operator }) => operator === "$set");
  return sets.map(({ path, operand }) => [path, operand]);
}

/** Whether the update itself gives a broken field its value, so that it is at fault in any document that it matches. */
function assignsBrokenField({ violations }: CheckedDocument, update: Update): boolean {
  if (getChangeKind(update) === "replacement") return true;
  const assigned = listOperations(update).filter(({ operator }) => operator === "$set" || operator === "$unset");
  return violations.some((violation) => assigned.some(({ steps }) => startsWith(getPath(violation).split("."), steps)));
}
