import { count } from "../../messages/wording/phrases.js";
import { equalityKey, isIdentical } from "../../mongo/bson/compare.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { byteSize } from "../../mongo/bson/typed.js";
import type { CollectionTraits, TtlIndex } from "../../mongo/server/collection-traits.js";
import { lacking } from "../../mongo/server/privileges.js";
import type { Reader } from "../../mongo/server/reader.js";
import type { FixPlan } from "../fixes/plan.js";
import { describeIndex, expiryEffects, writesDate } from "./expiry.js";
import { type Rewrite, UniqueKeys } from "./unique-keys.js";

export const CHANGES_SHARD_KEY = "the fix would change the shard key, which repair never does";

export const FORCE_WRITES = "--force writes it all the same";

function describeExpiry(index: TtlIndex, effect: "deletes" | "startsClock"): string {
  const when = effect === "deletes" ? "at once" : `${index.seconds} seconds after its date`;
  return `after the fix, ${describeIndex(index)} would delete the document ${when}`;
}

export const OVERFILLS = "it would overfill the capped collection, which then drops its oldest documents";

/** The bytes that a capped collection has left, as the rewrites of one run use them up. */
export class CappedRoom {
  /** `undefined` for a collection that is not capped. */
  constructor(private left: number | undefined) {}

  /** Takes the room for a rewrite, unless it does not fit. */
  take({ before, after }: Rewrite): boolean {
    if (this.left === undefined) return true;
    const growth = byteSize(after) - byteSize(before);
    if (growth > Math.max(this.left, 0)) return false;
    this.left -= growth;
    return true;
  }
}

/** For each `_id`, whether several documents have it, as they can on different shards. */
async function findSharedIds(reader: Reader, ids: readonly unknown[]): Promise<boolean[]> {
  const holders = new Map<string, number>();
  if (ids.length === 0) return [];
  for await (const batch of reader.find({ filter: { _id: { $in: ids } }, projection: { _id: 1 } }))
    for (const key of batch.map(({ _id }) => equalityKey(_id))) holders.set(key, (holders.get(key) ?? 0) + 1);
  return ids.map((id) => (holders.get(equalityKey(id)) ?? 0) > 1);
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
      const ids = plans.map(({ before }) => before._id);
      const isShared = await findSharedIds(this.reader, ids);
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
