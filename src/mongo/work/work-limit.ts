import timers from "node:timers";
import { Meter, OverBudget, TICKS_PER_MS } from "./meter.js";

/** Taken now, as a test runner may put a fake in its place later. */
const { setImmediate } = timers;

/** Once our steps have had the event loop for this long, the next one waits until the application has run. */
const SLICE_MS = 10;

/** One for the whole process, so that many refusals at once hold the loop no longer than one does. */
let slice: { readonly startedAt: number; readonly ended: Promise<void> } | undefined;

/** The first immediate can come before any timer or socket has been served, and the second cannot. */
function endSlice(): Promise<void> {
  return new Promise((resolve) => {
    setImmediate(setImmediate, () => {
      slice = undefined;
      resolve();
    });
  });
}

/** What to wait for before the next step. `undefined` where the event loop can still spare the time. */
function giveWay(): Promise<void> | undefined {
  slice ??= { startedAt: performance.now(), ended: endSlice() };
  return performance.now() - slice.startedAt > SLICE_MS ? slice.ended : undefined;
}

const TRY_AGAIN = Symbol("try again");

/** The time that synchronous work has taken so far. Several limits can share one. */
export interface Usage {
  ms: number;
}

/** How long synchronous work may take: in any one step, and until the usage has reached `totalMS`. */
export class WorkLimit {
  constructor(
    private readonly stepMS = Number.POSITIVE_INFINITY,
    private readonly totalMS = Number.POSITIVE_INFINITY,
    private readonly usage: Usage = { ms: 0 },
    /** From this usage on, steps leave out what is not essential. See `isRunningLow`. */
    private readonly lowFromMS = (usage.ms + totalMS) / 2,
  ) {}

  get leftMS(): number {
    return this.totalMS - this.usage.ms;
  }

  get isUsedUp(): boolean {
    return this.leftMS <= 0;
  }

  /**
   * Runs one synchronous step, after giving way. Rejects with `OverBudget` where it takes too long. `work` can be stopped
   * in any call of `spend` and run again, so it must change nothing before its end but caches.
   */
  async step<Result>(work: () => Result): Promise<Result> {
    for (;;) {
      for (let pause = giveWay(); pause; pause = giveWay()) await pause;
      const result = this.#attempt(work);
      if (result !== TRY_AGAIN) return result;
    }
  }

  /** Like `map`, with a step for each item. */
  async stepThrough<Item, Result>(
    items: readonly Item[],
    work: (item: Item, index: number) => Result,
  ): Promise<Result[]> {
    const results: Result[] = [];
    for (const [index, item] of items.entries()) results.push(await this.step(() => work(item, index)));
    return results;
  }

  /** Counts work that is done elsewhere on our behalf, in one go. Throws `OverBudget` if it is too much for a step. */
  charge(ticks: number): void {
    if (ticks / TICKS_PER_MS > this.stepMS) throw new OverBudget();
    this.usage.ms += ticks / TICKS_PER_MS;
  }

  #attempt<Result>(work: () => Result): Result | typeof TRY_AGAIN {
    if (this.isUsedUp) throw new OverBudget();
    const meter = new Meter(this.stepMS, this.usage.ms > this.lowFromMS);
    try {
      return meter.run(work);
    } catch (error) {
      if (error instanceof OverBudget && meter.hasMadeProgress) return TRY_AGAIN;
      throw error;
    } finally {
      this.usage.ms += meter.usedMS;
    }
  }
}
