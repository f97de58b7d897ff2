import type { Document } from "mongodb";
import { isMissingField, stepsOf, type Violation } from "../../check/violation.js";
import { buildIssues } from "../../messages/build-issues.js";
import type { Issue } from "../../messages/issue.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { sentence } from "../../messages/text/issue-lines.js";
import { type Steps, startsWith } from "../../mongo/bson/paths.js";
import { placeKey, placesOf, placesUpTo } from "../fixes/fix.js";
import { type FixPlan, newFaults } from "../fixes/plan.js";
import { sample } from "./samples.js";

/** The rules that fixes break from inside, as a removal can leave an array too short. A refused value is not among them. */
export function harmsOf({ fixes, faults, left }: FixPlan): Violation[] {
  if (fixes.length === 0) return [];
  const fixed = new Set(fixes.flatMap(placesOf).map(placeKey));
  return newFaults(faults, left).filter((fault) => !placesUpTo(stepsOf(fault)).some((place) => fixed.has(place)));
}

/** Why fixes have not mended their documents, as warnings. */
export class FixFailures {
  readonly #warnings = new Map<string, string>();

  constructor(private readonly validator: Document) {}

  /** Says once for each path what is wrong with the result of `set`, `unset` or `compute`. */
  noteResult(path: string, steps: Steps, { before, fixes, left, computed }: FixPlan, privacy: Privacy): void {
    const isHere = (other: Steps) => other.length === steps.length && startsWith(other, steps);
    const result = computed.get(placeKey(steps))?.fix;
    if (result && !this.#warnings.has(`compute ${path}`)) {
      const example = sample(result, { before: before, after: {} }, privacy);
      this.#warnings.set(`compute ${path}`, `compute ${path} gives values that are refused too, such as ${example}`);
    }
    const made = fixes.find((fix) => fix.grade === "given" && !fix.to && isHere(fix.steps));
    const option = made?.value === undefined ? "unset" : "set";
    if (!made || this.#warnings.has(`${option} ${path}`)) return;
    const fault = left.find((other) => startsWith(stepsOf(other), steps));
    if (!fault) return;
    if (option === "unset" && isMissingField(fault)) {
      this.#warnings.set(`unset ${path}`, `unset cannot remove a field that is required, as ${path} is`);
    } else if (option === "set") {
      this.#warnings.set(`set ${path}`, `the value of set ${path} is refused too: ${this.#said(fault, privacy)}`);
    }
  }

  /** Says once for each rule that fixes would break it. */
  noteHarms(harms: readonly Violation[], privacy: Privacy): void {
    for (const fault of harms) {
      const key = `harm ${fault.location.pointer}`;
      if (this.#warnings.has(key)) continue;
      this.#warnings.set(
        key,
        `some fixes are not made, as they would break another rule: ${this.#said(fault, privacy)}`,
      );
    }
  }

  #said(fault: Violation, privacy: Privacy): string {
    const [issue] = buildIssues([fault], { privacy, validator: this.validator, maxIssues: 1 }) as [Issue];
    return sentence(issue);
  }

  warnings(): string[] {
    return [...this.#warnings.values()];
  }
}
