import type { OldValues } from "./result.js";

/** Only this many different values are counted one by one, so that memory stays flat. */
const MOST_COUNTED = 200;
const MOST_SHOWN = 20;

/** Counts the different values that one kind of fix replaces. */
export class ValueCounts {
  readonly #counts = new Map<string, number>();
  #total = 0;

  add(words: string): void {
    this.#total++;
    const earlier = this.#counts.get(words);
    if (earlier !== undefined || this.#counts.size < MOST_COUNTED) this.#counts.set(words, (earlier ?? 0) + 1);
  }

  result(): OldValues {
    const all = [...this.#counts].map(([value, count]) => ({ value, count }));
    const values = all.sort((left, right) => right.count - left.count).slice(0, MOST_SHOWN);
    return { values, others: values.reduce((rest, { count }) => rest - count, this.#total) };
  }
}
