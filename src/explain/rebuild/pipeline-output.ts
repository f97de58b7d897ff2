import type { Document } from "mongodb";
import { identityKey } from "../../mongo/bson/equality.js";
import { valueAt } from "../../mongo/bson/paths.js";
import { asSent, valueAsSent } from "../../mongo/bson/typed.js";
import { hello, MONGODB_8_3 } from "../../mongo/server/hello.js";
import { idsUpdatedSince } from "../../mongo/server/oplog.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { agreement } from "../err-info/compare.js";
import type { ServerReport } from "../err-info/read.js";
import type { PipelineWrite } from "../write.js";
import {
  type CheckedDocument,
  type CollectionContext,
  checkRebuilt,
  type RebuiltDocument,
  rebuildInsert,
  rebuildUpdate,
} from "./rebuild.js";
import { wouldBeRefused } from "./try-update.js";

/** What `$merge` makes of one result. A `whenMatched` pipeline is not replayed: it may have been applied already. */
async function merged(
  result: Document,
  stage: Document,
  context: CollectionContext,
  knownId: unknown,
): Promise<RebuiltDocument | undefined> {
  const { on = "_id", whenMatched = "merge", whenNotMatched = "insert" } = stage;
  const keys = [on].flat().map((field: string) => [field, valueAt(result, field.split("."))] as const);
  const inserted =
    whenNotMatched === "insert" ? rebuildInsert({ kind: "insert", document: result }, context, knownId) : undefined;
  if (keys.some(([, value]) => value === undefined)) return inserted;
  const filter = Object.fromEntries(keys.map(([field, value]) => [field, { $eq: value }]));
  if (whenMatched !== "merge" && whenMatched !== "replace")
    return (await context.reader.findOne({ filter })) ? undefined : inserted;
  const change = whenMatched === "merge" ? { $set: result } : result;
  return (await rebuildUpdate({ kind: "update", filter, change, upsert: false, multi: false }, context)) ?? inserted;
}

const AS_INSERT = "the server tried this result of $merge as an insert, so the stored document's fields did not count";

/** From 8.3, the server may validate a result as an insert before it finds the match. Only `errInfo` tells if it did. */
async function triesInsertFirst(
  stage: Document,
  { reader }: CollectionContext,
  report: ServerReport,
): Promise<boolean> {
  if ((stage.whenNotMatched ?? "insert") !== "insert" || report.violations.length === 0) return false;
  return (await hello(reader)).wireVersion >= MONGODB_8_3;
}

/** Runs a pipeline again without its `$out` or `$merge`, up to the first result that the target refuses. */
export async function findRefusedOutput(
  write: PipelineWrite,
  context: CollectionContext,
  knownId: unknown,
  report: ServerReport,
): Promise<RebuiltDocument | undefined> {
  const { stages } = asSent({ stages: write.pipeline }, context.sendOptions);
  const { $merge } = stages.pop();
  const mergeStage = typeof $merge === "string" ? {} : $merge;
  if (knownId !== undefined && (mergeStage?.on ?? "_id") === "_id") {
    stages.push({ $match: { $or: [{ _id: { $eq: valueAsSent(knownId) } }, { _id: { $exists: false } }] } });
  }
  const source = context.reader.of(write.db, write.collectionName ?? "");
  // A pipeline that merges into its own source now reads some of its own results.
  const readsOwnResults = mergeStage && knownId === undefined && source.namespace === context.reader.namespace;
  const updated = readsOwnResults ? await idsUpdatedSince(context.reader, context.startedAt) : new Set<string>();
  const isNotMerged = ({ before, storedViolations }: CheckedDocument) =>
    !before || storedViolations?.length || updated?.has(identityKey(before._id)) === false;
  const mayInsertFirst = mergeStage && (await triesInsertFirst(mergeStage, context, report));
  const suspects: CheckedDocument[] = [];
  for await (const results of source.aggregateInBatches(stages, write.options, 100)) {
    const allRebuilt: RebuiltDocument[] = [];
    for (const document of results) {
      const rebuilt = mergeStage
        ? await merged(document, mergeStage, context, knownId)
        : rebuildInsert({ kind: "insert", document }, context, knownId);
      if (rebuilt) allRebuilt.push(rebuilt);
      if (mayInsertFirst && rebuilt?.write.kind !== "insert")
        allRebuilt.push({ ...rebuildInsert({ kind: "insert", document }, context, knownId), note: AS_INSERT });
    }
    for (const checked of await checkRebuilt(allRebuilt, context)) {
      if (!wouldBeRefused(checked, context)) continue;
      if (mayInsertFirst && agreement(checked.violations, report) === "conflict") continue;
      if (isNotMerged(checked)) return checked;
      if (suspects.length < 2) suspects.push(checked);
    }
  }
  if (suspects.length > 1)
    throw new Inconclusive("several documents may have stopped the $merge, or have been merged by it");
  return suspects[0];
}
