import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { bytesAsSent } from "../../mongo/bson/typed.js";
import { UniqueKeys } from "../audit/unique-keys.js";
import { withFixes } from "../fixes/fix.js";
import {
  type Entry,
  type Identity,
  identityText,
  type Stored,
  storedOf,
  type ValueChange,
  valueAtPath,
} from "./entry.js";
import type { GuardedWrite } from "./guarded-write.js";
import type { JournalReader } from "./journal.js";
import type { RepairTarget } from "./target.js";
import type { WriteReply, Writer } from "./writer.js";

/** The write that puts one entry back, with the document before and after it. */
export interface Restoration {
  readonly entry: Entry;
  readonly write: GuardedWrite;
  readonly before: Document;
  readonly after: Document;
}

/** Where an undo reads and writes: the collection, or in a dry run a stand-in for it. */
export interface UndoStore {
  read(identities: readonly Identity[]): Promise<Stored[][]>;
  write(restorations: readonly Restoration[], singly: boolean): Promise<WriteReply>;
}

/** The document as the server will have it after these changes. A field that comes back takes its old place. */
export function applyChanges(document: Document, changes: readonly ValueChange[]): Document {
  const fixes = changes.map(({ path, after }) => ({ grade: "given" as const, steps: path.map(String), value: after }));
  let changed = withFixes(document, fixes);
  const returning = changes.filter(({ before, position }) => before === undefined && position !== undefined);
  for (const { path, after, position = 0 } of returning.sort(
    (left, right) => (left.position ?? 0) - (right.position ?? 0),
  )) {
    const steps = path.slice(0, -1).map(String);
    const name = String(path.at(-1));
    const holder = valueAtPath(changed, steps);
    if (!isDocument(holder)) continue;
    const others = Object.entries(holder).filter(([other]) => other !== name);
    const value = Object.fromEntries(others.toSpliced(position, 0, [name, after]));
    changed = steps.length === 0 ? value : withFixes(changed, [{ grade: "given", steps, value }]);
  }
  return changed;
}

export const createRealStore = (writer: Writer): UndoStore => ({
  read: (identities) => writer.read(identities),
  write: (restorations, singly) =>
    writer.write(
      restorations.map(({ write }) => write),
      singly,
    ),
});

/** The documents that several runs have written. Only those have to be remembered between their entries. */
async function findRepeatedIds(journal: JournalReader): Promise<Set<string>> {
  const seen = new Set<string>();
  const repeated = new Set<string>();
  for await (const { entries } of journal.backwards()) {
    for (const { _id } of entries) {
      const id = identityText({ _id });
      if (seen.has(id)) repeated.add(id);
      seen.add(id);
    }
  }
  return repeated;
}

/** Reads the collection, and makes the writes in memory. */
export async function createDryStore(target: RepairTarget, writer: Writer, journal: JournalReader): Promise<UndoStore> {
  const repeatedIds = await findRepeatedIds(journal);
  const rewritten = new Map<string, Stored>();
  const uniqueKeys = new UniqueKeys(target.reader, target.traits.uniqueIndexes);
  return {
    async read(identities) {
      const found = await writer.read(identities);
      return identities.map((identity, at) => {
        const own = rewritten.get(identityText(identity));
        return own ? [own] : (found[at] ?? []);
      });
    },
    async write(restorations) {
      const reasons = await uniqueKeys.foresee(restorations);
      const refusals = new Map<GuardedWrite, string>();
      for (const [at, { entry, write, after }] of restorations.entries()) {
        const reason = reasons[at];
        if (reason) refusals.set(write, reason);
        else if (repeatedIds.has(identityText({ _id: entry._id })))
          rewritten.set(identityText(entry), storedOf(bytesAsSent(after)));
      }
      return { matched: restorations.length - refusals.size, refusals };
    },
  };
}
