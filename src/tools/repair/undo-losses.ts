import { lacking } from "../../mongo/server/privileges.js";
import { CappedRoom, OVERFILLS } from "../audit/capped-room.js";
import { describeIndex, expiryEffects, holdsDate } from "../audit/expiry.js";
import { FORCE_WRITES } from "../audit/repair-limits.js";
import type { GuardedWrite } from "./guarded-write.js";
import type { RepairTarget } from "./target.js";
import type { Restoration, UndoStore } from "./undo-store.js";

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
