import type { Document } from "mongodb";
import { isMended, type Means, type Plan, planFixes } from "../issues/fixes/plan.js";
import { type Entry, entryFor, holds, NOT_EXACT, type Stored } from "./changes.js";
import type { Journal } from "./journal.js";
import type { Report } from "./report.js";
import type { Invalid, Scan } from "./scan.js";
import type { Writer } from "./writer.js";

/** A document that changes this often between our read and our write is left for another run. */
const MOST_ATTEMPTS = 10;

/** A document with a fix for every fault. */
export interface Mending {
  readonly entry: Entry;
  readonly plan: Plan;
}

/** One pass over the invalid documents: it plans each batch, and can then write it. */
export class Pass {
  mended = 0;
  remaining = 0;

  constructor(
    private readonly scan: Scan,
    private readonly means: Means,
    readonly report: Report,
  ) {}

  /** Plans documents that are met for the first time, and counts their causes. */
  async plan(batch: readonly Invalid[]): Promise<Mending[]> {
    const plans = await this.#plans(batch, this.means);
    const short = this.means.guess ? [] : batch.filter((_, index) => !isMended(plans[index] as Plan));
    const guessed = new Map<Document, Plan>(
      (await this.#plans(short, { ...this.means, guess: true })).map((plan) => [plan.before, plan]),
    );
    for (const [index, { document, violations }] of batch.entries())
      this.report.add(violations, plans[index] as Plan, guessed.get(document));
    return this.#whole(batch, plans);
  }

  /** Writes the entries. A document that has changed meanwhile is read and planned again. */
  async write(mendings: readonly Mending[], journal: Journal, writer: Writer): Promise<void> {
    let entries = mendings.map(({ entry }) => entry);
    for (let attempt = 1; entries.length > 0; attempt++) {
      await journal.record(entries);
      const { matched, refusals } = await writer.write(entries, attempt > 1);
      const now = matched === entries.length ? [] : await writer.read(entries);
      const isWritten = (entry: Entry, stored: Stored | undefined) =>
        stored !== undefined && !refusals.has(entry) && holds(stored.document, entry, "after");
      const missed = now
        .map((stored, index) => ({ stored, entry: entries[index] as Entry }))
        .filter(({ entry, stored }) => !isWritten(entry, stored));
      // With more matches than that, some were written and have changed again since, and we cannot tell which.
      const written = entries.length - missed.length;
      await journal.settle(matched > written ? [...refusals.keys()] : missed.map(({ entry }) => entry));
      this.mended += Math.max(matched, written);

      const again: Stored[] = [];
      for (const { entry, stored } of missed) {
        const reason =
          refusals.get(entry) ?? (attempt >= MOST_ATTEMPTS ? "it kept changing; run the repair again" : undefined);
        if (stored && reason) this.#leave(entry._id, reason);
        else if (stored) again.push(stored);
      }
      const invalid = (await this.scan.checked(again)).filter(({ violations }) => violations.length > 0);
      entries = this.#whole(invalid, await this.#plans(invalid, this.means)).map(({ entry }) => entry);
    }
  }

  #plans(batch: readonly Invalid[], means: Means): Promise<Plan[]> {
    return planFixes(
      batch.map(({ document }) => document),
      batch.map(({ violations }) => violations),
      means,
    );
  }

  #whole(batch: readonly Invalid[], plans: readonly Plan[]): Mending[] {
    return plans.flatMap((plan, index) => {
      const entry = isMended(plan) ? entryFor(batch[index] as Invalid, plan.after) : undefined;
      if (!entry) this.#leave(plan.before._id, isMended(plan) ? NOT_EXACT : undefined);
      return entry ? [{ entry, plan }] : [];
    });
  }

  #leave(id: unknown, reason: string | undefined): void {
    this.remaining++;
    if (reason) this.report.refuse(id, reason);
  }
}
