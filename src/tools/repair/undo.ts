import type { Collection, Document } from "mongodb";
import { HIDDEN, Privacy } from "../../messages/privacy/privacy.js";
import type { AnyCollection } from "../../mongo/server/handles.js";
import { lackedAmong, lacking } from "../../mongo/server/privileges.js";
import { rejectBadOptions } from "../../schema/check-options.js";
import { warnOnce } from "../../util/warn-once.js";
import { type Entry, holds, identityText, reversed, type Stored } from "./entry.js";
import { guardedWrite, MOST_WRITE_BYTES } from "./guarded-write.js";
import { JournalReader } from "./journal.js";
import { relocated } from "./marks.js";
import { checkBooleans } from "./options.js";
import { InvalidScan } from "./scan.js";
import { knownShardKey, openTarget, type RepairTarget } from "./target.js";
import { guardAgainstLosses } from "./undo-losses.js";
import { applyChanges, createDryStore, createRealStore, type Restoration, type UndoStore } from "./undo-writes.js";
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
  /** Documents whose mended fields have changed since, that are gone, or whose old value is now refused or would cost a document. */
  skipped: number;
  /** Those documents. Absent where there are none. */
  skippedDocuments?: SkippedDocument[];
  /** The restored documents that the stored validator then refuses. Absent only where they could not be checked. */
  invalid?: number;
  /** A part of the journal cannot be read, and what stood there is not put back. */
  isDamaged?: true;
}

export interface UndoOptions {
  /** Writes nothing, and gives what would be restored. */
  readonly dryRun?: boolean;
  /** Also restores a document that a TTL index would then delete at once, or that overfills a capped collection. */
  readonly force?: boolean;
}

interface UndoRun extends UndoOptions {
  onProgress?(restored: number, share: number): void;
  onWarning(text: string): void;
}

/** A refusal stops a statement for many documents, so the later attempts have one for each. */
const ATTEMPTS = 3;

const BY_POSITION =
  "has entries of format 1, which know an array's items by position alone; check the arrays that have changed since the repair";

const isByPosition = ({ changes, marks }: Entry) =>
  !marks && changes.some(({ path }) => path.some((step) => typeof step === "number"));

type Step = Restoration | { skip: string } | { asBefore: Document };

/** What to do about one entry, given the documents that have its identity now. */
function stepFor(entry: Entry, [stored, twin]: readonly Stored[], shardKey: readonly string[]): Step {
  if (!stored) return { skip: "it is gone" };
  if (twin) return { skip: "several shards hold its _id, and the journal does not have its shard key" };
  const { changes, marks } = entry;
  const { document } = stored;
  const now = marks ? relocated(document, changes, marks) : changes;
  if (now && holds(document, now, "after")) {
    const write = guardedWrite(stored, reversed(now), shardKey);
    if (write.valueBytes + write.expressionBytes > MOST_WRITE_BYTES) return { skip: "it has grown too large" };
    return { entry, write, before: document, after: applyChanges(document, write.changes) };
  }
  if (holds(document, now ?? changes, "before")) return { asBefore: document };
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
  /** The restored documents that the stored validator refuses. `undefined` once a check has failed. */
  invalid: Set<string> | undefined = new Set();
  readonly #privacy: Privacy;

  constructor(
    private readonly target: RepairTarget,
    private readonly store: UndoStore,
  ) {
    this.#privacy = new Privacy(target.wrappedWith);
  }

  /** Puts back the entries that still hold. */
  async restore(entries: readonly Entry[]): Promise<void> {
    const restored = new Map<Entry, Document>();
    let open: { entry: Entry; refusal?: string }[] = entries.map((entry) => ({ entry }));
    for (let attempt = 0; open.length > 0; attempt++) {
      const found = await this.store.read(open.map(({ entry }) => entry));
      const writes: Restoration[] = [];
      for (const [index, { entry, refusal }] of open.entries()) {
        const step = stepFor(entry, found[index] ?? [], knownShardKey(this.target));
        if ("asBefore" in step) {
          // An earlier attempt has written it.
          if (attempt > 0) restored.set(entry, step.asBefore);
        } else if ("skip" in step) this.#skip(entry, step.skip);
        else if (refusal || attempt === ATTEMPTS) this.#skip(entry, refusal ?? "it kept changing; run undo again");
        else writes.push(step);
      }

      const { matched, refusals } = await this.store.write(writes, attempt > 0);
      const isAllKnown = matched + refusals.size === writes.length;
      open = [];
      for (const { entry, write, after } of writes) {
        if (isAllKnown && !refusals.has(write)) restored.set(entry, after);
        else open.push({ entry, refusal: refusals.get(write) });
      }
    }
    this.restored += restored.size;
    await this.#check(restored);
  }

  /** A check that fails must not stop the undo. */
  async #check(restored: ReadonlyMap<Entry, Document>): Promise<void> {
    try {
      const found = await new InvalidScan(this.target, this.target.stored.validator).check([...restored.values()]);
      for (const [at, entry] of [...restored.keys()].entries()) {
        if (found[at]?.length) this.invalid?.add(identityText(entry));
        else this.invalid?.delete(identityText(entry));
      }
    } catch {
      this.invalid = undefined;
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

export async function undoWith(given: unknown, path: string, options: UndoRun): Promise<UndoResult> {
  const target = await openTarget(given, "undoRepair");
  const { reader } = target;
  const journal = await JournalReader.open(path);
  try {
    if (journal.namespace !== reader.namespace)
      throw new Error(`mongo-why: ${path} is the journal of ${journal.namespace}, and not of ${reader.namespace}`);
    const { dryRun, force, onProgress, onWarning } = options;
    const [lacked] = await lackedAmong(reader, ["bypassDocumentValidation", "update"]);
    if (lacked) throw new Error(`mongo-why: undo cannot run: ${lacking(lacked, reader.db.databaseName)}`);
    const writer = new Writer(target, { bypassDocumentValidation: true, onWarning });
    const store = dryRun ? await createDryStore(target, writer, journal) : createRealStore(writer);
    const undo = new Undo(target, force ? store : guardAgainstLosses(store, target));
    let wentByPosition = false;
    for await (const { entries, share } of journal.backwards()) {
      await undo.restore(entries);
      wentByPosition ||= entries.some(isByPosition);
      onProgress?.(undo.restored, share);
    }
    if (wentByPosition && undo.restored > 0) onWarning(`${path} ${BY_POSITION}`);
    if (journal.damaged > 0) onWarning(`${path} is damaged, and what stood in the damaged part was not put back`);

    const result: UndoResult = { restored: undo.restored, skipped: undo.skipped.size };
    if (undo.skipped.size > 0) result.skippedDocuments = [...undo.skipped.values()].reverse();
    if (undo.invalid) result.invalid = undo.invalid.size;
    if (journal.damaged > 0) result.isDamaged = true;
    return result;
  } finally {
    await journal.close();
  }
}

/**
 * Puts back what `repairCollection` has changed, byte for byte, and keeps later changes to other fields. It needs the
 * privilege `bypassDocumentValidation`, as the old values are invalid.
 */
export async function undoRepair<Schema extends Document = Document>(
  collection: Collection<Schema> | AnyCollection,
  journal: string,
  options: UndoOptions = {},
): Promise<UndoResult> {
  rejectBadOptions("undoRepair", options, ["dryRun", "force"]);
  checkBooleans(options, ["dryRun", "force"]);
  return undoWith(collection, journal, { ...options, onWarning: warnOnce });
}
