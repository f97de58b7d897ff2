import type { Document } from "mongodb";
import { identityKey, listTexts, type RankOf } from "../../mongo/bson/compare.js";
import { rankTexts } from "../../mongo/server/collation-ranks.js";
import { batchesBySize, evaluate } from "../../mongo/server/evaluation.js";
import { hello } from "../../mongo/server/hello.js";
import type { Reader, Scope } from "../../mongo/server/reader.js";
import { faultCode } from "../../mongo/server/server-error.js";
import { catchRejection, UpdateRejected } from "./update.js";

/** A query, and how to name it if the server refuses it. */
export interface UpdateCondition {
  readonly filter: Document;
  readonly label: string;
}

interface Matches {
  readonly known: Map<string, boolean>;
  readonly open: Map<string, Document>;
  faultCode?: number;
}

/**
 * Some operators need what only the server knows: whether a condition matches, a collation's order, or its version.
 * They ask here without waiting, and get a guess for what is not known yet. `settle` then sends the questions of all
 * the documents together, and runs the operators again.
 */
export class ServerAnswers {
  readonly #matches = new Map<UpdateCondition, Matches>();
  readonly #texts = new Set<string>();
  #ranks = new Map<string, number>();
  #wireVersion: number | "wanted" | undefined;
  #guesses = 0;

  constructor(
    private readonly reader: Reader,
    private readonly scope: Scope,
  ) {}

  matches(condition: UpdateCondition, document: Document): boolean {
    const matches: Matches = this.#matches.get(condition) ?? { known: new Map(), open: new Map() };
    this.#matches.set(condition, matches);
    if (matches.faultCode !== undefined) {
      throw new UpdateRejected(condition.label, `is refused by the server (code ${matches.faultCode})`);
    }
    const key = identityKey(document);
    const answer = matches.known.get(key);
    if (answer !== undefined) return answer;
    matches.open.set(key, document);
    this.#guesses++;
    return false;
  }

  /** The collation's order for the strings in these values, or `undefined` where bytes decide. */
  getCollationOrder(values: unknown[]): RankOf | undefined {
    if (!this.scope.collation || this.scope.collation.locale === "simple") return undefined;
    for (const text of listTexts(values)) {
      if (this.#ranks.has(text)) continue;
      this.#texts.add(text);
      this.#guesses++;
    }
    return (text) => this.#ranks.get(text) ?? 0;
  }

  wireVersion(): number {
    if (typeof this.#wireVersion === "number") return this.#wireVersion;
    this.#wireVersion = "wanted";
    this.#guesses++;
    return 0;
  }

  /** Runs each task again until it has needed no guess. */
  async settle<T>(tasks: (() => T)[]): Promise<(T | UpdateRejected)[]> {
    const results: (T | UpdateRejected)[] = [];
    let unsettled = [...tasks.entries()];
    for (;;) {
      const hasGuessed = await this.reader.deadline.stepThrough(unsettled, ([index, task]) => {
        this.#guesses = 0;
        results[index] = catchRejection(task);
        return this.#guesses > 0;
      });
      unsettled = unsettled.filter((_, at) => hasGuessed[at]);
      if (unsettled.length === 0) return results;
      await this.#askVersion();
      await this.#askRanks();
      for (const [condition, matches] of this.#matches) await this.#askMatches(condition, matches);
    }
  }

  async #askVersion(): Promise<void> {
    if (this.#wireVersion !== "wanted") return;
    this.#wireVersion = (await hello(this.reader)).wireVersion;
  }

  async #askRanks(): Promise<void> {
    if (this.#texts.size === this.#ranks.size) return;
    this.#ranks = await rankTexts(this.reader, [...this.#texts], this.scope.collation as Document);
  }

  /** Matches come back whole, because a marker field would change what a condition sees. */
  async #askMatches({ filter }: UpdateCondition, matches: Matches): Promise<void> {
    const { deadline } = this.reader;
    const batches = await deadline.step(() => batchesBySize([...matches.open.values()]));
    for (const key of matches.open.keys()) matches.known.set(key, false);
    matches.open.clear();
    try {
      for (const batch of batches) {
        const matching = await evaluate(this.reader, batch, [{ $match: filter }], this.scope);
        for (const key of await deadline.step(() => matching.map(identityKey))) matches.known.set(key, true);
      }
    } catch (error) {
      matches.faultCode = faultCode(error);
      if (matches.faultCode === undefined) throw error;
    }
  }
}
