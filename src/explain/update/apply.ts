// Applies an update to a document in memory, as the server would.
import type { Document, Timestamp } from "mongodb";
import { compareValues } from "../../mongo/bson/compare.js";
import { getField, mapFields } from "../../mongo/bson/fields.js";
import { typeOf } from "../../mongo/bson/type.js";
import { byteSize, MAX_BYTES } from "../../mongo/bson/typed.js";
import { batchesBySize } from "../../mongo/server/evaluation.js";
import { hello, MONGODB_8 } from "../../mongo/server/hello.js";
import { matchedPositions } from "../../mongo/server/positional.js";
import type { Reader, Scope } from "../../mongo/server/reader.js";
import { ServerAnswers } from "./answers.js";
import { currentTimestamp } from "./operators/fields.js";
import { reject } from "./operators/operator.js";
import { parseOperators } from "./parse.js";
import { runPipeline } from "./pipeline.js";
import { buildUpsertSeed } from "./seed.js";
import type { Applied, Update, UpdateOutcome } from "./update.js";
import { catchRejection, getChangeKind, UpdateRejected } from "./update.js";
import { applyOperators } from "./walk.js";

function getScope(update: Update, collectionCollation: Document | undefined): Scope {
  return { collation: update.collation?.locale ? update.collation : collectionCollation, let: update.let };
}

/** A replacement or a pipeline writes the whole document, and so has no edits. */
function replaceWhole(original: Document, next: Document): UpdateOutcome {
  return { document: inheritId(original, next), edits: [] };
}

/** `origin`: the documents are in the collection now, or were made in memory, or are what an upsert starts from. */
async function applyChange(
  reader: Reader,
  originals: Document[],
  update: Update,
  scope: Scope,
  origin: "stored" | "rebuilt" | "seed",
): Promise<UpdateOutcome[]> {
  const isInsert = origin === "seed";
  const kind = getChangeKind(update);
  const { deadline } = reader;
  if (kind === "replacement") {
    const replacement = await deadline.step(() => fillEmptyTimestamps(update.change));
    return deadline.stepThrough(originals, (original) => replaceWhole(original, replacement));
  }
  if (kind === "pipeline") {
    const outcomes = await runPipeline(reader, originals, update.change as Document[], scope);
    return deadline.stepThrough(outcomes, (next, index) =>
      next instanceof UpdateRejected ? next : replaceWhole(originals[index] as Document, next),
    );
  }
  const parsed = await deadline.step(() => catchRejection(() => parseOperators(update)));
  if (parsed instanceof UpdateRejected) return originals.map(() => parsed);
  const search = { filter: update.filter, ...scope };
  const needsPositions = parsed.usesPosition && !isInsert;
  const positions = needsPositions ? await matchedPositions(reader, originals, search, origin === "stored") : [];
  const answers = new ServerAnswers(reader, scope);
  const task = (original: Document, index: number) => () =>
    applyOperators(parsed, { original, isInsert, position: positions[index], answers });
  return answers.settle(originals.map(task));
}

function unwrapSingle<Result>([outcome]: (Result | UpdateRejected)[]): Result {
  if (outcome instanceof UpdateRejected) throw outcome;
  return outcome as Result;
}

export async function applyUpdateToEach(
  reader: Reader,
  stored: Document[],
  update: Update,
  collectionCollation?: Document,
  isStored = true,
): Promise<UpdateOutcome[]> {
  const outcomes: UpdateOutcome[] = [];
  for (const batch of batchesBySize(stored)) {
    const scope = getScope(update, collectionCollation);
    const changed = await applyChange(reader, batch, update, scope, isStored ? "stored" : "rebuilt");
    for (const [index, next] of changed.entries()) {
      const original = batch[index] as Document;
      if (next instanceof UpdateRejected) {
        outcomes.push(next);
        continue;
      }
      const finish = () => ({ edits: next.edits, document: finishDocument(original, next.document) });
      outcomes.push(await reader.deadline.step(() => catchRejection(finish)));
    }
  }
  return outcomes;
}

/**
 * What the server would store for a typed document. `isStored` says that the document is in the collection as it is
 * given. The result shares its unchanged values with `stored`, which is not modified. Rejects with `UpdateRejected`
 * where the server would fail the update.
 */
export async function applyUpdate(
  reader: Reader,
  stored: Document,
  update: Update,
  collectionCollation?: Document,
  isStored = true,
): Promise<Applied> {
  return unwrapSingle(await applyUpdateToEach(reader, [stored], update, collectionCollation, isStored));
}

/** What an upsert that matches nothing would insert. `generatedId` is used where no `_id` results. */
export async function applyUpsert(
  reader: Reader,
  update: Update,
  collectionCollation: Document | undefined,
  generatedId: unknown,
): Promise<Applied> {
  const scope = getScope(update, collectionCollation);
  // Before 8.0, the server simplifies the filter before it learns the collection's collation.
  const knowsCollation = collectionCollation && (await hello(reader)).wireVersion >= MONGODB_8;
  const answers = new ServerAnswers(reader, knowsCollation ? scope : getScope(update, undefined));
  const isReplacement = getChangeKind(update) === "replacement";
  const seed = unwrapSingle(await answers.settle([() => buildUpsertSeed(update.filter, isReplacement, answers)]));
  const { document, edits } = unwrapSingle(await applyChange(reader, [seed], update, scope, "seed"));
  return { document: await reader.deadline.step(() => finishDocument(seed, document, generatedId)), edits };
}

export function isEmptyTimestamp(value: unknown): boolean {
  return typeOf(value) === "timestamp" && (value as Timestamp).toBigInt() === 0n;
}

/** The server fills in a replacement's empty timestamps, at the top level only. */
function fillEmptyTimestamps(replacement: Document): Document {
  return mapFields(replacement, (value, name) =>
    name !== "_id" && isEmptyTimestamp(value) ? currentTimestamp() : value,
  );
}

/** A whole new document inherits the `_id` of the one that it replaces. */
function inheritId(original: Document, next: Document): Document {
  return Object.hasOwn(original, "_id") ? { _id: original._id, ...next } : next;
}

/** The server's last checks, and `_id` moved to the front. */
function finishDocument(original: Document, next: Document, generatedId?: unknown): Document {
  const [before, after] = [getField(original, "_id"), getField(next, "_id")];
  if (before !== undefined && compareValues(before, after) !== 0) reject("_id", "cannot be changed");
  const id = after === undefined ? generatedId : after;
  if (typeOf(id) === "array" || typeOf(id) === "regex") reject("_id", `cannot be of type ${typeOf(id)}`);
  const stored = id === undefined ? { ...next } : { _id: id, ...next };
  for (const name of Object.keys(stored)) {
    const isAdded = name.startsWith("$") && !Object.hasOwn(original, name);
    if (isAdded && !["$ref", "$id", "$db"].includes(name)) reject(name, "is not allowed as a top-level field name");
  }
  if (byteSize(stored) > MAX_BYTES) reject("the updated document", "would be larger than 16 MB");
  return stored;
}
