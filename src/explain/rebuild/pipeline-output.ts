// Finds the result of an aggregation that its `$out` or `$merge` could not write.
import type { Document } from "mongodb";
import { identityKey } from "../../mongo/bson/compare.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { asSent, valueAsSent } from "../../mongo/bson/typed.js";
import { hello, MONGODB_8_3 } from "../../mongo/server/hello.js";
import { findIdsUpdatedSince } from "../../mongo/server/oplog.js";
import type { Reader } from "../../mongo/server/reader.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { conflictsWithErrInfo } from "../err-info/compare.js";
import type { ServerReport } from "../err-info/read.js";
import type { PipelineWrite } from "../write.js";
import { type CheckedDocument, checkDocuments } from "./check.js";
import type { CollectionContext } from "./collection.js";
import { type RebuiltDocument, rebuildInsert, rebuildUpdate } from "./rebuild.js";
import { wouldBeRefused } from "./try-update.js";

const RESULTS_PER_BATCH = 100;

/** Runs the pipeline again without its last stage, up to the first result that the target refuses. */
export async function findRefusedOutput(
  write: PipelineWrite,
  target: CollectionContext,
  knownId: unknown,
  report: ServerReport,
): Promise<RebuiltDocument | undefined> {
  const { stages } = asSent({ stages: write.pipeline }, target.call.sendOptions);
  const { $merge } = stages.pop();
  const merge: Document | undefined = typeof $merge === "string" ? {} : $merge;
  if (knownId !== undefined && (merge?.on ?? "_id") === "_id")
    stages.push({ $match: { $or: [{ _id: { $eq: valueAsSent(knownId) } }, { _id: { $exists: false } }] } });
  const source = target.reader.forCollection(write.db, write.collectionName ?? "");

  // A pipeline that merges into its own source now reads some of its own results.
  let mergedIds: Set<string> | undefined = new Set();
  if (merge && knownId === undefined && source.namespace === target.reader.namespace)
    mergedIds = await findIdsUpdatedSince(target.reader, target.call.startedAt);
  const isSureToBeUnmerged = ({ before, storedViolations }: CheckedDocument) => {
    if (!before || storedViolations?.length) return true;
    return mergedIds !== undefined && !mergedIds.has(identityKey(before._id));
  };

  const mayInsertFirst = merge !== undefined && (await triesInsertFirst(merge, target.reader, report));
  const suspects: CheckedDocument[] = [];
  for await (const results of source.aggregateInBatches(stages, write.options, RESULTS_PER_BATCH)) {
    const allRebuilt: RebuiltDocument[] = [];
    for (const document of results) {
      const inserted = rebuildInsert({ kind: "insert", document }, target.call, knownId);
      const rebuilt = merge ? await rebuildMerge(document, inserted, merge, target) : inserted;
      if (rebuilt) allRebuilt.push(rebuilt);
      if (mayInsertFirst && rebuilt !== inserted)
        allRebuilt.push({ ...inserted, source: { kind: "merge tried as insert" } });
    }
    for (const checked of await checkDocuments(allRebuilt, target)) {
      if (!wouldBeRefused(checked, target)) continue;
      if (mayInsertFirst && conflictsWithErrInfo(checked.violations, report)) continue;
      if (isSureToBeUnmerged(checked)) return checked;
      if (suspects.length < 2) suspects.push(checked);
    }
  }
  if (suspects.length > 1)
    throw new Inconclusive("several documents may have stopped the $merge, or have been merged by it");
  return suspects[0];
}

/** What `$merge` makes of one result. A `whenMatched` pipeline is not run again, as it may have been applied already. */
async function rebuildMerge(
  result: Document,
  inserted: RebuiltDocument,
  { on = "_id", whenMatched = "merge", whenNotMatched = "insert" }: Document,
  target: CollectionContext,
): Promise<RebuiltDocument | undefined> {
  const withoutMatch = whenNotMatched === "insert" ? inserted : undefined;
  const keys = [on].flat().map((field: string) => ({ field, value: valueAt(result, field.split(".")) }));
  if (keys.some(({ value }) => value === undefined)) return withoutMatch;

  const filter = Object.fromEntries(keys.map(({ field, value }) => [field, { $eq: value }]));
  if (whenMatched !== "merge" && whenMatched !== "replace") {
    const match = await target.reader.findOne({ filter });
    return match ? undefined : withoutMatch;
  }
  const change = whenMatched === "merge" ? { $set: result } : result;
  const merged = await rebuildUpdate({ kind: "update", filter, change, upsert: false, multi: false }, target);
  return merged ?? withoutMatch;
}

/** From 8.3, the server may validate a result as an insert before it finds the match. Only `errInfo` tells if it did. */
async function triesInsertFirst(merge: Document, reader: Reader, report: ServerReport): Promise<boolean> {
  if ((merge.whenNotMatched ?? "insert") !== "insert" || report.violations.length === 0) return false;
  return (await hello(reader)).wireVersion >= MONGODB_8_3;
}
