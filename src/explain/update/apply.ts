// Applies an update to a document in memory, as the server would.
import type { Document } from "mongodb";
import { batchesBySize } from "../../mongo/server/evaluation.js";
import { hello, MONGODB_8 } from "../../mongo/server/hello.js";
import { matchedPositions } from "../../mongo/server/positional.js";
import type { Reader, Scope } from "../../mongo/server/reader.js";
import { ServerAnswers } from "./answers.js";
import { parseOperators } from "./parse.js";
import { runPipeline } from "./pipeline.js";
import { buildUpsertSeed } from "./seed.js";
import { fillEmptyTimestamps, finishDocument, inheritId } from "./storage.js";
import {
  type Applied,
  catchRejection,
  getChangeKind,
  type Update,
  type UpdateOutcome,
  UpdateRejected,
} from "./update.js";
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

/** `applyUpdate` for many documents, which share their probes. */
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
