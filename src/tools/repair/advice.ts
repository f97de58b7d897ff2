import { resolveUnions } from "../../check/unions.js";
import { getSteps, isMissingField, type Violation } from "../../check/violation.js";
import { equalityKey } from "../../mongo/bson/compare.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import { applyFixes, type GivenOption } from "../fixes/fix.js";
import { type FixContext, type FixPlan, isProgress } from "../fixes/plan.js";

/** With more different values than this, one constant for all of them is not worth advising. */
const MOST_VALUES_FOR_SET = 20;
const REMOVALS_TRIED = 20;

/** Works out which options to suggest for the documents of one cause that have no fix. */
export class Advice {
  /** The options that the user gave for this cause, and that have not mended it. */
  readonly failed = new Set<GivenOption>();
  readonly #values = new Set<string>();
  #isMissing = false;
  #isExtra = false;
  #mayRemove = true;
  /** A path in an option cannot spell a name that is empty or has a dot. */
  #hasNoPath = false;
  #removalsLeft = REMOVALS_TRIED;
  #removalsToTry: { plan: FixPlan; steps: Steps }[] = [];

  /** `tried` are the options that were given for the violation's place. */
  add(violation: Violation, plan: FixPlan, tried: readonly GivenOption[]): void {
    const steps = getSteps(violation);
    const value = valueAt(plan.before, steps);
    for (const option of tried) this.failed.add(option);
    this.#isMissing ||= isMissingField(violation);
    this.#isExtra ||= violation.keyword === "additionalProperties";
    if (steps.length === 0 || value === undefined) return;
    this.#hasNoPath ||= steps.some((step) => step === "" || step.includes("."));
    if (this.#values.size <= MOST_VALUES_FOR_SET) this.#values.add(equalityKey(value).slice(0, 200));
    if (this.#removalsLeft-- > 0) this.#removalsToTry.push({ plan, steps });
  }

  /** Finds out whether `unset` would help. Many rules can make a field required, so it is tried on the first documents. */
  async tryRemovals(check: FixContext["check"]): Promise<void> {
    const trials = this.#removalsToTry;
    if (trials.length === 0) return;
    this.#removalsToTry = [];
    const found = await check(trials.map(({ plan, steps }) => applyFixes(plan.before, [{ grade: "given", steps }])));
    this.#mayRemove &&= trials.every(({ plan }, index) =>
      isProgress(plan.violations, resolveUnions(found[index] ?? [])),
    );
  }

  /** Whether the field may be missing, as far as that has been tried. */
  get mayRemove(): boolean {
    return this.#mayRemove;
  }

  listOptions(): GivenOption[] {
    return this.#listFittingOptions().filter(
      (option) => !this.failed.has(option) && (option !== "unset" || this.#mayRemove),
    );
  }

  #listFittingOptions(): GivenOption[] {
    if (this.#hasNoPath) return [];
    if (this.#isExtra) return ["rename", "unset"];
    if (this.#isMissing) return ["set", "compute", "rename"];
    if (this.#values.size > MOST_VALUES_FOR_SET) return ["compute", "unset"];
    return this.#values.size > 1 ? ["compute", "set", "unset"] : ["set", "compute", "unset"];
  }
}
