import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { bytesAsSent } from "../../mongo/bson/typed.js";
import { lacking } from "../../mongo/server/privileges.js";
import { describeIndex, expiryEffects, holdsDate } from "../audit/expiry.js";
import { CappedRoom, FORCE_WRITES, OVERFILLS } from "../audit/repair-limits.js";
import { UniqueKeys } from "../audit/unique-keys.js";
import { applyFixes } from "../fixes/fix.js";
import {
  encodeIdentity,
  getValue,
  type Identity,
  type JournalEntry,
  parseStored,
  type StoredDocument,
  type ValueChange,
} from "./entry.js";
import type { GuardedWrite } from "./guarded-write.js";
import type { JournalReader } from "./journal.js";
import type { RepairTarget } from "./target.js";
import type { WriteReply, Writer } from "./writer.js";

/** The write that puts one entry back, with the document before and after it. */
export interface Restoration {
  readonly entry: JournalEntry;
  readonly write: GuardedWrite;
  readonly before: Document;
  readonly after: Document;
}

/** Where an undo reads and writes: a `Writer`, or in a dry run a stand-in for it. */
export interface UndoStore {
  read(identities: readonly Identity[]): Promise<StoredDocument[][]>;
  write(restorations: readonly Restoration[], oneByOne: boolean): Promise<WriteReply>;
}

/** The document as the server will have it after these changes. A field that comes back takes its old place. */
export function applyChanges(document: Document, changes: readonly ValueChange[]): Document {
  const fixes = changes.map(({ path, after }) => ({ grade: "given" as const, steps: path.map(String), value: after }));
  let changed = applyFixes(document, fixes);
  const returning = changes.filter(({ before, position }) => before === undefined && position !== undefined);
  returning.sort((left, right) => (left.position ?? 0) - (right.position ?? 0));
  for (const { path, after, position = 0 } of returning) {
    const steps = path.slice(0, -1).map(String);
    const name = String(path.at(-1));
    const parent = getValue(changed, steps);
    if (!isDocument(parent)) continue;
    const others = Object.entries(parent).filter(([other]) => other !== name);
    const value = Object.fromEntries(others.toSpliced(position, 0, [name, after]));
    changed = steps.length === 0 ? value : applyFixes(changed, [{ grade: "given", steps, value }]);
  }
  return changed;
}

/** The ids that have several entries. A dry run keeps only these documents in memory, as it will read them again. */
async function findRepeatedIds(journal: JournalReader): Promise<Set<string>> {
  const seen = new Set<string>();
  const repeated = new Set<string>();
  for await (const { entries } of journal.readBackwards()) {
    for (const { _id } of entries) {
      const id = encodeIdentity({ _id });
      if (seen.has(id)) repeated.add(id);
      seen.add(id);
    }
  }
  return repeated;
}

/** Reads the collection, and makes the writes in memory. */
export async function createDryStore(target: RepairTarget, writer: Writer, journal: JournalReader): Promise<UndoStore> {
  const repeatedIds = await findRepeatedIds(journal);
  const rewritten = new Map<string, StoredDocument>();
  const uniqueKeys = new UniqueKeys(target.reader, target.traits.uniqueIndexes);
  return {
    async read(identities) {
      const found = await writer.read(identities);
      return identities.map((identity, index) => {
        const inMemory = rewritten.get(encodeIdentity(identity));
        return inMemory ? [inMemory] : (found[index] ?? []);
      });
    },
    async write(restorations) {
      const reasons = await uniqueKeys.foresee(restorations);
      const refusals = new Map<GuardedWrite, string>();
      for (const [index, { entry, write, after }] of restorations.entries()) {
        const reason = reasons[index];
        if (reason) refusals.set(write, reason);
        else if (repeatedIds.has(encodeIdentity({ _id: entry._id })))
          rewritten.set(encodeIdentity(entry), parseStored(bytesAsSent(after)));
      }
      return { matched: restorations.length - refusals.size, refusals };
    },
  };
}

/** A store that refuses each write after which the server would delete a document. */
export function guardAgainstLosses(store: UndoStore, { reader, traits }: RepairTarget): UndoStore {
  const room = new CappedRoom(traits.cappedRoom);

  async function findLosses(restorations: readonly Restoration[]): Promise<Map<GuardedWrite, string>> {
    const losses = new Map<GuardedWrite, string>();
    if (traits.ttlIndexes === "unknown") {
      const reason = `it gets a date back, for which a TTL index may delete it: ${lacking("listIndexes", reader.db.databaseName)}`;
      for (const { write } of restorations)
        if (write.changes.some(({ after }) => holdsDate(after))) losses.set(write, `${reason}; ${FORCE_WRITES}`);
    }
    for (const index of traits.ttlIndexes === "unknown" ? [] : traits.ttlIndexes) {
      const effects = await expiryEffects(reader, index, restorations, Date.now() + traits.clockAheadMS);
      // A date that expires later is restored, since the document had it before the repair.
      for (const [position, { write }] of restorations.entries()) {
        if (effects[position] === "deletes")
          losses.set(write, `${describeIndex(index)} would then delete it at once; ${FORCE_WRITES}`);
      }
    }
    for (const restoration of restorations) {
      if (!losses.has(restoration.write) && !room.take(restoration))
        losses.set(restoration.write, `${OVERFILLS}; ${FORCE_WRITES}`);
    }
    return losses;
  }

  return {
    read: (identities) => store.read(identities),
    async write(restorations, oneByOne) {
      const losses = await findLosses(restorations);
      const harmless = restorations.filter(({ write }) => !losses.has(write));
      const { matched, refusals } = await store.write(harmless, oneByOne);
      return { matched, refusals: new Map([...refusals, ...losses]) };
    },
  };
}
