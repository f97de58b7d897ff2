import type { Document } from "mongodb";
import { byteSize } from "../../mongo/bson/size.js";
import { MAX_BYTES } from "../../mongo/bson/typed.js";
import type { RepairLimits } from "../audit/repair-limits.js";
import { type FixPlan, isMended, type Means, partialPlans, planAgain, planFixes } from "../fixes/plan.js";
import { changesBetween } from "./changes.js";
import { type Entry, holds, type Stored } from "./entry.js";
import { type GuardedWrite, guardedWrite, holdsMisreadText, MOST_WRITE_BYTES } from "./guarded-write.js";
import type { Journal } from "./journal.js";
import { marksOf, relocated } from "./marks.js";
import type { RepairReport } from "./report.js";
import type { Invalid, InvalidScan } from "./scan.js";
import type { Writer } from "./writer.js";

/** A document that changes this often between our read and our write is left for another run. */
const MOST_ATTEMPTS = 10;

const NOT_EXACT = "a value that would change is too large or deep, or could not be put back byte for byte";

const STAYS_REFUSED =
  "the stored validator refuses a write that leaves a document invalid; to write some fixes only, first apply the validator that you repair towards, with --level moderate";

/** The write of one document's fixes. Under `partial`, the document may stay invalid. */
export interface Mending {
  readonly plan: FixPlan;
  readonly write: GuardedWrite;
  readonly entry: Entry;
}

function mendingOf(stored: Stored, plan: FixPlan, shardKey: readonly string[]): Mending | undefined {
  const changes = changesBetween(stored, plan.after);
  if (!changes) return undefined;
  const inputNames = new Set(plan.fixes.flatMap(({ inputs = [] }) => inputs.map(([name]) => name as string)));
  const write = guardedWrite(stored, changes, shardKey, [...inputNames]);
  if (write.valueBytes + write.expressionBytes > MOST_WRITE_BYTES) return undefined;
  if (holdsMisreadText(write, stored)) return undefined;
  if (stored.bytes.length + write.valueBytes > MAX_BYTES && byteSize(plan.after) > MAX_BYTES) return undefined;
  return { plan, write, entry: { _id: write._id, key: write.key, changes, marks: marksOf(plan.after, changes) } };
}

function isWritten({ changes, marks }: Entry, { document }: Stored): boolean {
  const now = marks ? relocated(document, changes, marks) : changes;
  return now !== undefined && holds(document, now, "after");
}

export interface PassTools {
  readonly scan: InvalidScan;
  readonly means: Means;
  readonly limits: RepairLimits;
  readonly shardKey: readonly string[];
  readonly partial: boolean;
  /** For each plan, whether the stored validator would refuse its write. */
  refusedByStored(plans: readonly FixPlan[]): Promise<boolean[]>;
}

/** One pass over the invalid documents: it plans each batch, and can then write it. */
export class Pass {
  mended = 0;
  remaining = 0;
  partlyMended = 0;

  constructor(
    readonly tools: PassTools,
    readonly report: RepairReport,
  ) {}

  /** Plans documents that are met for the first time, and counts their causes. */
  async plan(batch: readonly Invalid[]): Promise<Mending[]> {
    const { means } = this.tools;
    const plans = await this.#plans(batch);
    const short = means.guess ? [] : plans.filter((plan) => !isMended(plan));
    const guessed = new Map((await planAgain(short, { ...means, guess: true })).map((plan) => [plan.before, plan]));
    const mendings = await this.#writable(batch, plans);
    const written = new Set(mendings.map(({ plan }) => plan.before));
    for (const [index, plan] of plans.entries()) {
      const isWaiting = !isMended(plan) && !written.has(plan.before);
      this.report.add((batch[index] as Invalid).violations, plan, { isWaiting, guessed: guessed.get(plan.before) });
    }
    await this.report.tryRemovals(means.check);
    return mendings;
  }

  /** Counts mendings as made. `documents` is how many the server has changed, where it says more than we can tell apart. */
  count(mendings: readonly Mending[], documents = mendings.length): void {
    const partly = mendings.filter(({ plan }) => !isMended(plan)).length;
    this.mended += documents - partly;
    this.partlyMended += partly;
    this.remaining += partly;
  }

  /** Writes the mendings. A document that has changed meanwhile is read and planned again. */
  async write(planned: readonly Mending[], journal: Journal, writer: Writer): Promise<void> {
    let mendings = planned;
    for (let attempt = 1; mendings.length > 0; attempt++) {
      const entries = mendings.map(({ entry }) => entry);
      await journal.record(entries);
      const { matched, refusals } = await writer.write(
        mendings.map(({ write }) => write),
        attempt > 1,
      );
      const now = matched === entries.length ? [] : await writer.read(entries);
      const missed = now
        .map(([stored], index) => {
          const { entry, write } = mendings[index] as Mending;
          return { stored, entry, refusal: refusals.get(write) };
        })
        .filter(({ stored, entry, refusal }) => !stored || refusal || !isWritten(entry, stored));
      // With more matches than that, some were written and have changed again since, and we cannot tell which.
      const written = entries.length - missed.length;
      const unwritten = matched > written ? missed.filter(({ refusal }) => refusal) : missed;
      await journal.settle(unwritten.map(({ entry }) => entry));
      const missedEntries = new Set(missed.map(({ entry }) => entry));
      this.count(
        mendings.filter(({ entry }) => !missedEntries.has(entry)),
        Math.max(matched, written),
      );

      const again: Stored[] = [];
      for (const { entry, stored, refusal } of missed) {
        if (!stored) continue;
        if (refusal) this.#leave(entry._id, refusal);
        else if (attempt >= MOST_ATTEMPTS) this.#leave(entry._id, "it kept changing; run the repair again");
        else again.push(stored);
      }
      const invalid = (await this.tools.scan.checked(again)).filter(({ violations }) => violations.length > 0);
      mendings = await this.#writable(invalid, await this.#plans(invalid));
    }
  }

  #plans(batch: readonly Invalid[]): Promise<FixPlan[]> {
    return planFixes(
      batch.map(({ document }) => document),
      batch.map(({ violations }) => violations),
      this.tools.means,
    );
  }

  /** What can be written of the plans that leave their document invalid, by that document. */
  async #parts(plans: readonly FixPlan[]): Promise<Map<Document, FixPlan>> {
    const short = this.tools.partial ? plans.filter((plan) => plan.fixes.length > 0 && !isMended(plan)) : [];
    const parts = (await partialPlans(short, this.tools.means)).filter((plan) => plan !== undefined);
    const refused = await this.tools.refusedByStored(parts);
    for (const [index, { before }] of parts.entries())
      if (refused[index]) this.report.refuse(before._id, STAYS_REFUSED);
    return new Map(parts.filter((_, index) => !refused[index]).map((plan) => [plan.before, plan]));
  }

  /** The plans that are to be written. The others are counted as left. */
  async #writable(batch: readonly Invalid[], plans: readonly FixPlan[]): Promise<Mending[]> {
    const mendings: Mending[] = [];
    const parts = await this.#parts(plans);
    for (const [index, whole] of plans.entries()) {
      const plan = isMended(whole) ? whole : parts.get(whole.before);
      const mending = plan && mendingOf(batch[index] as Invalid, plan, this.tools.shardKey);
      if (mending) mendings.push(mending);
      else this.#leave(whole.before._id, plan && NOT_EXACT);
    }
    const obstacles = await this.tools.limits.obstaclesTo(mendings.map(({ plan }) => plan));
    for (const [index, obstacle] of obstacles.entries())
      if (obstacle) this.#leave(mendings[index]?.entry._id, obstacle);
    return mendings.filter((_, index) => !obstacles[index]);
  }

  #leave(id: unknown, reason: string | undefined): void {
    this.remaining++;
    if (reason) this.report.refuse(id, reason);
  }
}
