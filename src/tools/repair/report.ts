import type { Document } from "mongodb";
import { getSteps, type Violation } from "../../check/violation.js";
import { hideUnencrypted } from "../../messages/build-issues.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { valueAt } from "../../mongo/bson/fields.js";
import { encodeCause, getCausePath, Tally } from "../audit/tally.js";
import { describeValue, type KeyedValue, keyValue, ValueCounts } from "../audit/value-counts.js";
import { type Fix, type Grade, isRemoval, listPlaces, pickBoldestGrade } from "../fixes/fix.js";
import { FixIndex } from "../fixes/fix-index.js";
import type { GivenFixes } from "../fixes/given.js";
import type { FixContext, FixPlan } from "../fixes/plan.js";
import { Advice } from "./advice.js";
import type { ChoiceFinder } from "./choices.js";
import { FixWarnings, findSideEffects, LeadingZeros } from "./fix-warnings.js";
import { LostDetails, MOST_RESULTS } from "./lost-details.js";
import type { Removals, RepairGroup, RepairRefusal } from "./result.js";
import { describeFix } from "./samples.js";

type CauseCounts = Pick<RepairGroup, "fixes" | "samples" | "unfixed" | "guessable" | "waiting"> & {
  readonly replaced: Map<Grade, ValueCounts>;
  readonly advice: Advice;
  readonly removals: Map<Grade, Omit<Removals, "removed"> & { readonly values: ValueCounts }>;
  readonly lost: LostDetails;
  choiceFinder?: ChoiceFinder;
};

const EXAMPLES = 3;

/** Paths that no option can take: the whole document, an `_id`, `**` for the causes beyond the limit, and a hidden name. */
const CANNOT_BE_NAMED = /^(?:$|_id\b|\*\*)|\[hidden\]/;

const createCounts = (lost: LostDetails, none = 0): CauseCounts => ({
  fixes: { lossless: 0, guess: 0, given: 0, none },
  samples: {},
  replaced: new Map(),
  advice: new Advice(),
  removals: new Map(),
  lost,
  unfixed: [],
  guessable: 0,
  waiting: 0,
});

interface DocumentOutcome {
  /** The document is not written, because one of its violations has no fix. */
  readonly isWaiting: boolean;
  /** The plan that the option `guess` would give, where it is off and the document stays invalid. */
  readonly guessed?: FixPlan;
}

/** Counts invalid documents by cause and by fix, keeping nothing of them but a few examples. */
export class RepairReport {
  readonly #fixWarnings: FixWarnings;
  readonly #zeros = new LeadingZeros();
  readonly #resultBudget = { left: MOST_RESULTS };
  readonly #tally: Tally;
  readonly #counts = new Map<string, CauseCounts>();
  readonly #refusals = new Map<string, RepairRefusal>();

  constructor(
    private readonly privacy: Privacy,
    validator: Document,
    within: Document,
    private readonly given: GivenFixes,
    private readonly createChoiceFinder?: () => ChoiceFinder,
  ) {
    this.#fixWarnings = new FixWarnings(validator);
    this.#tally = new Tally({ privacy, examples: EXAMPLES, validator, audience: "stored", withFilters: true, within });
  }

  get invalid(): number {
    return this.#tally.invalid;
  }

  add(violations: readonly Violation[], plan: FixPlan, { isWaiting, guessed }: DocumentOutcome): void {
    const causes = this.#tally.add({ violations, document: plan.before, id: plan.before._id });
    const privacy = hideUnencrypted(this.privacy, violations);
    const index = new FixIndex(plan);
    const sideEffects = isWaiting ? findSideEffects(plan) : [];
    this.#fixWarnings.addSideEffects(sideEffects, privacy);
    const guesses = guessed && new FixIndex(guessed);
    for (const [key, ofCause] of causes) {
      const path = getCausePath(key);
      const counts = this.#counts.get(key) ?? createCounts(new LostDetails(this.#resultBudget));
      this.#counts.set(key, counts);
      const found = ofCause.map((violation) => index.findFixes(violation));
      for (const [position, violation] of ofCause.entries()) {
        const hasSureFix = found[position]?.some(({ grade }) => grade !== "guess");
        if (!hasSureFix) this.#zeros.add(path, violation);
      }
      const unfixed = ofCause[found.findIndex((fixes) => fixes.length === 0)];
      if (!unfixed) {
        this.#countFixed(counts, new Set(found), plan, privacy);
        // A document whose only violations left are side effects does not wait for another cause.
        if (isWaiting && sideEffects.length < plan.violationsLeft.length) counts.waiting++;
        continue;
      }
      counts.fixes.none++;
      const isGuessable = guesses && ofCause.every((violation) => guesses.findFixes(violation).length > 0);
      if (isGuessable) counts.guessable++;
      else this.#countUnfixed(counts, path, unfixed, plan, privacy);

      counts.choiceFinder ??= this.createChoiceFinder?.();
      if (!counts.choiceFinder) continue;
      if (guessed && isGuessable) counts.choiceFinder.addGuess(guesses.findFixes(unfixed), guessed, privacy);
      for (const violation of ofCause.filter((_, position) => found[position]?.length === 0)) {
        const tried = this.given.listOptions(getSteps(violation), plan.before);
        counts.choiceFinder.add(path, violation, plan, tried, privacy);
      }
    }
  }

  /** Counts one document. `found` has the fixes for each of its violations of this cause. */
  #countFixed(counts: CauseCounts, found: Iterable<readonly Fix[]>, plan: FixPlan, privacy: Privacy): void {
    const firstOfGrade = new Map<Grade, Fix>();
    const removedValues: KeyedValue[] = [];
    let removal: Fix | undefined;
    for (const fixes of found) {
      const [first] = fixes as [Fix];
      const grade = pickBoldestGrade(fixes.map((fix) => fix.grade)) as Grade;
      if (!firstOfGrade.has(grade)) firstOfGrade.set(grade, first);
      const oldValue = keyValue(valueAt(plan.before, first.steps), listPlaces(first), privacy);
      if (fixes.some(isRemoval)) {
        removal ??= fixes.find(isRemoval);
        removedValues.push(oldValue);
      } else {
        const values = counts.replaced.get(grade) ?? new ValueCounts();
        counts.replaced.set(grade, values);
        values.add(oldValue);
        counts.lost.add(first, plan, privacy);
      }
    }
    const grade = pickBoldestGrade([...firstOfGrade.keys()]) as Grade;

    counts.fixes[grade]++;
    const { samples } = counts;
    let removed = counts.removals.get(grade);
    if (removal) {
      removed ??= { documents: 0, sample: describeFix(removal, plan, privacy), values: new ValueCounts() };
      counts.removals.set(grade, removed);
      removed.documents++;
      for (const value of removedValues) removed.values.add(value);
      samples[grade] ??= removed.sample;
    } else if (counts.fixes[grade] - (removed?.documents ?? 0) === 1) {
      // This is the first document of its grade in which nothing is removed, and its sample replaces that of a removal.
      samples[grade] = describeFix(firstOfGrade.get(grade) as Fix, plan, privacy);
    }
  }

  #countUnfixed(
    { unfixed, advice }: CauseCounts,
    path: string,
    violation: Violation,
    plan: FixPlan,
    privacy: Privacy,
  ): void {
    const steps = getSteps(violation);
    const tried = this.given.listOptions(steps, plan.before);
    advice.add(violation, plan, tried);
    if (tried.length > 0) this.#fixWarnings.addFailedFix(path, steps, plan, privacy);
    if (steps.length === 0 || unfixed.length >= EXAMPLES) return;
    const value = valueAt(plan.before, steps);
    if (value === undefined) return;
    const example = describeValue(value, [steps], privacy);
    if (!unfixed.includes(example)) unfixed.push(example);
  }

  async tryRemovals(check: FixContext["check"]): Promise<void> {
    for (const { advice, choiceFinder } of this.#counts.values()) {
      await advice.tryRemovals(check);
      await choiceFinder?.advice.tryRemovals(check);
    }
  }

  addRefusal(id: unknown, reason: string): void {
    const refusal = this.#refusals.get(reason) ?? { reason, count: 0, exampleIds: [] };
    this.#refusals.set(reason, refusal);
    refusal.count++;
    if (refusal.count <= EXAMPLES && this.privacy.showsId(id)) refusal.exampleIds.push(this.privacy.mask(id, ["_id"]));
  }

  listGroups(): RepairGroup[] {
    return this.#tally.groups().map((group) => {
      const known =
        this.#counts.get(encodeCause(group)) ?? createCounts(new LostDetails(this.#resultBudget), group.count);
      const { advice, removals, lost, choiceFinder, ...counts } = known;
      const replaced = [...counts.replaced].map(([grade, values]) => [grade, values.result()]);
      const result: RepairGroup = { ...group, ...counts, replaced: Object.fromEntries(replaced) };
      if (counts.fixes.none > counts.guessable)
        result.advised = CANNOT_BE_NAMED.test(group.path) ? [] : advice.listOptions();
      for (const [grade, { documents, sample, values }] of removals)
        result.removals = { ...result.removals, [grade]: { documents, sample, removed: values.result() } };
      const lostDetails = lost.describe();
      if (lostDetails.length > 0) result.lostDetails = lostDetails;
      if (advice.failed.size > 0) result.failed = [...advice.failed];
      if (choiceFinder) Object.defineProperty(result, "choices", { value: choiceFinder.result() });
      return result;
    });
  }

  listWarnings(): string[] {
    return [
      ...this.#fixWarnings.listWarnings(),
      ...this.#zeros.listWarnings((path) => this.privacy.hides(path.split("."), true)),
    ];
  }

  listRefusals(): RepairRefusal[] {
    return [...this.#refusals.values()];
  }
}
