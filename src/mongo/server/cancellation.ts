import type { MongoClient } from "mongodb";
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
  subscribe(cancel: (error: Error) => void): () => void {
    if (this.#waiting.size === 0) this.#stopListening = this.listen(this.#notify);
    this.#waiting.add(cancel);
    return () => {
      if (this.#waiting.delete(cancel) && this.#waiting.size === 0) this.#stopListening();
    };
  }
}

const bySource = new WeakMap<object, Cancellation>();

function getOrCreate(source: object, create: () => Cancellation): Cancellation {
  const cancellation = bySource.get(source) ?? create();
  bySource.set(source, cancellation);
  return cancellation;
}

export function whenAborted(signal: AbortSignal): Cancellation {
  const listen = (notify: () => void) => {
    signal.addEventListener("abort", notify);
    return () => signal.removeEventListener("abort", notify);
  };
  return getOrCreate(signal, () => new Cancellation("the call's signal was aborted", () => signal.aborted, listen));
}

export function whenClosed(client: MongoClient): Cancellation {
  const listen = (notify: () => void) => {
    client.on("topologyClosed", notify);
    return () => client.off("topologyClosed", notify);
  };
  return getOrCreate(client, () => new Cancellation(CLIENT_CLOSED, () => isClosed(client), listen));
}
