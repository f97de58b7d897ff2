import type { Evidence, Scan, Sighting, Subject } from "../evidence.js";
import type { Settings } from "../options.js";
import { noteOn } from "../reason.js";
import { type CollectionContext, checkRebuilt, copyWrite, rebuildInsert, rebuildUpsert } from "../rebuild/rebuild.js";
import { contextBefore } from "../rebuild/replay.js";
import { visitMatches } from "../rebuild/try-update.js";
import { lookAhead } from "../rebuild/update-many.js";
import { UpdateRejected } from "../update/update.js";
import type { Refusal, UpdateWrite, Write } from "../write.js";
import { readBack } from "./read-back.js";

/** Gives one item for each document that it reaches: `undefined` where there is nothing to tell of it. */
type Search = AsyncGenerator<Sighting | undefined>;

/** The `_id` of the document that stopped an `updateMany`, where it is known. */
export function stopperId({ write, errInfo }: Refusal, { looks }: Evidence): unknown {
  if (write?.kind !== "update" || !write.multi) return undefined;
  const checked = looks.findLast((look) => look.checked?.violations.length)?.checked;
  return errInfo?.failingDocumentId ?? (checked?.hasStandInId ? undefined : checked?.document._id);
}

async function* afterStopper(refusal: Refusal, id: unknown, collection: CollectionContext, limit: number): Search {
  const met = await contextBefore(refusal, collection);
  for await (const checked of lookAhead(refusal.write as UpdateWrite, met, id, limit)) yield { checked };
}

async function* leftBy({ inserts, writes }: Subject & { kind: "accepted" }, collection: CollectionContext): Search {
  for (const [position, checked] of (await checkRebuilt(inserts, collection)).entries())
    if (checked.violations.length > 0) yield { checked, index: inserts[position]?.index };
  // What a transaction has updated cannot be read from outside it.
  if (!collection.inTransaction) yield* readBack(writes, collection);
}

async function* reachedBy(write: Write, collection: CollectionContext, { privacy }: Settings): Search {
  await copyWrite(write, collection);
  if (write.kind === "update") {
    let matchedAny = false;
    for await (const { before, obstacle } of visitMatches(write, collection)) {
      matchedAny = true;
      if (obstacle instanceof UpdateRejected) yield { rejection: noteOn(obstacle, privacy), documentId: before._id };
      else yield obstacle && { checked: obstacle };
    }
    if (matchedAny || !write.upsert) return;
  }
  const rebuilt = write.kind === "insert" ? rebuildInsert(write, collection) : await rebuildUpsert(write, collection);
  const [checked] = await checkRebuilt([rebuilt], collection);
  yield checked?.violations.length ? { checked } : undefined;
}

function searchFor(subject: Subject, evidence: Evidence, collection: CollectionContext, settings: Settings): Search {
  switch (subject.kind) {
    case "refused":
      return afterStopper(subject.refusal, stopperId(subject.refusal, evidence), collection, settings.lookAhead);
    case "accepted":
      return leftBy(subject, collection);
    case "proposed":
      return reachedBy(subject.write, collection, settings);
  }
}

/** Goes through the documents that a write reaches. What it has found is kept if it cannot get to the end. */
export async function scanFor(
  subject: Subject,
  evidence: Evidence,
  collection: CollectionContext,
  settings: Settings,
): Promise<Scan> {
  const sightings: Sighting[] = [];
  let omitted = 0;
  let isVoid = true;
  try {
    for await (const sighting of searchFor(subject, evidence, collection, settings)) {
      isVoid = false;
      if (sighting && sightings.length === settings.maxFailures) omitted++;
      else if (sighting) sightings.push(sighting);
    }
    return { sightings, omitted, isVoid };
  } catch (error) {
    return { sightings, omitted, isVoid, gap: noteOn(error, settings.privacy) };
  }
}
