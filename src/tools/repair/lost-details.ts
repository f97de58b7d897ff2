import type { Privacy } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { identityKey, isIdentical } from "../../mongo/bson/equality.js";
import { valueAt } from "../../mongo/bson/paths.js";
import { typeOf } from "../../mongo/bson/type.js";
import { withCommas } from "../audit/text.js";
import type { Fix } from "../fixes/fix.js";
import type { FixPlan } from "../fixes/plan.js";
import { valueWords } from "./samples.js";

/** The different results that are remembered in one run, so that its memory stays flat. */
const MOST_RESULTS = 100_000;

const OFFSET = /[T ]\d.*[+-](?!00:?00)\d\d:?\d\d$/;

/** Marks a result to which a second value has led. */
const MERGED = Symbol("merged");

/** What the conversions of one cause keep of a value's meaning, but not of how it was written. */
export class LostDetails {
  /** For each result, the value that first led to it. */
  readonly #sources = new Map<string, unknown>();
  readonly #merges = { count: 0, sample: "" };
  readonly #offsets = { count: 0, sample: "" };
  #isIncomplete = false;

  /** `room` is shared by all the causes of a run. */
  constructor(private readonly room: { left: number }) {}

  static createRoom(): { left: number } {
    return { left: MOST_RESULTS };
  }

  add({ grade, steps, value: written }: Fix, { before, after }: FixPlan, privacy: Privacy): void {
    const old = valueAt(before, steps);
    // A guess can make a value the one item of a list, where a further fix converts it.
    const value = Array.isArray(written) ? valueAt(after, [...steps, "0"]) : written;
    if (grade === "given" || old === undefined || value === undefined || Array.isArray(old)) return;
    if (typeOf(old) === typeOf(value)) return;
    const words = (one: unknown) => valueWords(one, [steps], privacy);

    if (typeOf(value) === "date" && typeof old === "string" && OFFSET.test(old)) {
      this.#offsets.count++;
      this.#offsets.sample ||= `${words(old)} → ${words(value)}`;
    }

    const key = identityKey(value);
    const first = this.#sources.get(key);
    if (first === undefined) {
      if (this.room.left-- > 0) this.#sources.set(key, old);
      else this.#isIncomplete = true;
    } else if (first !== MERGED && !isIdentical(first, old)) {
      this.#sources.set(key, MERGED);
      this.#merges.count++;
      this.#merges.sample ||= `${words(first)} and ${words(old)} → ${words(value)}`;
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
