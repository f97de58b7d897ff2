import type { Collection, Document } from "mongodb";
import { HIDDEN, Privacy } from "../../messages/privacy/privacy.js";
import type { AnyCollection } from "../../mongo/server/handles.js";
import { findLackedPrivileges, lacking } from "../../mongo/server/privileges.js";
import { rejectBadOptions } from "../../schema/options.js";
import { warnOnce } from "../../util/warn-once.js";
import { encodeIdentity, holdsValues, type JournalEntry, reverseChanges, type StoredDocument } from "./entry.js";
import { createGuardedWrite, fitsCommand } from "./guarded-write.js";
import { relocateChanges } from "./item-marks.js";
import { JournalReader } from "./journal.js";
import { checkBooleans } from "./options.js";
import { Scanner } from "./scan.js";
import { getKnownShardKey, openTarget, type RepairTarget } from "./target.js";
import { applyChanges, createDryStore, guardAgainstLosses, type Restoration, type UndoStore } from "./undo-store.js";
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

interface UndoRunOptions extends UndoOptions {
  onProgress?(restored: number, share: number): void;
  onWarning(text: string): void;
}

/** One refusal stops a statement for many documents, so after the first attempt each document has its own statement. */
const ATTEMPTS = 3;

const BY_POSITION =
  "has entries of format 1, which know an array's items by position alone; check the arrays that have changed since the repair";

const lacksItemMarks = ({ changes, marks }: JournalEntry) =>
  !marks && changes.some(({ path }) => path.some((step) => typeof step === "number"));

type Decision =
  | { readonly kind: "restore"; readonly restoration: Restoration }
  | { readonly kind: "skip"; readonly reason: string }
  | { readonly kind: "has old values"; readonly document: Document };

/** What to do about one entry, given the documents that have its identity now. */
function decideUndo(entry: JournalEntry, found: readonly StoredDocument[], shardKey: readonly string[]): Decision {
  const skip = (reason: string): Decision => ({ kind: "skip", reason });
  const [stored] = found;
  if (!stored) return skip("it is gone");
  if (found.length > 1) return skip("several shards hold its _id, and the journal does not have its shard key");
  const { document } = stored;
  const changes = relocateChanges(document, entry);
  if (changes && holdsValues(document, changes, "after")) {
    const write = createGuardedWrite(stored, reverseChanges(changes), shardKey);
    if (!fitsCommand(write)) return skip("it has grown too large");
    const after = applyChanges(document, write.changes);
    return { kind: "restore", restoration: { entry, write, before: document, after } };
  }
  if (holdsValues(document, changes ?? entry.changes, "before")) return { kind: "has old values", document };
  if (changes) return skip("a mended field has changed since");
  return skip("its array has changed, and the mended item cannot be told for sure");
}

class Undo {
  restored = 0;
  /** By identity, since after an interrupted run a document can be in the journal twice. */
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

  /** Puts back the old values of each document that still holds the repair's. Each attempt reads, and then writes. */
  async restore(entries: readonly JournalEntry[]): Promise<void> {
    const restored = new Map<JournalEntry, Document>();
    let pending: { entry: JournalEntry; refusal?: string }[] = entries.map((entry) => ({ entry }));
    for (let attempt = 0; pending.length > 0; attempt++) {
      const found = await this.store.read(pending.map(({ entry }) => entry));
      const restorations: Restoration[] = [];
      for (const [index, { entry, refusal }] of pending.entries()) {
        const decision = decideUndo(entry, found[index] ?? [], getKnownShardKey(this.target));
        if (decision.kind === "has old values") {
          // At the first attempt, there was nothing to undo. Later it means that our write was made.
          if (attempt > 0) restored.set(entry, decision.document);
        } else if (decision.kind === "skip") this.#skip(entry, decision.reason);
        else if (refusal) this.#skip(entry, refusal);
        else if (attempt === ATTEMPTS) this.#skip(entry, "it kept changing; run undo again");
        else restorations.push(decision.restoration);
      }

      const { matched, refusals } = await this.store.write(restorations, attempt > 0);
      // The server tells only how many writes it has made. If some are unaccounted for, all are read again.
      const isAllKnown = matched + refusals.size === restorations.length;
      pending = [];
      for (const { entry, write, after } of restorations) {
        if (isAllKnown && !refusals.has(write)) restored.set(entry, after);
        else pending.push({ entry, refusal: refusals.get(write) });
      }
    }
    this.restored += restored.size;
    await this.#checkRestored(restored);
  }

  /** Notes which of the restored documents the stored validator refuses. A check that fails must not stop the undo. */
  async #checkRestored(restored: ReadonlyMap<JournalEntry, Document>): Promise<void> {
    try {
      const found = await new Scanner(this.target, this.target.stored.validator).check([...restored.values()]);
      for (const [index, entry] of [...restored.keys()].entries()) {
        if (found[index]?.length) this.invalid?.add(encodeIdentity(entry));
        else this.invalid?.delete(encodeIdentity(entry));
      }
    } catch {
      this.invalid = undefined;
    }
  }

  #skip(entry: JournalEntry, reason: string): void {
    const privacy = this.#privacy;
    const _id = privacy.showsId(entry._id) ? privacy.mask(entry._id, ["_id"]) : HIDDEN;
    const shardKey = entry.key?.map(([path, value]) => {
      const steps = path.split(".");
      return [path, privacy.hides(steps) ? HIDDEN : privacy.mask(value, steps)];
    });
    const skipped = shardKey ? { _id, shardKey: Object.fromEntries(shardKey), reason } : { _id, reason };
    this.skipped.set(encodeIdentity(entry), skipped);
  }
}

/** @internal */
export async function checkMayUndo({ reader }: RepairTarget): Promise<void> {
  const [lacked] = await findLackedPrivileges(reader, ["bypassDocumentValidation", "update"]);
  if (lacked) throw new Error(`mongo-why: undo cannot run: ${lacking(lacked, reader.db.databaseName)}`);
}

/** @internal */
export async function runUndo(target: RepairTarget, path: string, options: UndoRunOptions): Promise<UndoResult> {
  const { reader } = target;
  const journal = await JournalReader.open(path);
  try {
    if (journal.namespace !== reader.namespace)
      throw new Error(`mongo-why: ${path} is the journal of ${journal.namespace}, and not of ${reader.namespace}`);
    const { dryRun, force, onProgress, onWarning } = options;
    await checkMayUndo(target);
    const writer = new Writer(target, { bypassDocumentValidation: true, onWarning });
    const store = dryRun ? await createDryStore(target, writer, journal) : writer;
    const undo = new Undo(target, force ? store : guardAgainstLosses(store, target));
    let wentByPosition = false;
    for await (const { entries, share } of journal.readBackwards()) {
      await undo.restore(entries);
      wentByPosition ||= entries.some(lacksItemMarks);
      onProgress?.(undo.restored, share);
    }
    if (wentByPosition && undo.restored > 0) onWarning(`${path} ${BY_POSITION}`);
    if (journal.damagedPlaces > 0) onWarning(`${path} is damaged, and what stood in the damaged part was not put back`);

    const result: UndoResult = { restored: undo.restored, skipped: undo.skipped.size };
    if (undo.skipped.size > 0) result.skippedDocuments = [...undo.skipped.values()].reverse();
    if (undo.invalid) result.invalid = undo.invalid.size;
    if (journal.damagedPlaces > 0) result.isDamaged = true;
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
  return runUndo(await openTarget(collection, "undoRepair"), journal, { ...options, onWarning: warnOnce });
}
