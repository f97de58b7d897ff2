import type { Collection, Document } from "mongodb";
import { identityKey } from "../bson/equality.js";
import { warnOnce } from "../schema/option-warnings.js";
import type { AnyCollection } from "../server/handles.js";
import { type Entry, holds, reversed } from "./changes.js";
import { JournalReader } from "./journal.js";
import { CANNOT_UNDO, lacksBypass, openTarget } from "./target.js";
import { Writer } from "./writer.js";

export interface UndoResult {
  restored: number;
  /** Documents whose mended fields have changed since, that are gone, or whose old value a unique index now refuses. */
  skipped: number;
}

export interface UndoListener {
  onProgress?(restored: number, share: number): void;
  onWarning(text: string): void;
}

/** Puts back the entries that still hold, and gives how many. One that holds its old values needs nothing. */
async function restore(entries: readonly Entry[], writer: Writer, skip: (entry: Entry) => void): Promise<number> {
  let [open, restored] = [entries, 0];
  // A refusal stops a statement for many documents, so the second attempt has one for each.
  for (const attempt of [0, 1, 2]) {
    const now = await writer.read(open);
    open = open.filter((entry, index) => {
      const document = now[index]?.document;
      if (document && attempt < 2 && holds(document, entry, "after")) return true;
      if (!document || !holds(document, entry, "before")) skip(entry);
      else if (attempt > 0) restored++;
      return false;
    });
    if (open.length === 0 || (await writer.write(open.map(reversed), attempt > 0)).matched === open.length) break;
  }
  return restored + open.length;
}

export async function undoWith(given: unknown, path: string, listener: UndoListener): Promise<UndoResult> {
  const target = await openTarget(given, "undoRepair");
  const { collection, reader, stored } = target;
  const journal = await JournalReader.open(path);
  try {
    if (journal.namespace !== reader.namespace)
      throw new Error(`mongo-why: ${path} is the journal of ${journal.namespace}, and not of ${reader.namespace}`);
    if (await lacksBypass(target)) throw new Error(`mongo-why: ${CANNOT_UNDO}`);
    const writer = new Writer(collection, reader, {
      hasCollation: stored.collation !== undefined,
      bypassDocumentValidation: true,
    });
    // After an interrupted run, a document can be in the journal twice.
    const skipped = new Set<string>();
    let restored = 0;
    for await (const { entries, share } of journal.backwards()) {
      restored += await restore(entries, writer, ({ _id }) => skipped.add(identityKey(_id)));
      listener.onProgress?.(restored, share);
    }
    if (journal.damaged > 0)
      listener.onWarning(`${path} is damaged, and what stood in the damaged part was not put back`);
    return { restored, skipped: skipped.size };
  } finally {
    await journal.close();
  }
}

/**
 * Puts back what `repairCollection` has changed, byte for byte, and keeps later changes to other fields. It needs the
 * privilege `bypassDocumentValidation`, as the old values are invalid.
 */
export function undoRepair<Schema extends Document = Document>(
  collection: Collection<Schema> | AnyCollection,
  journal: string,
): Promise<UndoResult> {
  return undoWith(collection, journal, { onWarning: warnOnce });
}
