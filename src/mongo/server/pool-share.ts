import type { MongoClient } from "mongodb";
import { memoize } from "../../util/memoize.js";
import type { Deadline } from "./deadline.js";
import { Inconclusive } from "./server-error.js";

const SHARE_OF_POOL = 0.1;
const MOST_READS = 10;
const WAITING_PER_READ = 20;

/** The connections of one client that explanations may use at once, so that a storm of refusals starves no write. */
class PoolShare {
  #free: number;
  readonly #mostWaiting: number;
  readonly #waiting = new Set<() => void>();

  /** As in the driver, a size of 0 means no limit. */
  constructor(maxPoolSize: number) {
    const share = Math.floor((maxPoolSize || Number.POSITIVE_INFINITY) * SHARE_OF_POOL);
    this.#free = Math.min(Math.max(share, 1), MOST_READS);
    this.#mostWaiting = this.#free * WAITING_PER_READ;
  }

  /** Sends a read when it is its turn. The place stays taken until the driver lets go, also after the deadline. */
  async use<Reply>(deadline: Deadline, send: () => Promise<Reply>): Promise<Reply> {
    if (this.#free > 0) this.#free--;
    else await this.#waitForTurn(deadline);
    try {
      return await send();
    } finally {
      this.#handOn();
    }
  }

  async #waitForTurn(deadline: Deadline): Promise<void> {
    if (this.#waiting.size >= this.#mostWaiting)
      throw new Inconclusive("too many refusals are being explained at once");
    let wake = () => {};
    const turn = new Promise<void>((resolve) => {
      wake = resolve;
    });
    this.#waiting.add(wake);
    try {
      await deadline.race(turn);
    } catch (error) {
      // Its turn may have come just as its time ran out.
      if (!this.#waiting.delete(wake)) this.#handOn();
      throw error;
    }
  }

  #handOn(): void {
    const [next] = this.#waiting;
    if (!next) this.#free++;
    else if (this.#waiting.delete(next)) next();
  }
}

export const getPoolShare = memoize((client: MongoClient) => new PoolShare(client.options.maxPoolSize));
