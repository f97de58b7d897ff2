import type { Document } from "mongodb";
import { isMissingField, stepsOf, type Violation } from "../../check/violation.js";
import { hidingUnencrypted } from "../../messages/build-issue.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { aType } from "../../messages/wording/phrases.js";
import { literal, pathText } from "../../mongo/bson/literal.js";
import { type Steps, startsWith, valueAt } from "../../mongo/bson/paths.js";
import { isNumeric, typeOf } from "../../mongo/bson/type.js";
import type { AuditGroup } from "../audit/result.js";
import { Tally } from "../audit/tally.js";
import { type Fix, type Grade, placesOf } from "../fixes/fix.js";
import { FixIndex } from "../fixes/fix-index.js";
import { boldest, isMended, type Plan } from "../fixes/plan.js";
import type { RepairGroup, RepairRefusal } from "./result.js";
import { ValueCounts } from "./value-counts.js";

type Counts = Pick<RepairGroup, "fixes" | "samples" | "unfixed" | "guessable" | "waiting"> & {
  readonly replaced: Map<Grade, ValueCounts>;
};

const EXAMPLES = 3;

const keyOf = ({ keyword, path }: Pick<AuditGroup, "keyword" | "path">) => `${keyword} ${path}`;
const noCounts = (none = 0): Counts => ({
  fixes: { lossless: 0, guess: 0, given: 0, none },
  samples: {},
  replaced: new Map(),
  unfixed: [],
  guessable: 0,
  waiting: 0,
});

function valueWords(value: unknown, places: readonly Steps[], privacy: Privacy): string {
  if (value === undefined) return "missing";
  if (places.some((steps) => privacy.hidesPartOf(value, steps))) return aType(typeOf(value));
  const isEvident = !isNumeric(value) && !/^(?:date|objectId)$/.test(typeOf(value));
  return `${isEvident ? "" : `the ${typeOf(value)} `}${literal(value, 60)}`;
}

/** The before and after of the first fix, with what later fixes made of its result. */
function sample({ steps, to, value }: Fix, { before, after }: Plan, privacy: Privacy): string {
  const places = to ? [steps, to] : [steps];
  const old = valueWords(valueAt(before, steps), places, privacy);
  if (!to && value === undefined) return `${old} → removed`;
  const next = valueWords(valueAt(after, to ?? steps) ?? value, places, privacy);
  const name = (place: Steps) => (privacy.hidesName(place) ? "a field" : pathText(place.at(-1) ?? ""));
  return to ? `${name(steps)}: ${old} → ${name(to)}: ${next}` : `${old} → ${next}`;
}

/** Counts invalid documents by cause and by fix, keeping nothing of them but a few examples. */
export class RepairReport {
  /** Whether `unset` was tried on a field that must be there. */
  hasUnsetRequired = false;
  readonly #tally: Tally;
  readonly #counts = new Map<string, Counts>();
  readonly #refusals = new Map<string, RepairRefusal>();

  constructor(
    private readonly privacy: Privacy,
    validator: Document,
    within: Document,
  ) {
    this.#tally = new Tally({ privacy, examples: EXAMPLES, validator, audience: "stored", withFilters: true, within });
  }

  get invalid(): number {
    return this.#tally.invalid;
  }

  /** `guessed` is the plan that guessing would give, where that was not asked for and this one falls short. */
  add(violations: readonly Violation[], plan: Plan, guessed?: Plan): void {
    const causes = new Map<string, Violation[]>();
    this.#tally.add({ violations, document: plan.before, id: plan.before._id }, (cause, violation) => {
      const own = causes.get(keyOf(cause));
      if (own) own.push(violation);
      else causes.set(keyOf(cause), [violation]);
    });
    const privacy = hidingUnencrypted(this.privacy, violations);
    const index = new FixIndex(plan);
    const guesses = guessed && new FixIndex(guessed);
    for (const [key, own] of causes) {
      const counts = this.#counts.get(key) ?? noCounts();
      this.#counts.set(key, counts);
      const found = own.map((violation) => index.fixesOf(violation));
      const unfixed = own[found.findIndex((fixes) => fixes.length === 0)];
      if (!unfixed) {
        this.#noteFixed(counts, new Set(found), plan, privacy);
        continue;
      }
      counts.fixes.none++;
      if (guesses && own.every((violation) => guesses.fixesOf(violation).length > 0)) counts.guessable++;
      else this.#noteUnfixed(counts, unfixed, plan, privacy);
    }
  }

  /** `found` has the fixes of each of one document's violations under this cause. */
  #noteFixed(counts: Counts, found: Iterable<readonly Fix[]>, plan: Plan, privacy: Privacy): void {
    const firstOfGrade = new Map<Grade, Fix>();
    for (const fixes of found) {
      const [first] = fixes as [Fix];
      const grade = boldest(fixes.map((fix) => fix.grade)) as Grade;
      if (!firstOfGrade.has(grade)) firstOfGrade.set(grade, first);
      const values = counts.replaced.get(grade) ?? new ValueCounts();
      counts.replaced.set(grade, values);
      values.add(valueWords(valueAt(plan.before, first.steps), placesOf(first), privacy));
    }
    const grade = boldest([...firstOfGrade.keys()]) as Grade;
    counts.fixes[grade]++;
    counts.samples[grade] ??= sample(firstOfGrade.get(grade) as Fix, plan, privacy);
    if (!isMended(plan)) counts.waiting++;
  }

  #noteUnfixed({ unfixed }: Counts, violation: Violation, { before, fixes, left }: Plan, privacy: Privacy): void {
    const steps = stepsOf(violation);
    const isHere = (other: Steps) => other.length === steps.length && startsWith(other, steps);
    const isUnset = fixes.some(
      (fix) => fix.grade === "given" && !fix.to && fix.value === undefined && isHere(fix.steps),
    );
    if (isUnset && left.some((other) => isMissingField(other) && isHere(stepsOf(other)))) this.hasUnsetRequired = true;
    const value = steps.length > 0 && unfixed.length < EXAMPLES ? valueAt(before, steps) : undefined;
    const words = value === undefined ? undefined : valueWords(value, [steps], privacy);
    if (words && !unfixed.includes(words)) unfixed.push(words);
  }

  refuse(id: unknown, reason: string): void {
    const refusal = this.#refusals.get(reason) ?? { reason, count: 0, exampleIds: [] };
    this.#refusals.set(reason, refusal);
    if (++refusal.count <= EXAMPLES && this.privacy.showsId(id))
      refusal.exampleIds.push(this.privacy.mask(id, ["_id"]));
  }

  groups(): RepairGroup[] {
    return this.#tally.groups().map((group) => {
      const counts = this.#counts.get(keyOf(group)) ?? noCounts(group.count);
      const replaced = [...counts.replaced].map(([grade, values]) => [grade, values.result()]);
      return { ...group, ...counts, replaced: Object.fromEntries(replaced) };
    });
  }

  refusals(): RepairRefusal[] {
    return [...this.#refusals.values()];
  }
}
