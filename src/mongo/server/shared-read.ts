import type { MongoClient } from "mongodb";
import { getClient } from "./driver-internals.js";
import type { Reader } from "./reader.js";

/** One read, and the callers who wait for it. */
interface Round<Request, Result> {
  /** The reader of the caller who has the most time left. */
  reader: Reader;
  readonly requests: Request[];
  readonly result: Promise<Result>;
  isSent: boolean;
}

/**
 * Lets concurrent callers share one read of a collection, so that a storm of refusals sends few commands.
 *
 * A caller never gets the result of a read that was sent before it asked, as that may miss a recent change. If a read
 * is under way, the caller waits for the next one, together with all others who arrive meanwhile.
 */
export class SharedRead<Request, Result> {
  readonly #latestRounds = new WeakMap<MongoClient, Map<string, Round<Request, Result>>>();

  constructor(private readonly send: (reader: Reader, requests: readonly Request[]) => Promise<Result>) {}

  /** Rejects at the reader's own deadline. The read then goes on for the other callers. */
  join(reader: Reader, request: Request): Promise<Result> {
    const detached = reader.detach(reader.deadline.leftMS);
    const round = this.#findOpenRound(detached);
    round.requests.push(request);
    if (detached.deadline.endsAfter(round.reader.deadline)) round.reader = detached;
    return reader.deadline.race(round.result);
  }

  #findOpenRound(reader: Reader): Round<Request, Result> {
    const client = getClient(reader.db);
    const rounds = this.#latestRounds.get(client) ?? new Map<string, Round<Request, Result>>();
    this.#latestRounds.set(client, rounds);
    const previous = rounds.get(reader.namespace);
    if (previous && !previous.isSent) return previous;

    const sendAfterPrevious = async () => {
      await previous?.result.catch(() => {});
      round.isSent = true;
      try {
        return await this.send(round.reader, round.requests);
      } finally {
        if (rounds.get(reader.namespace) === round) rounds.delete(reader.namespace);
      }
    };
    const round: Round<Request, Result> = { reader, requests: [], isSent: false, result: sendAfterPrevious() };
    rounds.set(reader.namespace, round);
    return round;
  }
}
