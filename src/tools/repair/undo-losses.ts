import { CappedRoom, OVERFILLS } from "../audit/capped-room.js";
import { describeIndex, expiryEffects } from "../audit/expiry.js";
import { FORCE_WRITES } from "../audit/repair-limits.js";
import type { GuardedWrite } from "./guarded-write.js";
import type { RepairTarget } from "./target.js";
import type { Restoration, UndoStore } from "./undo-writes.js";

/** A store that refuses each write after which the server would delete a document. */
export function guardAgainstLosses(store: UndoStore, { reader, traits }: RepairTarget): UndoStore {
  const room = new CappedRoom(traits.cappedRoom);
  const ttlIndexes = traits.ttlIndexes === "unknown" ? [] : traits.ttlIndexes;

  async function findLosses(restorations: readonly Restoration[]): Promise<Map<GuardedWrite, string>> {
    const losses = new Map<GuardedWrite, string>();
    for (const index of ttlIndexes) {
      const effects = await expiryEffects(reader, index, restorations, Date.now() + traits.clockAheadMS);
      // A clock that only starts again is part of what the document was.
      for (const [at, { write }] of restorations.entries()) {
        if (effects[at] === "deletes")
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
    async write(restorations, singly) {
      const losses = await findLosses(restorations);
      const harmless = restorations.filter(({ write }) => !losses.has(write));
      const { matched, refusals } = await store.write(harmless, singly);
      return { matched, refusals: new Map([...refusals, ...losses]) };
    },
  };
}
