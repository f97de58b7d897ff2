import type { Violation } from "../../check/violation.js";
import { FixIndex } from "../fixes/fix-index.js";
import { type FixContext, type FixPlan, isMended, planAgain } from "../fixes/plan.js";
import type { AuditGroup, Fixable } from "./result.js";
import { encodeCause } from "./tally.js";

/** The documents of each cause for which a repair has a fix of its own. */
export class FixableCounts {
  readonly #counts = new Map<string, Fixable>();
  #guessedPlans = new Map<FixPlan["before"], FixPlan>();

  constructor(private readonly context: FixContext) {}

  /** Finds what guesses would do for a batch. Call it before `add` for any of its plans. */
  async prepare(plans: readonly FixPlan[]): Promise<void> {
    const unmended = plans.filter((plan) => !isMended(plan));
    const guessed = await planAgain(unmended, { ...this.context, guess: true });
    this.#guessedPlans = new Map(guessed.map((plan) => [plan.before, plan]));
  }

  /** `causes` has the violations of the plan's document, by `encodeCause`. */
  add(plan: FixPlan, causes: ReadonlyMap<string, readonly Violation[]>): void {
    const lossless = new FixIndex(plan);
    const guesses = new FixIndex(this.#guessedPlans.get(plan.before) ?? plan);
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
