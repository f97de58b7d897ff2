import type { Privacy } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { identityKey, isIdentical } from "../../mongo/bson/compare.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { typeOf } from "../../mongo/bson/type.js";
import { withCommas } from "../audit/text.js";
import { describeValue } from "../audit/value-counts.js";
import type { Fix } from "../fixes/fix.js";
import type { FixPlan } from "../fixes/plan.js";

/** How many different results one run remembers, so that its memory stays flat. */
export const MOST_RESULTS = 100_000;

const OFFSET = /[T ]\d.*[+-](?!00:?00)\d\d:?\d\d$/;

/** Marks a result to which a second value has led. */
const MERGED = Symbol("merged");

/** Finds what the conversions of one cause lose: the difference between "7" and "07", or a time's offset from UTC. */
export class LostDetails {
  /** For each result, the value that first led to it. */
  readonly #sources = new Map<string, unknown>();
  readonly #merges = { count: 0, sample: "" };
  readonly #offsets = { count: 0, sample: "" };
  #isIncomplete = false;

  /** `budget` is the number of results that may still be remembered. All the causes of a run share it. */
  constructor(private readonly budget: { left: number }) {}

  add({ grade, steps, value: written }: Fix, { before, after }: FixPlan, privacy: Privacy): void {
    const oldValue = valueAt(before, steps);
    // A guess can make a value the one item of a list, where a further fix converts it.
    const value = Array.isArray(written) ? valueAt(after, [...steps, "0"]) : written;
    if (grade === "given" || oldValue === undefined || value === undefined || Array.isArray(oldValue)) return;
    if (typeOf(oldValue) === typeOf(value)) return;
    const describe = (one: unknown) => describeValue(one, [steps], privacy);

    if (typeOf(value) === "date" && typeof oldValue === "string" && OFFSET.test(oldValue)) {
      this.#offsets.count++;
      this.#offsets.sample ||= `${describe(oldValue)} → ${describe(value)}`;
    }

    const key = identityKey(value);
    const firstSource = this.#sources.get(key);
    if (firstSource === undefined) {
      if (this.budget.left-- > 0) this.#sources.set(key, oldValue);
      else this.#isIncomplete = true;
    } else if (firstSource !== MERGED && !isIdentical(firstSource, oldValue)) {
      this.#sources.set(key, MERGED);
      this.#merges.count++;
      this.#merges.sample ||= `${describe(firstSource)} and ${describe(oldValue)} → ${describe(value)}`;
    }
  }

  describe(): string[] {
    const lines: string[] = [];
    if (this.#merges.count > 0)
      lines.push(
        `different values become the same, for ${count(this.#merges.count, "result")}: ${this.#merges.sample}`,
      );
    if (this.#isIncomplete)
      lines.push(
        `beyond the first ${withCommas(MOST_RESULTS)} results, it is not known whether different values become the same`,
      );
    if (this.#offsets.count > 0)
      lines.push(
        `a date keeps no offset from UTC, which ${count(this.#offsets.count, "value")} had: ${this.#offsets.sample}`,
      );
    return lines;
  }
}
