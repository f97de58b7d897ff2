import type { Document } from "mongodb";
import { byteSize } from "../../mongo/bson/size.js";
import { MAX_BYTES } from "../../mongo/bson/typed.js";
import type { RepairLimits } from "../audit/repair-limits.js";
import { isMended, type Means, type Plan, planFixes } from "../fixes/plan.js";
import { changesBetween } from "./changes.js";
import { type Entry, holds, type Stored } from "./entry.js";
import { type GuardedWrite, guardedWrite, MOST_WRITE_BYTES } from "./guarded-write.js";
import type { Journal } from "./journal.js";
import { marksOf, relocated } from "./marks.js";
import type { RepairReport } from "./report.js";
import type { Invalid, InvalidScan } from "./scan.js";
import type { Writer } from "./writer.js";

/** A document that changes this often between our read and our write is left for another run. */
const MOST_ATTEMPTS = 10;

const NOT_EXACT = "a value that would change is too large or deep, or could not be put back byte for byte";

/** A document with a fix for every fault. */
export interface Mending {
  readonly plan: Plan;
  readonly write: GuardedWrite;
  readonly entry: Entry;
}

function mendingOf(stored: Stored, plan: Plan, shardKey: readonly string[]): Mending | undefined {
  const changes = changesBetween(stored, plan.after);
  if (!changes) return undefined;
  const write = guardedWrite(stored, changes, shardKey);
  if (write.valueBytes + write.expressionBytes > MOST_WRITE_BYTES) return undefined;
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
}

/** One pass over the invalid documents: it plans each batch, and can then write it. */
export class Pass {
  mended = 0;
  remaining = 0;

  constructor(
    readonly tools: PassTools,
    readonly report: RepairReport,
  ) {}

  /** Plans documents that are met for the first time, and counts their causes. */
  async plan(batch: readonly Invalid[]): Promise<Mending[]> {
    const { means } = this.tools;
    const plans = await this.#plans(batch, means);
    const short = means.guess ? [] : batch.filter((_, index) => !isMended(plans[index] as Plan));
    const guessed = new Map<Document, Plan>(
      (await this.#plans(short, { ...means, guess: true })).map((plan) => [plan.before, plan]),
    );
    for (const [index, { document, violations }] of batch.entries())
      this.report.add(violations, plans[index] as Plan, guessed.get(document));
    return this.#whole(batch, plans);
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
      this.mended += Math.max(matched, written);

      const again: Stored[] = [];
      for (const { entry, stored, refusal } of missed) {
        if (!stored) continue;
        if (refusal) this.#leave(entry._id, refusal);
        else if (attempt >= MOST_ATTEMPTS) this.#leave(entry._id, "it kept changing; run the repair again");
        else again.push(stored);
      }
      const invalid = (await this.tools.scan.checked(again)).filter(({ violations }) => violations.length > 0);
      mendings = await this.#whole(invalid, await this.#plans(invalid, this.tools.means));
    }
  }

  #plans(batch: readonly Invalid[], means: Means): Promise<Plan[]> {
    return planFixes(
      batch.map(({ document }) => document),
      batch.map(({ violations }) => violations),
      means,
    );
  }

  /** The plans that are to be written. The others are counted as left. */
  async #whole(batch: readonly Invalid[], plans: readonly Plan[]): Promise<Mending[]> {
    const mendings: Mending[] = [];
    for (const [index, plan] of plans.entries()) {
      const mending = isMended(plan) ? mendingOf(batch[index] as Invalid, plan, this.tools.shardKey) : undefined;
      if (mending) mendings.push(mending);
      else this.#leave(plan.before._id, isMended(plan) ? NOT_EXACT : undefined);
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
