// The option `lookAhead`: after an `updateMany` is refused, the documents that it did not get to are checked too.
import type { Document } from "mongodb";
import { count } from "../../messages/wording/phrases.js";
import { equalityKey, identityKey } from "../../mongo/bson/compare.js";
import { hello } from "../../mongo/server/hello.js";
import { findIdsUpdatedSince } from "../../mongo/server/oplog.js";
import { Inconclusive } from "../../mongo/server/server-error.js";
import { type Diagnosis, diagnoseFromDocument } from "../diagnosis.js";
import type { Finding } from "../investigate.js";
import type { Settings } from "../options.js";
import type { CollectionContext } from "../rebuild/collection.js";
import { viewTransaction } from "../rebuild/replay.js";
import { findMatches, tryUpdateOnEach } from "../rebuild/try-update.js";
import { isSureToBeUntouched, mayReorderDocuments } from "../rebuild/update-many.js";
import type { Refusal, UpdateWrite } from "../write.js";
import { runScan } from "./scan.js";

export interface LookAhead {
  /** The diagnosis of the document that stopped the update, with a note if the scan is incomplete. */
  readonly refused: Diagnosis;
  /** The later documents that would be refused too. */
  readonly diagnoses: readonly Diagnosis[];
  readonly omitted: number;
}

/** `undefined` for any other write, and where it is not known which document stopped the update. */
export async function lookAhead(finding: Finding, settings: Settings): Promise<LookAhead | undefined> {
  const { refusal, evidence, diagnosis } = finding;
  const { write } = refusal;
  const collection = evidence.attempts.at(-1)?.collection;
  const refusedId = diagnosis.documentId;
  if (write?.kind !== "update" || !write.multi || !collection || refusedId === undefined) return undefined;

  const search = diagnoseLaterDocuments(refusal, write, collection, refusedId, settings.lookAhead);
  const { hits, omitted, obstacle } = await runScan(search, settings.maxFailures);
  const notes = [...diagnosis.notes];
  if (obstacle) notes.push({ kind: "lookAhead incomplete", obstacle });
  return { refused: { ...diagnosis, notes }, diagnoses: hits, omitted };
}

/** Tries the update on up to `limit` matching documents after the refused one. */
async function* diagnoseLaterDocuments(
  refusal: Refusal,
  write: UpdateWrite,
  stored: CollectionContext,
  refusedId: unknown,
  limit: number,
): AsyncGenerator<Diagnosis> {
  const collection = stored.call.inTransaction ? await viewTransaction(refusal, stored) : stored;
  const { reader, call } = collection;
  // An aborted transaction keeps nothing, on any shard.
  if (!call.inTransaction && (await hello(reader)).isMongos)
    throw new Inconclusive("mongos sends the update to all shards at once, so other shards may have finished theirs");
  // If updated documents may have moved behind the refused one, only the oplog can tell them from the others.
  let updatedIds: Set<string> | undefined = new Set();
  if (!call.inTransaction && (await mayReorderDocuments(write, collection)))
    updatedIds = await findIdsUpdatedSince(reader, call.startedAt);

  let left = limit;
  let doubtful = 0;
  for await (const batch of skipThrough(refusedId, findMatches(write, collection))) {
    const documents = batch.filter(({ _id }) => !updatedIds?.has(identityKey(_id))).slice(0, left);
    for (const trial of await tryUpdateOnEach(write, documents, collection)) {
      if (trial.kind !== "refused") continue;
      if (updatedIds || isSureToBeUntouched(trial, write, call)) {
        const trust = { certainty: "predicted", note: { kind: "not reached" } } as const;
        yield await reader.deadline.step(() => diagnoseFromDocument(trial.checked, collection, trust));
      } else {
        doubtful++;
      }
    }
    left -= documents.length;
    if (left <= 0) break;
  }
  if (doubtful > 0)
    throw new Inconclusive(`it leaves out ${count(doubtful, "document")} that may have been updated already`);
}

/** The documents that come after the one with this `_id`. */
async function* skipThrough(id: unknown, batches: AsyncIterable<Document[]>): AsyncGenerator<Document[]> {
  const key = equalityKey(id);
  let isPast = false;
  for await (const batch of batches) {
    if (isPast) {
      yield batch;
      continue;
    }
    const position = batch.findIndex(({ _id }) => equalityKey(_id) === key);
    isPast = position >= 0;
    if (isPast) yield batch.slice(position + 1);
  }
}
