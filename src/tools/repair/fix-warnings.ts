import type { Document } from "mongodb";
import { getSteps, isMissingField, type Violation } from "../../check/violation.js";
import { buildIssues } from "../../messages/build-issues.js";
import type { Issue } from "../../messages/issue.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { sentence } from "../../messages/text/issue-lines.js";
import { type Steps, startsWith } from "../../mongo/bson/fields.js";
import { pathText } from "../../mongo/bson/literal.js";
import { withCommas } from "../audit/text.js";
import { printNumberAsText } from "../fixes/derived.js";
import { listEnclosingKeys, listPlaces, placeKey } from "../fixes/fix.js";
import { type FixPlan, findNewViolations } from "../fixes/plan.js";
import { describeFix } from "./samples.js";

/** The new violations outside the places that were fixed, as when a removal leaves an array too short. */
export function findSideEffects({ fixes, violations, violationsLeft }: FixPlan): Violation[] {
  if (fixes.length === 0) return [];
  const fixedPlaces = new Set(fixes.flatMap(listPlaces).map(placeKey));
  return findNewViolations(violations, violationsLeft).filter(
    (violation) => !listEnclosingKeys(getSteps(violation)).some((place) => fixedPlaces.has(place)),
  );
}

/** Collects warnings that say why fixes have not mended their documents. */
export class FixWarnings {
  readonly #warnings = new Map<string, string>();

  constructor(private readonly validator: Document) {}

  /** Adds one warning for each path, of what is wrong with the result of `set`, `map`, `unset` or `compute`. */
  addFailedFix(
    path: string,
    steps: Steps,
    { before, fixes, violationsLeft, computed }: FixPlan,
    privacy: Privacy,
  ): void {
    const isHere = (other: Steps) => other.length === steps.length && startsWith(other, steps);
    const result = computed.get(placeKey(steps))?.fix;
    if (result && !this.#warnings.has(`compute ${path}`)) {
      const example = describeFix(result, { before, after: {} }, privacy);
      this.#warnings.set(`compute ${path}`, `compute ${path} gives values that are refused too, such as ${example}`);
    }
    const givenFix = fixes.find((fix) => fix.grade === "given" && !fix.to && isHere(fix.steps));
    const option = givenFix?.option ?? (givenFix?.value === undefined ? "unset" : "set");
    if (!givenFix || this.#warnings.has(`${option} ${path}`)) return;
    const violation = violationsLeft.find((other) => startsWith(getSteps(other), steps));
    if (!violation) return;
    if (option === "unset" && isMissingField(violation)) {
      this.#warnings.set(`unset ${path}`, `unset cannot remove a field that is required, as ${path} is`);
    } else if (option === "set" || option === "map") {
      const fault = this.#describeViolation(violation, privacy);
      this.#warnings.set(`${option} ${path}`, `the value of ${option} ${path} is refused too: ${fault}`);
    }
  }

  /** Adds one warning for each rule that fixes would break. */
  addSideEffects(sideEffects: readonly Violation[], privacy: Privacy): void {
    for (const violation of sideEffects) {
      const key = `rule ${violation.location.pointer}`;
      if (this.#warnings.has(key)) continue;
      const fault = this.#describeViolation(violation, privacy);
      this.#warnings.set(key, `some fixes are not made, as they would break another rule: ${fault}`);
    }
  }

  #describeViolation(violation: Violation, privacy: Privacy): string {
    const [issue] = buildIssues([violation], { privacy, validator: this.validator, maxIssues: 1 }) as [Issue];
    return sentence(issue);
  }

  listWarnings(): string[] {
    return [...this.#warnings.values()];
  }
}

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
