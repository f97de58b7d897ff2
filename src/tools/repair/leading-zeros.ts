import type { Violation } from "../../check/violation.js";
import { pathText } from "../../mongo/bson/literal.js";
import { withCommas } from "../audit/text.js";
import { printNumberAsText } from "../fixes/derived.js";

/** Counts the whole numbers that stand where text is wanted. An import may have made them of postcodes such as "02134". */
export class LeadingZeros {
  readonly #byPath = new Map<string, { values: number; shortest: number; longest: number }>();

  add(path: string, violation: Violation): void {
    const digits = violation.keyword === "enum" ? undefined : printNumberAsText(violation);
    if (digits === undefined || !/^\d+$/.test(digits)) return;
    const seen = this.#byPath.get(path) ?? { values: 0, shortest: digits.length, longest: digits.length };
    this.#byPath.set(path, {
      values: seen.values + 1,
      shortest: Math.min(seen.shortest, digits.length),
      longest: Math.max(seen.longest, digits.length),
    });
  }

  /** The lengths of the values are left out where `isHidden` is true of their path. */
  listWarnings(isHidden: (path: string) => boolean): string[] {
    return [...this.#byPath].map(([path, { values, shortest, longest }]) => {
      const lengths = shortest === longest ? String(shortest) : `${shortest} to ${longest}`;
      const numbers = `${withCommas(values)} whole ${values === 1 ? "number" : "numbers"}`;
      const digits = isHidden(path) ? "" : ` of ${lengths} ${longest === 1 ? "digit" : "digits"}`;
      return `${pathText(path)} holds ${numbers}${digits} where text is wanted. If they had leading zeros, those are gone: a guess does not bring them back, and compute can pad them`;
    });
  }
}
