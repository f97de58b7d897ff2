import type { Violation } from "../../check/violation.js";
import { FixIndex } from "../fixes/fix-index.js";
import type { FixPlan } from "../fixes/plan.js";
import type { AuditGroup, Fixable } from "./result.js";
import { encodeCause } from "./tally.js";

/** The documents of each cause for which a repair has a fix of its own. */
export class FixableCounts {
  readonly #counts = new Map<string, Fixable>();

  /** `causes` has the violations of the plan's document, by `encodeCause`. */
  add(plan: FixPlan, guessed: FixPlan | undefined, causes: ReadonlyMap<string, readonly Violation[]>): void {
    const lossless = new FixIndex(plan);
    const guesses = new FixIndex(guessed ?? plan);
    for (const [cause, violations] of causes) {
      const counts = this.#counts.get(cause) ?? { lossless: 0, guess: 0 };
      this.#counts.set(cause, counts);
      const fixesAll = (index: FixIndex) => violations.every((violation) => index.findFixes(violation).length > 0);
      if (fixesAll(lossless)) counts.lossless++;
      else if (fixesAll(guesses)) counts.guess++;
    }
  }

  get(group: AuditGroup): Fixable {
    return this.#counts.get(encodeCause(group)) ?? { lossless: 0, guess: 0 };
  }
}
