import type { Document } from "mongodb";
import { startsWith } from "../bson/paths.js";
import { isDocument } from "../bson/type.js";
import type { Explanation } from "../render/explanation.js";
import { fieldsOf } from "../rules/clauses.js";
import { Deadline } from "../server/deadline.js";
import { type Query, Reader } from "../server/reader.js";
import { freshRules, recentRules } from "../server/rules-cache.js";
import { mayBeResultOf, writtenPaths } from "../update/footprint.js";
import { changeKind, type Update } from "../update/update.js";
import { type Candidate, checkCandidates, findingOf, insertCandidate, type Scene } from "./candidate.js";
import { namespaceOf, withHeading } from "./explain-call.js";
import { toFailure } from "./finding.js";
import type { Settings } from "./options.js";
import { type Circumstances, type Target, typedUpdate, type UpdateWrite, type Write } from "./write.js";

/** A write that the server took. `id` is that of its one document, where the result tells it. */
export interface AcceptedWrite {
  readonly write: Write;
  readonly index?: number;
  readonly id?: unknown;
}

/** A filter that still finds the documents once they are updated: it trades the changed fields for their new values. */
function filterAfter(update: Update): { filter: Document; isOriginal: boolean } {
  const written = writtenPaths(update)?.map((steps) => steps.slice(0, 1));
  const isKept = (field: string) =>
    field === "_id" || (field !== "" && written?.every((steps) => !startsWith(field.split("."), steps)));
  const clauses = Object.entries(update.filter).map(([name, condition]) => ({ [name]: condition }));
  const kept = clauses.filter((clause) => fieldsOf(clause).every(isKept));
  if (kept.length === clauses.length) return { filter: update.filter, isOriginal: true };
  if (changeKind(update) === "pipeline") return { filter: update.filter, isOriginal: false };
  const assigned = changeKind(update) === "replacement" ? update.change : (update.change as Document).$set;
  const equalities = Object.entries(isDocument(assigned) ? assigned : {}).filter(([path]) => !path.includes("$"));
  const all = [...kept, ...equalities.map(([path, value]) => ({ [path]: { $eq: value } }))];
  return { filter: all.length > 0 ? { $and: all } : update.filter, isOriginal: false };
}

async function* storedBy(write: UpdateWrite, id: unknown, scene: Scene): AsyncGenerator<Candidate[]> {
  const { update, query } = typedUpdate(write, scene.sendOptions);
  const { filter, isOriginal } = filterAfter(update);
  const byId: Query | undefined = id === undefined ? undefined : { filter: { _id: { $eq: id } } };
  // With a changed filter, the one document of an updateOne is known only if no other one fits.
  const limit = write.multi ? undefined : isOriginal ? 1 : 2;
  for await (const batch of scene.reader.find(byId ?? { ...query, filter, limit })) {
    if (limit === 2 && batch.length > 1) return;
    yield batch
      .filter((document) => byId || mayBeResultOf(document, update))
      .map((document) => ({ write, document, before: document }));
  }
}

/**
 * Checks writes that a collection with `validationAction: "warn"` has taken. Call it before the caller resumes: the
 * inserted documents are copied at once, as the caller may change them afterwards.
 */
export async function explainAccepted(
  target: Target,
  operation: string,
  accepted: readonly AcceptedWrite[],
  circumstances: Circumstances,
  settings: Settings,
): Promise<Explanation | undefined> {
  const reader = new Reader(target.db, target.collectionName, new Deadline(settings.timeoutMS));
  const recent = recentRules(reader);
  if (recent && "action" in recent && recent.action !== "warn") return undefined;
  const inserts = accepted.flatMap(({ write, index }) =>
    write.kind === "insert" ? { ...insertCandidate(write, circumstances), index } : [],
  );
  const rules = await (recent ?? freshRules(reader));
  if (rules?.action !== "warn" || rules.level === "off") return undefined;

  const scene = { ...circumstances, reader, rules };
  const explanation: Explanation = { namespace: namespaceOf(target), operation, failures: [], omitted: 0 };
  const report = async (candidates: Candidate[], indexAt: (position: number) => number | undefined) => {
    for (const [position, checked] of (await checkCandidates(candidates, scene)).entries()) {
      if (checked.violations.length === 0) continue;
      const finding = checked.before
        ? { ...findingOf(checked, scene, "probable", "read back after the write"), facts: undefined }
        : findingOf(checked, scene, "confirmed");
      if (explanation.failures.length < settings.maxFailures)
        explanation.failures.push(toFailure(finding, { index: indexAt(position) }, settings));
      else explanation.omitted++;
    }
  };
  await report(inserts, (position) => inserts[position]?.index);
  try {
    // What a transaction has updated cannot be read from outside it.
    for (const { write, index, id } of circumstances.inTransaction ? [] : accepted) {
      if (write.kind === "update")
        for await (const candidates of storedBy(write, id, scene)) await report(candidates, () => index);
    }
  } catch {
    // What was found before the time ran out is still worth telling.
  }
  explanation.failures.sort((left, right) => (left.index ?? 0) - (right.index ?? 0));
  return explanation.failures.length + explanation.omitted > 0
    ? withHeading(explanation, rules.validator.$jsonSchema)
    : undefined;
}
