import type { Document } from "mongodb";
import { batchesBySize } from "../../mongo/server/evaluation.js";
import { hello, MONGODB_8 } from "../../mongo/server/hello.js";
import { matchedPositions } from "../../mongo/server/positional.js";
import type { Reader, Scope } from "../../mongo/server/reader.js";
import { Answers } from "./answers.js";
import { parseOperators } from "./parse.js";
import { runPipeline } from "./pipeline.js";
import { seedOf } from "./seed.js";
import { asStored, withIdOf, withTimestamps } from "./storage.js";
import { type Applied, getChangeKind, orRejection, type Update, type UpdateOutcome, UpdateRejected } from "./update.js";
import { applyOperators } from "./walk.js";

function scopeOf(update: Update, collectionCollation: Document | undefined): Scope {
  return { collation: update.collation?.locale ? update.collation : collectionCollation, let: update.let };
}

/** A replacement or a pipeline writes the whole document, and so has no edits. */
function asWhole(original: Document, next: Document): UpdateOutcome {
  const document = withIdOf(original, next);
  return document instanceof UpdateRejected ? document : { document, edits: [] };
}

async function change(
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
    const replacement = await deadline.step(() => withTimestamps(update.change));
    return deadline.stepThrough(originals, (original) => asWhole(original, replacement));
  }
  if (kind === "pipeline") {
    const outcomes = await runPipeline(reader, originals, update.change as Document[], scope);
    return deadline.stepThrough(outcomes, (next, index) =>
      next instanceof UpdateRejected ? next : asWhole(originals[index] as Document, next),
    );
  }
  const parsed = await deadline.step(() => orRejection(() => parseOperators(update)));
  if (parsed instanceof UpdateRejected) return originals.map(() => parsed);
  const search = { filter: update.filter, ...scope };
  const needsPositions = parsed.usesPosition && !isInsert;
  const positions = needsPositions ? await matchedPositions(reader, originals, search, origin === "stored") : [];
  const answers = new Answers(reader, scope);
  const task = (original: Document, index: number) => () =>
    applyOperators(parsed, { original, isInsert, position: positions[index], answers });
  return answers.settle(originals.map(task));
}

function onlyResult<Result>([outcome]: (Result | UpdateRejected)[]): Result {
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
    const scope = scopeOf(update, collectionCollation);
    const changed = await change(reader, batch, update, scope, isStored ? "stored" : "rebuilt");
    for (const [index, next] of changed.entries()) {
      const original = batch[index] as Document;
      if (next instanceof UpdateRejected) outcomes.push(next);
      else
        outcomes.push(
          await reader.deadline.step(() =>
            orRejection(() => ({ ...next, document: asStored(original, next.document) })),
          ),
        );
    }
  }
  return outcomes;
}

/**
 * What the server would store for a typed document, which `isStored` if it is in the collection now. The result shares its unchanged
 * values with `stored`, which is not modified. Rejects with `UpdateRejected` where the server would fail the update.
 */
export async function applyUpdate(
  reader: Reader,
  stored: Document,
  update: Update,
  collectionCollation?: Document,
  isStored = true,
): Promise<Applied> {
  return onlyResult(await applyUpdateToEach(reader, [stored], update, collectionCollation, isStored));
}

/** What an upsert that matches nothing would insert. `generatedId` is used where no `_id` results. */
export async function applyUpsert(
  reader: Reader,
  update: Update,
  collectionCollation: Document | undefined,
  generatedId: unknown,
): Promise<Applied> {
  const scope = scopeOf(update, collectionCollation);
  // Before 8.0, the server simplifies the filter before it learns the collection's collation.
  const knowsCollation = collectionCollation && (await hello(reader)).wireVersion >= MONGODB_8;
  const answers = new Answers(reader, knowsCollation ? scope : scopeOf(update, undefined));
  const isReplacement = getChangeKind(update) === "replacement";
  const seed = onlyResult(await answers.settle([() => seedOf(update.filter, isReplacement, answers)]));
  const { document, edits } = onlyResult(await change(reader, [seed], update, scope, "seed"));
  return { document: await reader.deadline.step(() => asStored(seed, document, generatedId)), edits };
}
