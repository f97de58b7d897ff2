// Any loop over a document can be made long by whoever sends the document. So those loops call `spend`, which ends the
// synchronous step that they are part of once it has run for too long. Outside such a step, `spend` does nothing.

/** A step has used up its time, or the next piece of it would. */
export class OverBudget extends Error {
  override readonly name = "OverBudget";

  constructor() {
    super("checking all of it would hold up the process");
  }
}

/** `spend` counts in ticks. One is about the work of looking at one value. */
export const TICKS_PER_MS = 10_000;
const TICKS_BETWEEN_CLOCK_READINGS = 1000;

/** After this much work whose result is kept, a step is worth stopping and starting again. */
const WORTH_KEEPING_MS = 10;

function cpuMS(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Times one synchronous step. */
export class Meter {
  /** The time that went into `runAndKeep`. */
  keptMS = 0;
  readonly #startedAt = performance.now();
  #cpuAtStart: number | undefined;

  constructor(
    readonly limitMS: number,
    /** Half of the time is gone, so work that is not essential is left out. */
    public isRunningLow = false,
  ) {}

  /**
   * The CPU's time, which a busy machine or a debugger does not stretch. It takes in the garbage collector's threads, but
   * also the application's own, and so counts only up to twice the clock's.
   */
  get usedMS(): number {
    const elapsedMS = performance.now() - this.#startedAt;
    if (elapsedMS < 1) return elapsedMS;
    this.#cpuAtStart ??= cpuMS() - elapsedMS;
    return Math.min(2 * elapsedMS, cpuMS() - this.#cpuAtStart);
  }

  /** Whether another attempt at the step would get further than this one. */
  get hasMadeProgress(): boolean {
    return this.keptMS >= WORTH_KEEPING_MS;
  }

  run<Result>(work: () => Result): Result {
    return runUnder(this, work);
  }
}

let current: Meter | undefined;
let ticks = 0;

function runUnder<Result>(meter: Meter | undefined, work: () => Result): Result {
  const outer = current;
  current = meter;
  try {
    return work();
  } finally {
    current = outer;
  }
}

function readClock(comingTicks: number): void {
  ticks = 0;
  if (!current) return;
  const { usedMS, limitMS } = current;
  if (usedMS > limitMS / 2) current.isRunningLow = true;
  if (usedMS + comingTicks / TICKS_PER_MS > limitMS) throw new OverBudget();
}

/** Announces about this many ticks of work. Throws `OverBudget` where the step has no time for them. */
export function spend(comingTicks: number): void {
  ticks += comingTicks;
  if (ticks >= TICKS_BETWEEN_CLOCK_READINGS) readClock(comingTicks);
}

/** Announces a pass over a text. */
export function spendOnText({ length }: string): void {
  spend(1 + (length >> 6));
}

/** For work whose time cannot be told beforehand, such as a pattern's. */
export function checkTime(): void {
  readClock(0);
}

export const isRunningLow = (): boolean => current?.isRunningLow === true;

/**
 * Runs a piece of work whose result the caller keeps, such as compiling or parsing. It is never cut short. The step may
 * be stopped before it, to give way, and is then run again from its start with what was kept.
 */
export function runAndKeep<Result>(work: () => Result): Result {
  const meter = current;
  if (!meter) return work();
  // Starting again must not cost more than the work that it puts off.
  if (meter.hasMadeProgress && meter.keptMS > meter.usedMS / 2) throw new OverBudget();
  checkTime();
  const start = meter.usedMS;
  try {
    return runUnder(undefined, work);
  } finally {
    meter.keptMS += meter.usedMS - start;
  }
}
