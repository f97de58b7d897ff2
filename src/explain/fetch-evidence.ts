// Fetches what `diagnose` has asked for. Whatever goes wrong on the way becomes evidence too.
import type { Obstacle } from "../messages/notes.js";
import { equalityKey } from "../mongo/bson/compare.js";
import { readCurrentRules } from "../mongo/server/collection-rules.js";
import { OutOfTime } from "../mongo/server/deadline.js";
import { findIdsWrittenSince, isQuietSince } from "../mongo/server/oplog.js";
import type { Reader } from "../mongo/server/reader.js";
import { OverBudget } from "../mongo/work/meter.js";
import { zip } from "../util/lists.js";
import type { Attempt, Evidence, Need, WrittenMeanwhile } from "./evidence.js";
import { errorToObstacle, getLatestAttempt, replaceLatestAttempt } from "./evidence.js";
import type { Settings } from "./options.js";
import { checkDocuments } from "./rebuild/check.js";
import { createCollectionContext } from "./rebuild/collection.js";
import { rebuildRefusedDocument } from "./rebuild/refused-document.js";
import { canReadSnapshot } from "./rebuild/replay.js";
import { isIdOnSeveralShards } from "./rebuild/shared-id.js";
import type { CallContext, Refusal } from "./write.js";

export interface PendingDiagnosis {
  readonly refusal: Refusal;
  readonly evidence: Evidence;
}

/** What all the fetches for one call and one collection have in common. */
interface FetchContext {
  /** `undefined` where `explainError` was given no collection. */
  readonly reader: Reader | undefined;
  readonly call: CallContext;
  readonly settings: Settings;
}

type Batch = readonly PendingDiagnosis[];

/** Gives the same refusals, each with more evidence, or with the reason why there will be no more. */
export async function fetchEvidence(need: Need, batch: Batch, context: FetchContext): Promise<PendingDiagnosis[]> {
  const { reader } = context;
  if (!reader) return interrupt(batch, { kind: "collection not given" });
  try {
    reader.deadline.throwIfPassed();
    return await FETCHERS[need](batch, reader, context);
  } catch (error) {
    return interrupt(batch, errorToObstacle(error));
  }
}

function interrupt(batch: Batch, interruption: Obstacle): PendingDiagnosis[] {
  return batch.map(({ refusal, evidence }) => ({ refusal, evidence: { ...evidence, interruption } }));
}

function advance({ refusal, evidence }: PendingDiagnosis, attempt: Attempt): PendingDiagnosis {
  return { refusal, evidence: replaceLatestAttempt(evidence, attempt) };
}

const FETCHERS = { validator: readValidator, document: rebuildDocuments, check: checkBatch, oplog: searchOplog };

/** Starts an attempt, with the validator as it is stored now. */
async function readValidator(batch: Batch, reader: Reader, { call, settings }: FetchContext) {
  const rules = await readCurrentRules(reader);
  let attempt: Attempt = { stage: "failed", collection: undefined, obstacle: { kind: "collection dropped" } };
  if (rules) {
    const collection = await createCollectionContext(reader, rules, call, settings);
    attempt = { stage: "validator read", collection };
  }
  return batch.map(({ refusal, evidence }) => ({
    refusal,
    evidence: { ...evidence, attempts: [...evidence.attempts, attempt] },
  }));
}

const CONCURRENT_READS = 4;

/** Rebuilding stops when only this share of the budget is left, so that the documents so far can still be checked. */
const SHARE_FOR_CHECKING = 0.2;

/** Works out the document that each refused write would have stored. */
async function rebuildDocuments(batch: Batch, { deadline }: Reader) {
  const timeToKeepMS = deadline.leftMS * SHARE_FOR_CHECKING;
  const workToKeepMS = deadline.work.leftMS * SHARE_FOR_CHECKING;
  const throwIfNearlyOver = () => {
    if (deadline.leftMS < timeToKeepMS) throw new OutOfTime();
    if (deadline.work.leftMS < workToKeepMS) throw new OverBudget();
  };

  const results: PendingDiagnosis[] = [];
  const queue = batch.entries();
  const workThroughQueue = async () => {
    for (const [position, pending] of queue) results[position] = await rebuildDocument(pending, throwIfNearlyOver);
  };
  await Promise.all(batch.slice(0, CONCURRENT_READS).map(workThroughQueue));
  return results;
}

async function rebuildDocument({ refusal, evidence }: PendingDiagnosis, throwIfNearlyOver: () => void) {
  const { collection } = getLatestAttempt(evidence, "validator read");
  // The first attempt reads the stored document as it is now. The second reads it as it was, where the server can.
  const fromSnapshot = evidence.attempts.length > 1 && canReadSnapshot(refusal, collection);
  let { idIsOnSeveralShards } = evidence;
  let attempt: Attempt;
  try {
    throwIfNearlyOver();
    if (collection.call.isSharded) idIsOnSeveralShards ??= await isIdOnSeveralShards(refusal, collection.reader);
    const clues = { report: evidence.report, idIsOnSeveralShards, fromSnapshot };
    const rebuilt = await rebuildRefusedDocument(refusal, collection, clues);
    if (rebuilt) attempt = { stage: "rebuilt", collection, rebuilt };
    else attempt = { stage: "failed", collection, obstacle: { kind: "no stored document" } };
  } catch (error) {
    attempt = { stage: "failed", collection, obstacle: errorToObstacle(error) };
  }
  return { refusal, evidence: { ...evidence, attempts: evidence.attempts.with(-1, attempt), idIsOnSeveralShards } };
}

/** Checks the rebuilt documents together, so that they share the probes that a validator with query operators needs. */
async function checkBatch(batch: Batch, reader: Reader, { call }: FetchContext) {
  const attempts = batch.map(({ evidence }) => getLatestAttempt(evidence, "rebuilt"));
  // Attempts that reach this stage in one round began with the same reading of the validator.
  const collection = attempts[0]?.collection;
  if (!collection) return [];
  const documents = attempts.map(({ rebuilt }) => rebuilt);
  const reports = batch.map(({ evidence }) => evidence.report);
  const results = await checkDocuments(documents, collection, reports);
  const writtenMeanwhile = isQuietSince(reader, call.startedAt) ? "no" : "not looked up";
  return zip(batch, results, (pending, checked) =>
    advance(pending, { stage: "checked", collection, checked, writtenMeanwhile }),
  );
}

/** Finds out whether anyone has written the checked documents since the call began. */
async function searchOplog(batch: Batch, reader: Reader, { call }: FetchContext) {
  const ids = batch.map(({ evidence }) => getLatestAttempt(evidence, "checked").checked.document._id);
  const writtenIds = await findIdsWrittenSince(reader, call.startedAt, ids);
  return batch.map((pending, position) => {
    let writtenMeanwhile: WrittenMeanwhile = "cannot be told";
    if (writtenIds) writtenMeanwhile = writtenIds.has(equalityKey(ids[position])) ? "yes" : "no";
    return advance(pending, { ...getLatestAttempt(pending.evidence, "checked"), writtenMeanwhile });
  });
}
