import type { Collection, Document } from "mongodb";
import { HIDDEN, Privacy } from "../../messages/privacy/privacy.js";
import type { AnyCollection } from "../../mongo/server/handles.js";
import { lackedAmong, lacking } from "../../mongo/server/privileges.js";
import { warnOnce } from "../../schema/option-warnings.js";
import { type Entry, holds, identityText, reversed, type Stored } from "./entry.js";
import { type GuardedWrite, guardedWrite, MOST_WRITE_BYTES } from "./guarded-write.js";
import { JournalReader } from "./journal.js";
import { relocated } from "./marks.js";
import { knownShardKey, openTarget, type RepairTarget } from "./target.js";
import { Writer } from "./writer.js";

/** A document that undo has left as it is. Its values obey the privacy settings of a wrapped collection. */
export interface SkippedDocument {
  _id: unknown;
  /** In a sharded collection, its shard key at the time of the repair. */
  shardKey?: Record<string, unknown>;
  reason: string;
}

export interface UndoResult {
  /** A document that several runs have written counts once for each. */
  restored: number;
  /** Documents whose mended fields have changed since, that are gone, or whose old value a unique index now refuses. */
  skipped: number;
  /** Those documents. Absent where there are none. */
  skippedDocuments?: SkippedDocument[];
}

export interface UndoListener {
  onProgress?(restored: number, share: number): void;
  onWarning(text: string): void;
}

/** A refusal stops a statement for many documents, so the later attempts have one for each. */
const ATTEMPTS = 3;

const BY_POSITION =
  "has entries of format 1, which know an array's items by position alone; check the arrays that have changed since the repair";

const isByPosition = ({ changes, marks }: Entry) =>
  !marks && changes.some(({ path }) => path.some((step) => typeof step === "number"));

type Step = { write: GuardedWrite } | { skip: string } | "asBefore";

/** What to do about one entry, given the documents that have its identity now. */
function stepFor({ changes, marks }: Entry, [stored, twin]: readonly Stored[], shardKey: readonly string[]): Step {
  if (!stored) return { skip: "it is gone" };
  if (twin) return { skip: "several shards hold its _id, and the journal does not have its shard key" };
  const { document } = stored;
  const now = marks ? relocated(document, changes, marks) : changes;
  if (now && holds(document, now, "after")) {
    const write = guardedWrite(stored, reversed(now), shardKey);
    return write.valueBytes + write.expressionBytes > MOST_WRITE_BYTES ? { skip: "it has grown too large" } : { write };
  }
  if (holds(document, now ?? changes, "before")) return "asBefore";
  return {
    skip: now
      ? "a mended field has changed since"
      : "its array has changed, and the mended item cannot be told for sure",
  };
}

class Undo {
  restored = 0;
  /** After an interrupted run, a document can be in the journal twice. */
  readonly skipped = new Map<string, SkippedDocument>();
  readonly #privacy: Privacy;

  constructor(
    private readonly target: RepairTarget,
    private readonly writer: Writer,
  ) {
    this.#privacy = new Privacy(target.wrappedWith);
  }

  /** Puts back the entries that still hold. */
  async restore(entries: readonly Entry[]): Promise<void> {
    let open: { entry: Entry; refusal?: string }[] = entries.map((entry) => ({ entry }));
    for (let attempt = 0; open.length > 0; attempt++) {
      const found = await this.writer.read(open.map(({ entry }) => entry));
      const writes = new Map<GuardedWrite, Entry>();
      for (const [index, { entry, refusal }] of open.entries()) {
        const step = stepFor(entry, found[index] ?? [], knownShardKey(this.target));
        if (step === "asBefore") this.restored += attempt > 0 ? 1 : 0;
        else if ("skip" in step) this.#skip(entry, step.skip);
        else if (refusal || attempt === ATTEMPTS) this.#skip(entry, refusal ?? "it kept changing; run undo again");
        else writes.set(step.write, entry);
      }
      const { matched, refusals } = await this.writer.write([...writes.keys()], attempt > 0);
      if (matched === writes.size) {
        this.restored += matched;
        return;
      }
      open = [...writes].map(([write, entry]) => ({ entry, refusal: refusals.get(write) }));
    }
  }

  #skip(entry: Entry, reason: string): void {
    const privacy = this.#privacy;
    const _id = privacy.showsId(entry._id) ? privacy.mask(entry._id, ["_id"]) : HIDDEN;
    const key = entry.key?.map(([path, value]) => [
      path,
      privacy.hides(path.split(".")) ? HIDDEN : privacy.mask(value, path.split(".")),
    ]);
    this.skipped.set(identityText(entry), { _id, ...(key && { shardKey: Object.fromEntries(key) }), reason });
  }
}

export async function undoWith(given: unknown, path: string, listener: UndoListener): Promise<UndoResult> {
  const target = await openTarget(given, "undoRepair");
  const { reader } = target;
  const journal = await JournalReader.open(path);
  try {
    if (journal.namespace !== reader.namespace)
      throw new Error(`mongo-why: ${path} is the journal of ${journal.namespace}, and not of ${reader.namespace}`);
    const [lacked] = await lackedAmong(reader, ["bypassDocumentValidation", "update"]);
    if (lacked) throw new Error(`mongo-why: undo cannot run: ${lacking(lacked, reader.db.databaseName)}`);
    const undo = new Undo(
      target,
      new Writer(target, { bypassDocumentValidation: true, onWarning: listener.onWarning }),
    );
    let wentByPosition = false;
    for await (const { entries, share } of journal.backwards()) {
      await undo.restore(entries);
      wentByPosition ||= entries.some(isByPosition);
      listener.onProgress?.(undo.restored, share);
    }
    if (wentByPosition && undo.restored > 0) listener.onWarning(`${path} ${BY_POSITION}`);
    if (journal.damaged > 0)
      listener.onWarning(`${path} is damaged, and what stood in the damaged part was not put back`);
    const { restored, skipped } = undo;
    return {
      restored,
      skipped: skipped.size,
      ...(skipped.size > 0 && { skippedDocuments: [...skipped.values()].reverse() }),
    };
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
