import { count } from "../../messages/wording/phrases.js";
import { isIdentical } from "../../mongo/bson/equality.js";
import { valueAt } from "../../mongo/bson/paths.js";
import { byteSize } from "../../mongo/bson/size.js";
import type { CollectionTraits, TtlIndex } from "../../mongo/server/collection-traits.js";
import { lacking } from "../../mongo/server/privileges.js";
import type { Reader } from "../../mongo/server/reader.js";
import type { FixPlan } from "../fixes/plan.js";
import { CappedRoom, OVERFILLS } from "./capped-room.js";
import { describeIndex, expiryEffects, writesDate } from "./expiry.js";
import { sharedIds } from "./shared-ids.js";
import { UniqueKeys } from "./unique-keys.js";

export const CHANGES_SHARD_KEY = "the fix would change the shard key, which repair never does";

export const FORCE_WRITES = "--force writes it all the same";

function describeExpiry(index: TtlIndex, effect: "deletes" | "startsClock"): string {
  const when = effect === "deletes" ? "at once" : `${index.seconds} seconds after its date`;
  return `after the fix, ${describeIndex(index)} would delete the document ${when}`;
}

/** Finds the reasons not to write a document's fixes. The audit, the dry run and the real run all use it. */
export class RepairLimits {
  /** Under `force`: how many of the written documents each TTL index will delete, at once and later. */
  readonly #expiring = new Map<TtlIndex, { deletes: number; startsClock: number }>();
  readonly #force: boolean;
  readonly #uniqueKeys: UniqueKeys;
  readonly #room: CappedRoom;

  constructor(
    private readonly reader: Reader,
    private readonly traits: CollectionTraits,
    { force = false, writes = false } = {},
  ) {
    this.#force = force;
    this.#room = new CappedRoom(force ? undefined : traits.cappedRoom);
    // In a real run, the server itself refuses a duplicate key.
    this.#uniqueKeys = new UniqueKeys(reader, writes ? [] : traits.uniqueIndexes);
  }

  /** For each plan, the reason why it must not be written, or `undefined`. */
  async findObstacles(plans: readonly FixPlan[]): Promise<(string | undefined)[]> {
    const { shardKey, ttlIndexes, clockAheadMS } = this.traits;
    const obstacles = plans.map((plan) => this.#findOwnObstacle(plan));
    if (shardKey === "unknown") {
      const isShared = await sharedIds(
        this.reader,
        plans.map(({ before }) => before._id),
      );
      const reason = `several shards hold this _id, and the shard key cannot be read: ${lacking("find", "config")}`;
      for (const [position, shared] of isShared.entries()) if (shared) obstacles[position] ??= reason;
    }
    for (const index of ttlIndexes === "unknown" ? [] : ttlIndexes) {
      const effects = await expiryEffects(this.reader, index, plans, Date.now() + clockAheadMS);
      for (const [position, effect] of effects.entries()) {
        if (!effect || obstacles[position]) continue;
        if (this.#force) this.#countExpiring(index, effect);
        else obstacles[position] = `${describeExpiry(index, effect)}; ${FORCE_WRITES}`;
      }
    }
    for (const [position, plan] of plans.entries()) {
      if (!obstacles[position] && !this.#room.take(plan)) obstacles[position] = `${OVERFILLS}; ${FORCE_WRITES}`;
    }

    const unhindered = [...plans.keys()].filter((position) => !obstacles[position]);
    const refusals = await this.#uniqueKeys.foresee(unhindered.map((position) => plans[position] as FixPlan));
    for (const [at, position] of unhindered.entries()) obstacles[position] = refusals[at];
    return obstacles;
  }

  /** What the writes that `force` has allowed will cost. */
  warnings(): string[] {
    const warnings: string[] = [];
    for (const [index, { deletes, startsClock }] of this.#expiring) {
      if (deletes > 0)
        warnings.push(
          `after the fix, ${describeIndex(index)} deletes ${count(deletes, "document")} at once, beyond the reach of undo`,
        );
      if (startsClock > 0)
        warnings.push(
          `the fix starts the clock of ${count(startsClock, "document")}: ${describeIndex(index)} deletes each ${index.seconds} seconds after its date`,
        );
    }
    return warnings;
  }

  #findOwnObstacle(plan: FixPlan): string | undefined {
    const { type, hasFixedSizes, shardKey, ttlIndexes } = this.traits;
    const { before, after } = plan;
    if (type === "view") return "this is a view; repair the collection under it";
    if (type === "timeseries") return "this is a time series collection, whose documents repair cannot update";
    if (hasFixedSizes && byteSize(before) !== byteSize(after))
      return "the fix changes the document's size, which a capped collection refuses before MongoDB 6.0";
    const isChanged = (path: string) => !isIdentical(valueAt(before, path.split(".")), valueAt(after, path.split(".")));
    if (shardKey !== "unknown" && shardKey.some(isChanged)) return CHANGES_SHARD_KEY;
    if (ttlIndexes === "unknown" && !this.#force && writesDate(plan))
      return `the fix writes a date, for which a TTL index may delete the document: ${lacking("listIndexes", this.reader.db.databaseName)}`;
    return undefined;
  }

  #countExpiring(index: TtlIndex, effect: "deletes" | "startsClock"): void {
    const counts = this.#expiring.get(index) ?? { deletes: 0, startsClock: 0 };
    this.#expiring.set(index, counts);
    counts[effect]++;
  }
}
