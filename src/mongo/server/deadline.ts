/** The time allowed for one explanation has run out. */
export class OutOfTime extends Error {
  override readonly name = "OutOfTime";

  constructor() {
    super("timeoutMS ran out");
  }
}

/** The longest delay that a timer can hold. */
const LONGEST_MS = 2 ** 31 - 1;

export class Deadline {
  #end: number;

  constructor(timeoutMS: number) {
    this.#end = performance.now() + timeoutMS;
  }

  get passed(): boolean {
    return performance.now() >= this.#end;
  }

  get leftMS(): number {
    return Math.max(this.#end - performance.now(), 0);
  }

  endsAfter(other: Deadline): boolean {
    return this.#end > other.#end;
  }

  /** The whole milliseconds that are left. Throws `OutOfTime` if there are none. */
  remainingMS(): number {
    const remaining = Math.floor(this.#end - performance.now());
    if (remaining <= 0) throw new OutOfTime();
    return Math.min(remaining, LONGEST_MS);
  }

  /** Settles as `work` does, or rejects with `OutOfTime`. Leaves no timer, and no late rejection unhandled. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      let isSettled = false;
      const settle = () => {
        isSettled = true;
        clearTimeout(timer);
      };
      work.then(settle, settle);
      work.then(resolve, reject);
      // Work that waits for nothing is over before this, and is spared the timer.
      process.nextTick(() => {
        if (!isSettled) timer = setTimeout(() => reject(this.#runOut()), Math.min(this.leftMS, LONGEST_MS));
      });
    });
  }

  /** A timer can fire a little early, and nothing may be sent once a caller has given up. */
  #runOut(): OutOfTime {
    this.#end = Number.NEGATIVE_INFINITY;
    return new OutOfTime();
  }
}
