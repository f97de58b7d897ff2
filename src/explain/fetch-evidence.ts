// Fetches what `diagnose` has asked for. Whatever goes wrong on the way becomes evidence too.
import type { Obstacle } from "../messages/notes.js";
import { equalityKey } from "../mongo/bson/compare.js";
import { readCurrentRules } from "../mongo/server/collection-rules.js";
import { OutOfTime } from "../mongo/server/deadline.js";
import { findIdsWrittenSince, isQuietSince } from "../mongo/server/oplog.js";
import type { Reader } from "../mongo/server/reader.js";
import { OverBudget } from "../mongo/work/meter.js";
import { type Evidence, errorToObstacle, type Need } from "./evidence.js";
import type { Settings } from "./options.js";
import { checkDocuments } from "./rebuild/check.js";
import { type CollectionContext, createCollectionContext } from "./rebuild/collection.js";
import type { RebuiltDocument } from "./rebuild/rebuild.js";
import { rebuildRefusedDocument } from "./rebuild/refused-document.js";
import { isIdOnSeveralShards } from "./rebuild/shared-id.js";
import type { CallContext, Refusal } from "./write.js";

/** A refusal whose evidence is being collected. Only this file adds to that evidence. */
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

/** Adds to the evidence of each refusal what it needs, or else the reason why there will be no more. */
export async function fetchEvidence(need: Need, batch: Batch, context: FetchContext): Promise<void> {
  const { reader } = context;
  if (!reader) return interrupt(batch, { kind: "collection not given" });
  try {
    reader.deadline.throwIfPassed();
    if (need === "attempt") await makeAttempt(batch, reader, context);
    else await searchOplog(batch, reader, context);
  } catch (error) {
    interrupt(batch, errorToObstacle(error));
  }
}

function interrupt(batch: Batch, interruption: Obstacle): void {
  for (const { evidence } of batch) evidence.interruption = interruption;
}

function fail(batch: Batch, collection: CollectionContext | undefined, obstacle: Obstacle): void {
  for (const { evidence } of batch) evidence.attempts.push({ stage: "failed", collection, obstacle });
}

/** Reads the validator as it is now, rebuilds each refused document, and checks it. */
async function makeAttempt(batch: Batch, reader: Reader, { call, settings }: FetchContext): Promise<void> {
  const rules = await readCurrentRules(reader);
  if (!rules) return fail(batch, undefined, { kind: "collection dropped" });
  const collection = await createCollectionContext(reader, rules, call, settings);

  const rebuilt = await rebuildDocuments(batch, collection);
  const toCheck = [...rebuilt.keys()];

  // The documents are checked together, so that they share the probes which a validator with query operators needs.
  try {
    const reports = toCheck.map(({ evidence }) => evidence.report);
    const results = await checkDocuments([...rebuilt.values()], collection, reports);
    const writtenMeanwhile = isQuietSince(reader, call.startedAt) ? "no" : "not looked up";
    for (const [position, checked] of results.entries())
      toCheck[position]?.evidence.attempts.push({ stage: "checked", collection, checked, writtenMeanwhile });
  } catch (error) {
    fail(toCheck, collection, errorToObstacle(error));
    interrupt(batch, errorToObstacle(error));
  }
}

const CONCURRENT_READS = 4;

/** Rebuilding stops when only this share of the budget is left, so that the documents so far can still be checked. */
const SHARE_FOR_CHECKING = 0.2;

/** The document that each write would have stored. A refusal for which there is none gets a failed attempt. */
async function rebuildDocuments(batch: Batch, collection: CollectionContext) {
  const { reader, call } = collection;
  const { deadline } = reader;
  const timeToKeepMS = deadline.leftMS * SHARE_FOR_CHECKING;
  const workToKeepMS = deadline.work.leftMS * SHARE_FOR_CHECKING;
  const documents = new Map<PendingDiagnosis, RebuiltDocument>();

  const queue = batch.values();
  const workThroughQueue = async () => {
    for (const pending of queue) {
      const { refusal, evidence } = pending;
      try {
        if (deadline.leftMS < timeToKeepMS) throw new OutOfTime();
        if (deadline.work.leftMS < workToKeepMS) throw new OverBudget();
        if (call.isSharded) evidence.idIsOnSeveralShards ??= await isIdOnSeveralShards(refusal, reader);
        const rebuilt = await rebuildRefusedDocument(refusal, collection, evidence);
        if (rebuilt) documents.set(pending, rebuilt);
        else fail([pending], collection, { kind: refusal.write ? "no stored document" : "write not given" });
      } catch (error) {
        fail([pending], collection, errorToObstacle(error));
      }
    }
  };
  await Promise.all(batch.slice(0, CONCURRENT_READS).map(workThroughQueue));
  return documents;
}

/** Finds out whether anyone has written the checked documents since the call began. */
async function searchOplog(batch: Batch, reader: Reader, { call }: FetchContext): Promise<void> {
  const latest = batch.map(({ evidence }) => evidence.attempts.at(-1));
  const attempts = latest.filter((attempt) => attempt?.stage === "checked");
  const ids = attempts.map(({ checked }) => checked.document._id);
  const writtenIds = await findIdsWrittenSince(reader, call.startedAt, ids);
  for (const attempt of attempts) {
    if (!writtenIds) attempt.writtenMeanwhile = "cannot be told";
    else attempt.writtenMeanwhile = writtenIds.has(equalityKey(attempt.checked.document._id)) ? "yes" : "no";
  }
}
