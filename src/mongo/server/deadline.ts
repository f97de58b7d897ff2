import type { MongoClient } from "mongodb";
import { getOrCreate } from "../../util/memoize.js";
import { OverBudget } from "../work/meter.js";
import { WorkLimit } from "../work/work-limit.js";
import { isClosed } from "./driver-internals.js";
import { CLIENT_CLOSED, Inconclusive } from "./server-error.js";

/** An event that ends our waits before their time is up. */
export class Cancellation {
  readonly #waiting = new Set<(error: Error) => void>();
  #stopListening = () => {};
  readonly #notify = () => {
    for (const cancel of [...this.#waiting]) cancel(this.createError());
  };

  constructor(
    private readonly reason: string,
    readonly hasHappened: () => boolean,
    /** Starts listening for the event, and gives the function that stops that. */
    private readonly listen: (notify: () => void) => () => void,
  ) {}

  createError(): Error {
    return new Inconclusive(this.reason);
  }

  /** All waits share one listener, as Node warns of more than ten. It is removed with the last of them. */
  subscribe(cancel: (error: Error) => void): void {
    if (this.#waiting.size === 0) this.#stopListening = this.listen(this.#notify);
    this.#waiting.add(cancel);
  }

  unsubscribe(cancel: (error: Error) => void): void {
    if (this.#waiting.delete(cancel) && this.#waiting.size === 0) this.#stopListening();
  }
}

const bySource = new WeakMap<object, Cancellation>();

export function whenAborted(signal: AbortSignal): Cancellation {
  const listen = (notify: () => void) => {
    signal.addEventListener("abort", notify);
    return () => signal.removeEventListener("abort", notify);
  };
  const reason = "the call's signal was aborted";
  return getOrCreate(bySource, signal, () => new Cancellation(reason, () => signal.aborted, listen));
}

export function whenClosed(client: MongoClient): Cancellation {
  const listen = (notify: () => void) => {
    client.on("topologyClosed", notify);
    return () => client.off("topologyClosed", notify);
  };
  return getOrCreate(bySource, client, () => new Cancellation(CLIENT_CLOSED, () => isClosed(client), listen));
}

/** The time allowed for one explanation has run out. */
export class OutOfTime extends Error {
  override readonly name = "OutOfTime";

  constructor() {
    super("timeoutMS ran out");
  }
}

/** The longest delay that a timer can hold. */
const LONGEST_MS = 2 ** 31 - 1;

/** When to give up: after a time, at a cancellation, or once our own work has reached its limit. */
export class Deadline {
  readonly #end: number;
  /** Why a wait was given up. A timer can fire a little early, and nothing may be sent after that. */
  #givenUp: Error | undefined;

  constructor(
    timeoutMS: number,
    private readonly cancellations: readonly Cancellation[] = [],
    readonly work = new WorkLimit(),
  ) {
    this.#end = performance.now() + timeoutMS;
  }

  get mustStop(): boolean {
    return this.#reasonToStop() !== undefined;
  }

  get isCancelled(): boolean {
    return this.cancellations.some((cancellation) => cancellation.hasHappened());
  }

  get leftMS(): number {
    return Math.max(this.#end - performance.now(), 0);
  }

  endsAfter(other: Deadline): boolean {
    return this.#end > other.#end;
  }

  throwIfPassed(): void {
    const reason = this.#reasonToStop();
    if (reason) throw reason;
  }

  /** The whole milliseconds that are left. Throws if the deadline has passed. */
  remainingMS(): number {
    this.throwIfPassed();
    return Math.min(Math.ceil(this.leftMS) || 1, LONGEST_MS);
  }

  /** Runs a synchronous step within the limit of work, unless the deadline passes first. See `WorkLimit.step`. */
  step<Result>(work: () => Result): Promise<Result> {
    return this.work.step(() => {
      this.throwIfPassed();
      return work();
    });
  }

  /** Like `map`, with a step for each item. */
  stepThrough<Item, Result>(items: readonly Item[], work: (item: Item, index: number) => Result): Promise<Result[]> {
    return this.work.stepThrough(items, (item, index) => {
      this.throwIfPassed();
      return work(item, index);
    });
  }

  /** Settles as `work` does, or rejects at the deadline. It leaves no timer, listener or unhandled rejection behind. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (reason: Error) => {
        cleanUp();
        this.#givenUp ??= reason;
        reject(reason);
      };
      const timer = setTimeout(() => giveUp(new OutOfTime()), Math.min(this.leftMS, LONGEST_MS));
      const cleanUp = () => {
        clearTimeout(timer);
        for (const cancellation of this.cancellations) cancellation.unsubscribe(giveUp);
      };
      for (const cancellation of this.cancellations) cancellation.subscribe(giveUp);
      work.then(resolve, reject).then(cleanUp);
      const cancelled = this.#cancellationError();
      if (cancelled) giveUp(cancelled);
    });
  }

  #cancellationError(): Error | undefined {
    return this.cancellations.find((cancellation) => cancellation.hasHappened())?.createError();
  }

  #reasonToStop(): Error | undefined {
    if (this.#givenUp) return this.#givenUp;
    if (this.leftMS < 1) return new OutOfTime();
    if (this.work.isUsedUp) return new OverBudget();
    return this.#cancellationError();
  }
}
