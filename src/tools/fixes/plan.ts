import type { Document } from "mongodb";
import { stepsOf, type Violation } from "../../check/violation.js";
import { resolveUnions } from "../../messages/unions.js";
import { valueAt } from "../../mongo/bson/paths.js";
import { conversionFix, guessedFix } from "./derived.js";
import { type Fix, type Grade, placeKey, placesOf, placesUpTo, withFixes } from "./fix.js";
import { FixIndex } from "./fix-index.js";
import type { GivenFixes } from "./given.js";

export interface Means {
  readonly validator: Document;
  readonly given?: GivenFixes;
  readonly guess?: boolean;
  /** The violations of each document. */
  check(documents: Document[]): Promise<(readonly Violation[])[]>;
}

export interface Plan {
  readonly before: Document;
  after: Document;
  fixes: readonly Fix[];
  /** What `after` still breaks. */
  left: readonly Violation[];
  /** The places at which no guess is to be made, as one has failed there. */
  readonly vainGuesses?: ReadonlySet<string>;
}

export const isMended = ({ fixes, left }: Plan): boolean => fixes.length > 0 && left.length === 0;

/** One fix can bring the next fault to light, as a renamed field that has the wrong type. */
const MOST_ROUNDS = 8;

/** Where several fixes meet, the lowest wins. `set` and `unset` are for the values that cannot be saved, so a guess that keeps one comes first. */
function rank({ grade, to, value }: Fix): number {
  if (grade === "lossless") return 0;
  if (grade === "given") return to ? 1 : 3;
  return to || value !== undefined ? 2 : 4;
}

const byRank = (left: Fix, right: Fix) => rank(left) - rank(right);

function fixFor(
  violation: Violation,
  { after, vainGuesses }: Plan,
  { validator, given, guess }: Means,
): Fix | undefined {
  const lossless = conversionFix(violation, after, "lossless");
  const fixes = lossless ? [lossless] : [given?.fixAt(stepsOf(violation), after)];
  const guessed = guess && !lossless ? guessedFix(violation, after, validator) : undefined;
  if (guessed && !vainGuesses?.has(placeKey(guessed.steps))) fixes.push(guessed);
  const leavesId = (fix: Fix | undefined): fix is Fix =>
    fix !== undefined && placesOf(fix).every(([name]) => name !== "_id");
  return fixes.filter(leavesId).sort(byRank)[0];
}

/** Of fixes that meet at a place, the first. The others wait for the next round. */
function apart(fixes: readonly Fix[]): Fix[] {
  if (fixes.length <= 1) return [...fixes];
  const [taken, holders] = [new Set<string>(), new Set<string>()];
  return fixes.filter((fix) => {
    const places = placesOf(fix);
    if (places.some((steps) => holders.has(placeKey(steps)) || placesUpTo(steps).some((key) => taken.has(key))))
      return false;
    for (const steps of places) {
      taken.add(placeKey(steps));
      for (const key of placesUpTo(steps)) holders.add(key);
    }
    return true;
  });
}

/** Removing an item moves those after it, so removals come last: the innermost first, and from the end. */
function inSafeOrder(fixes: readonly Fix[]): Fix[] {
  const isRemoval = ({ value, to }: Fix) => value === undefined && !to;
  const removals = fixes
    .filter(isRemoval)
    .sort(
      (left, right) =>
        right.steps.length - left.steps.length || (Number(right.steps.at(-1)) || 0) - (Number(left.steps.at(-1)) || 0),
    );
  return [...fixes.filter((fix) => !isRemoval(fix)), ...removals];
}

/** Makes one round of fixes, and tells whether there were any. */
function advance(plan: Plan, means: Means): boolean {
  // A value that was set and is still refused would only be set again.
  const isRepeat = ({ steps, value, grade }: Fix) =>
    grade === "given" && value !== undefined && valueAt(plan.after, steps) === value;
  const found = plan.left.flatMap((violation) => fixFor(violation, plan, means) ?? []).filter((fix) => !isRepeat(fix));
  if (found.length === 0) return false;
  const fixes = inSafeOrder(apart(found.sort(byRank)));
  plan.after = withFixes(plan.after, fixes);
  plan.fixes = plan.fixes.concat(fixes);
  return true;
}

async function advanceAll(plans: readonly Plan[], means: Means): Promise<void> {
  let open = plans;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    open = open.filter((plan) => advance(plan, means));
    if (open.length === 0) return;
    const found = await means.check(open.map(({ after }) => after));
    for (const [index, plan] of open.entries()) plan.left = resolveUnions(found[index] ?? []);
  }
}

/** The places at which a guess took the turn of a given fix, and then left a fault. */
function vainGuessesIn(plan: Plan, given: GivenFixes): Set<string> {
  const guesses = plan.left.length > 0 ? plan.fixes.filter(({ grade }) => grade === "guess") : [];
  if (guesses.length === 0) return new Set();
  const index = new FixIndex(plan);
  const isVain = (fix: Fix) =>
    placesOf(fix).some((place) => index.hasFaultWithin(place)) && given.fixAt(fix.steps, plan.before) !== undefined;
  return new Set(guesses.filter(isVain).map(({ steps }) => placeKey(steps)));
}

/** For each typed document, the fixes that can be found, and what is left after them. */
export async function planFixes(
  documents: readonly Document[],
  violations: readonly (readonly Violation[])[],
  means: Means,
): Promise<Plan[]> {
  const unplanned = (index: number): Plan => {
    const before = documents[index] as Document;
    return { before, after: before, fixes: [], left: resolveUnions(violations[index] ?? []) };
  };
  const plans = documents.map((_, index) => unplanned(index));
  await advanceAll(plans, means);
  const again: Plan[] = [];
  for (const [index, plan] of plans.entries()) {
    const vainGuesses = means.given && vainGuessesIn(plan, means.given);
    if (vainGuesses?.size) again.push(Object.assign(plan, unplanned(index), { vainGuesses }));
  }
  await advanceAll(again, means);
  return plans;
}

const BOLDEST_FIRST: readonly Grade[] = ["given", "guess", "lossless"];

export const boldest = (grades: readonly Grade[]): Grade | undefined =>
  BOLDEST_FIRST.find((grade) => grades.includes(grade));
