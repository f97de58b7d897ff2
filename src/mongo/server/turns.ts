import { setImmediate as nextTurn } from "node:timers/promises";
import { type Deadline, OutOfTime } from "./deadline.js";

/** The long synchronous steps of one client. Each gets a turn of the event loop, so that the application runs between them. */
class Line {
  #last = Promise.resolve();
  #slowest = { ms: 0, endedAt: 0 };

  /** A step cannot be interrupted, so it does not start where one that has just ended would not fit the time left. */
  async waitForTurn(deadline: Deadline): Promise<void> {
    const turn = this.#last.then(() => nextTurn());
    this.#last = turn.then(() => this.#timeStep());
    await deadline.race(turn);
    if (deadline.remainingMS() < this.#expectedMS()) throw new OutOfTime();
  }

  #expectedMS(): number {
    const { ms, endedAt } = this.#slowest;
    return performance.now() - endedAt < ms ? ms : 0;
  }

  async #timeStep(): Promise<void> {
    const start = performance.now();
    await nextTurn();
    const endedAt = performance.now();
    if (endedAt - start > this.#expectedMS()) this.#slowest = { ms: endedAt - start, endedAt };
  }
}

const lines = new WeakMap<object, Line>();

export function waitForTurn(client: object, deadline: Deadline): Promise<void> {
  const line = lines.get(client) ?? new Line();
  lines.set(client, line);
  return line.waitForTurn(deadline);
}

/** Does work that will be needed anyway while the server answers the command that is about to be sent. */
export function meanwhile(work: () => unknown): void {
  process.nextTick(() => {
    try {
      work();
    } catch {
      // It fails again where its result is needed.
    }
  });
}

/** Waits until a command that has just been started is on its way. Fake timers can hold the tick, but not the reply. */
export function untilSent(reply: Promise<unknown>): Promise<unknown> {
  return Promise.race([reply, new Promise((resolve) => process.nextTick(resolve))]);
}
