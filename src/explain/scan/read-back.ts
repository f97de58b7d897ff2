import type { Document } from "mongodb";
import { fieldsOf } from "../../check/clauses.js";
import { pathOf } from "../../check/violation.js";
import { identityKey } from "../../mongo/bson/equality.js";
import { startsWith } from "../../mongo/bson/paths.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { idsUpdatedSince } from "../../mongo/server/oplog.js";
import { type CheckedDocument, type CollectionContext, checkRebuilt } from "../rebuild/rebuild.js";
import { mayBeResultOf, writtenPaths } from "../update/footprint.js";
import { changeKind, operationsOf, type Update } from "../update/update.js";
import { type AcceptedWrite, typedUpdate } from "../write.js";

export interface ReadBack {
  readonly checked: CheckedDocument;
  readonly index: number | undefined;
}

function assignments(update: Update): [path: string, value: unknown][] {
  if (changeKind(update) === "replacement") return Object.entries(update.change);
  const sets = operationsOf(update).filter(({ operator }) => operator === "$set");
  return sets.map(({ path, operand }) => [path, operand]);
}

/**
 * A filter that still finds the documents once they are updated: it trades the changed fields for their new values.
 * A `wider` one can find others too, and a `loose` one can also miss some.
 */
function filterAfter(update: Update): { filter: Document; fit: "same" | "wider" | "loose" } {
  const written = writtenPaths(update)?.map((steps) => steps.slice(0, 1));
  const isKept = (field: string) =>
    field === "_id" || (field !== "" && written?.every((steps) => !startsWith(field.split("."), steps)));
  const clauses = Object.entries(update.filter).map(([name, condition]) => ({ [name]: condition }));
  const kept = clauses.filter((clause) => fieldsOf(clause).every(isKept));
  if (kept.length === clauses.length) return { filter: update.filter, fit: "same" };
  if (changeKind(update) === "pipeline") return { filter: update.filter, fit: "loose" };
  const equalities = assignments(update).filter(([path]) => !path.includes("$"));
  const all = [...kept, ...equalities.map(([path, value]) => ({ [path]: { $eq: value } }))];
  return all.length > 0 ? { filter: { $and: all }, fit: "wider" } : { filter: update.filter, fit: "loose" };
}

/** Whether the update itself gives a broken field its value, so that it is at fault in any document that it matches. */
function assignsFault({ violations }: CheckedDocument, update: Update): boolean {
  if (changeKind(update) !== "operators") return changeKind(update) === "replacement";
  const assigned = operationsOf(update).filter(({ operator }) => operator === "$set" || operator === "$unset");
  return violations.some((violation) => assigned.some(({ steps }) => startsWith(pathOf(violation).split("."), steps)));
}

/**
 * The invalid documents that accepted updates have left. The server does not say which documents it changed, so where
 * more are found than `modifiedCount`, one that was invalid all along may be among them, and must not be reported.
 */
export async function* readBack(
  accepted: readonly AcceptedWrite[],
  context: CollectionContext,
): AsyncGenerator<ReadBack> {
  const unproven: (ReadBack & { update: Update; isLoose: boolean })[] = [];
  let found = 0;
  let modified = 0;
  for (const { write, index, id, matchedCount, modifiedCount = 1 } of accepted) {
    if (write.kind !== "update") continue;
    modified = modifiedCount;
    const { update, query } = typedUpdate(write, context.sendOptions);
    const { filter, fit } = filterAfter(update);
    // With a changed filter or a sort, the one document of an updateOne is known only if no other one fits.
    const enough = fit === "same" && !write.sort ? 1 : 2;
    const limit = write.multi ? undefined : enough;
    const search = id === undefined ? { ...query, filter, limit } : { filter: { _id: { $eq: valueAsSent(id) } } };
    for await (const batch of context.reader.find(search)) {
      const documents = batch.filter((document) => mayBeResultOf(document, update));
      if (id === undefined) found += documents.length;
      const isLoose = fit === "loose" || (limit === 2 && batch.length > 1);
      for (const checked of await checkRebuilt(
        documents.map((document) => ({ write, document })),
        context,
      )) {
        if (checked.violations.length === 0) continue;
        const isOurs =
          fit === "same" && write.multi && (matchedCount === modifiedCount || assignsFault(checked, update));
        if (id !== undefined || isOurs) yield { checked, index };
        else unproven.push({ checked, index, update, isLoose });
      }
    }
  }
  const isCounted = ({ isLoose }: { isLoose: boolean }) => !isLoose && found <= modified;
  const updated = unproven.every(isCounted) ? undefined : await idsUpdatedSince(context.reader, context.startedAt);
  yield* unproven.filter(
    (one) =>
      isCounted(one) ||
      (updated?.has(identityKey(one.checked.document._id)) ?? (!one.isLoose && assignsFault(one.checked, one.update))),
  );
}
