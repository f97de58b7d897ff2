import type { Document } from "mongodb";
import { stepsOf, type Violation } from "../../check/violation.js";
import { hideUnencrypted } from "../../messages/build-issues.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { valueAt } from "../../mongo/bson/paths.js";
import type { AuditGroup } from "../audit/result.js";
import { Tally } from "../audit/tally.js";
import { type Fix, type Grade, isRemoval, placesOf } from "../fixes/fix.js";
import { FixIndex } from "../fixes/fix-index.js";
import type { GivenFixes } from "../fixes/given.js";
import { boldest, type FixPlan, type Means } from "../fixes/plan.js";
import { Advice } from "./advice.js";
import { FixFailures, harmsOf } from "./failures.js";
import { LeadingZeros } from "./leading-zeros.js";
import { LostDetails } from "./lost-details.js";
import type { Removals, RepairGroup, RepairRefusal } from "./result.js";
import { sample, valueWords } from "./samples.js";
import { ValueCounts } from "./value-counts.js";

type Counts = Pick<RepairGroup, "fixes" | "samples" | "unfixed" | "guessable" | "waiting"> & {
  readonly replaced: Map<Grade, ValueCounts>;
  readonly advice: Advice;
  readonly removals: Partial<Record<Grade, Omit<Removals, "removed">>>;
  readonly removed: Map<Grade, ValueCounts>;
  readonly lost: LostDetails;
};

const EXAMPLES = 3;

/** The whole document, an `_id`, the paths beyond the limit of causes, and a hidden name. */
const CANNOT_BE_NAMED = /^(?:$|_id\b|\*\*)|\[hidden\]/;

const keyOf = ({ keyword, path }: Pick<AuditGroup, "keyword" | "path">) => `${keyword} ${path}`;
const noCounts = (lost: LostDetails, none = 0): Counts => ({
  fixes: { lossless: 0, guess: 0, given: 0, none },
  samples: {},
  replaced: new Map(),
  advice: new Advice(),
  removals: {},
  removed: new Map(),
  lost,
  unfixed: [],
  guessable: 0,
  waiting: 0,
});

function countsFor(byGrade: Map<Grade, ValueCounts>, grade: Grade): ValueCounts {
  const values = byGrade.get(grade) ?? new ValueCounts();
  byGrade.set(grade, values);
  return values;
}

/** What is to become of a document. */
interface Outlook {
  /** It is not written, because a fault has no fix. */
  readonly isWaiting: boolean;
  /** The plan that guessing would give, where that was not asked for and this one falls short. */
  readonly guessed?: FixPlan;
}

/** Counts invalid documents by cause and by fix, keeping nothing of them but a few examples. */
export class RepairReport {
  readonly #failures: FixFailures;
  readonly #zeros = new LeadingZeros();
  readonly #room = LostDetails.createRoom();
  readonly #tally: Tally;
  readonly #counts = new Map<string, Counts>();
  readonly #refusals = new Map<string, RepairRefusal>();

  constructor(
    private readonly privacy: Privacy,
    validator: Document,
    within: Document,
    private readonly given: GivenFixes,
  ) {
    this.#failures = new FixFailures(validator);
    this.#tally = new Tally({ privacy, examples: EXAMPLES, validator, audience: "stored", withFilters: true, within });
  }

  get invalid(): number {
    return this.#tally.invalid;
  }

  add(violations: readonly Violation[], plan: FixPlan, { isWaiting, guessed }: Outlook): void {
    const causes = new Map<string, { path: string; own: Violation[] }>();
    this.#tally.add({ violations, document: plan.before, id: plan.before._id }, (cause, violation) => {
      const earlier = causes.get(keyOf(cause));
      if (earlier) earlier.own.push(violation);
      else causes.set(keyOf(cause), { path: cause.path, own: [violation] });
    });
    const privacy = hideUnencrypted(this.privacy, violations);
    const index = new FixIndex(plan);
    const harms = isWaiting ? harmsOf(plan) : [];
    this.#failures.noteHarms(harms, privacy);
    const guesses = guessed && new FixIndex(guessed);
    for (const [key, { path, own }] of causes) {
      const counts = this.#counts.get(key) ?? noCounts(new LostDetails(this.#room));
      this.#counts.set(key, counts);
      const found = own.map((violation) => index.fixesOf(violation));
      for (const [position, violation] of own.entries())
        if (!found[position]?.some(({ grade }) => grade !== "guess")) this.#zeros.add(path, violation);
      const unfixed = own[found.findIndex((fixes) => fixes.length === 0)];
      if (!unfixed) {
        this.#noteFixed(counts, new Set(found), plan, privacy);
        if (isWaiting && harms.length < plan.left.length) counts.waiting++;
        continue;
      }
      counts.fixes.none++;
      if (guesses && own.every((violation) => guesses.fixesOf(violation).length > 0)) counts.guessable++;
      else this.#noteUnfixed(counts, path, unfixed, plan, privacy);
    }
  }

  /** `found` has the fixes of each of one document's violations under this cause. */
  #noteFixed(counts: Counts, found: Iterable<readonly Fix[]>, plan: FixPlan, privacy: Privacy): void {
    const firstOfGrade = new Map<Grade, Fix>();
    const removedValues: string[] = [];
    let removal: Fix | undefined;
    for (const fixes of found) {
      const [first] = fixes as [Fix];
      const grade = boldest(fixes.map((fix) => fix.grade)) as Grade;
      if (!firstOfGrade.has(grade)) firstOfGrade.set(grade, first);
      const own = fixes.find(isRemoval);
      removal ??= own;
      const oldValue = valueWords(valueAt(plan.before, first.steps), placesOf(first), privacy);
      if (own) removedValues.push(oldValue);
      else countsFor(counts.replaced, grade).add(oldValue);
      if (!own) counts.lost.add(first, plan, privacy);
    }
    const grade = boldest([...firstOfGrade.keys()]) as Grade;
    for (const value of removedValues) countsFor(counts.removed, grade).add(value);
    counts.fixes[grade]++;
    const { samples, removals } = counts;
    if (removal) {
      removals[grade] ??= { documents: 0, sample: sample(removal, plan, privacy) };
      removals[grade].documents++;
      samples[grade] ??= removals[grade].sample;
    } else if (counts.fixes[grade] - (removals[grade]?.documents ?? 0) === 1) {
      samples[grade] = sample(firstOfGrade.get(grade) as Fix, plan, privacy);
    }
  }

  #noteUnfixed({ unfixed, advice }: Counts, path: string, violation: Violation, plan: FixPlan, privacy: Privacy): void {
    const steps = stepsOf(violation);
    const tried = this.given.optionsAt(steps, plan.before);
    advice.add(violation, plan, tried);
    if (tried.length > 0) this.#failures.noteResult(path, steps, plan, privacy);
    const value = steps.length > 0 && unfixed.length < EXAMPLES ? valueAt(plan.before, steps) : undefined;
    const words = value === undefined ? undefined : valueWords(value, [steps], privacy);
    if (words && !unfixed.includes(words)) unfixed.push(words);
  }

  async tryRemovals(check: Means["check"]): Promise<void> {
    for (const { advice } of this.#counts.values()) await advice.tryRemovals(check);
  }

  refuse(id: unknown, reason: string): void {
    const refusal = this.#refusals.get(reason) ?? { reason, count: 0, exampleIds: [] };
    this.#refusals.set(reason, refusal);
    if (++refusal.count <= EXAMPLES && this.privacy.showsId(id))
      refusal.exampleIds.push(this.privacy.mask(id, ["_id"]));
  }

  groups(): RepairGroup[] {
    return this.#tally.groups().map((group) => {
      const known = this.#counts.get(keyOf(group)) ?? noCounts(new LostDetails(this.#room), group.count);
      const { advice, removals, removed, lost, ...counts } = known;
      const replaced = [...counts.replaced].map(([grade, values]) => [grade, values.result()]);
      const result: RepairGroup = { ...group, ...counts, replaced: Object.fromEntries(replaced) };
      if (counts.fixes.none > counts.guessable)
        result.advised = CANNOT_BE_NAMED.test(group.path) ? [] : advice.options();
      for (const [grade, values] of removed) {
        const removal = removals[grade];
        if (removal) result.removals = { ...result.removals, [grade]: { ...removal, removed: values.result() } };
      }
      const lostDetails = lost.describe();
      if (lostDetails.length > 0) result.lostDetails = lostDetails;
      if (advice.failed.size > 0) result.failed = [...advice.failed];
      return result;
    });
  }

  warnings(): string[] {
    return [...this.#failures.warnings(), ...this.#zeros.warnings((path) => this.privacy.hides(path.split("."), true))];
  }

  refusals(): RepairRefusal[] {
    return [...this.#refusals.values()];
  }
}
