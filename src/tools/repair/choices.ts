import { getSteps, type Violation } from "../../check/violation.js";
import { wantedTypes } from "../../messages/hints/hint.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { startsWith, valueAt } from "../../mongo/bson/fields.js";
import { keyValue, ValueCounts } from "../audit/value-counts.js";
import { locateValue } from "../fixes/derived.js";
import type { Fix, GivenOption } from "../fixes/fix.js";
import { canSetValue } from "../fixes/given.js";
import { namesPlace } from "../fixes/paths.js";
import type { FixPlan } from "../fixes/plan.js";
import { Advice } from "./advice.js";
import type { Choices } from "./result.js";
import { describeFix } from "./samples.js";

/** Gathers what a draft says about one cause. Unlike the advice of a dry run, it covers what `guess` would mend too. */
export class ChoiceFinder {
  readonly advice = new Advice();
  readonly #values = new ValueCounts();
  readonly #alreadyListed = new Set<string>();
  #hasPath = true;
  /** A query's dotted name can pass through an array, and a fix's path cannot. */
  #isReachable = false;
  #isAboutValues = true;
  #isItem = false;
  #isShardKey = false;
  #wantsBoolean = true;
  #guessSample: string | undefined;

  constructor(private readonly shardKey: readonly string[]) {}

  /** `tried` are the options that were given for the violation's place. */
  add(path: string, violation: Violation, plan: FixPlan, tried: readonly GivenOption[], privacy: Privacy): void {
    const steps = getSteps(violation);
    this.advice.add(violation, plan, tried);
    this.#hasPath &&= namesPlace(path, steps, plan.before);
    this.#isReachable ||= canSetValue(plan.before, steps);
    this.#isShardKey ||= steps.length > 0 && this.shardKey.some((field) => startsWith(field.split("."), steps));
    const value = steps.length > 0 ? valueAt(plan.before, steps) : undefined;
    if (value === undefined) return;
    this.#isAboutValues &&= locateValue(violation, plan.before) !== undefined;
    this.#isItem ||= Array.isArray(valueAt(plan.before, steps.slice(0, -1)));
    this.#wantsBoolean &&= wantedTypes(violation).includes("bool");
    const keyed = keyValue(value, [steps], privacy);
    this.#values.add(keyed);
    if (tried.includes("map") || tried.includes("blank")) this.#alreadyListed.add(keyed.words);
  }

  addGuess([fix]: readonly Fix[], plan: FixPlan, privacy: Privacy): void {
    if (fix) this.#guessSample ??= describeFix(fix, plan, privacy);
  }

  result(): Choices {
    return {
      values: this.#values.result(),
      options: this.#isNameable ? this.#listOptions() : [],
      alreadyListed: this.#alreadyListed,
      wantsBoolean: this.#wantsBoolean,
      isRequired: this.#isAboutValues && !this.advice.mayRemove && !this.#isItem && this.#isNameable,
      isShardKey: this.#isShardKey,
      guessSample: this.#isShardKey ? undefined : this.#guessSample,
    };
  }

  get #isNameable(): boolean {
    return this.#hasPath && this.#isReachable && !this.#isShardKey;
  }

  #listOptions(): GivenOption[] {
    const { failed, mayRemove } = this.advice;
    const options = new Set<GivenOption>();
    if (this.#isAboutValues && mayRemove && !this.#isItem) options.add("blank");
    if (this.#isAboutValues) options.add("map");
    for (const option of this.advice.listOptions()) options.add(option);
    // One value for many different ones is poor advice, but it works, and it may be all that a required field has.
    if (this.#isAboutValues) options.add("set");
    // A path takes only one of these two.
    if (failed.has("set") || failed.has("unset")) {
      options.delete("set");
      options.delete("unset");
    }
    return [...options];
  }
}
