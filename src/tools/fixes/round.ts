// One round of planning: for each fault that is left, the fix that comes first.
import { stepsOf, type Violation } from "../../check/violation.js";
import { type Steps, valueAt } from "../../mongo/bson/paths.js";
import type { Question } from "./computed.js";
import { conversionFix, guessedFix } from "./derived.js";
import { type Fix, isRemoval, placeKey, placesOf, placesUpTo, withFixes } from "./fix.js";
import type { FixPlan, Means } from "./plan.js";

/** Where several fixes meet, the first kind wins. `set` and `unset` are for the values that cannot be saved. */
export const KINDS = ["lossless", "rename", "compute", "saving guess", "set or unset", "removing guess"] as const;

type Kind = (typeof KINDS)[number];

function kindOf({ grade, to, value, inputs }: Fix): Kind {
  if (grade === "lossless") return "lossless";
  if (grade === "guess") return to || value !== undefined ? "saving guess" : "removing guess";
  if (inputs) return "compute";
  return to ? "rename" : "set or unset";
}

const byRank = (left: Fix, right: Fix) => KINDS.indexOf(kindOf(left)) - KINDS.indexOf(kindOf(right));

export const attemptKey = (fix: Fix): string => `${kindOf(fix)} ${placeKey(fix.steps)}`;

function isAllowed(fix: Fix | undefined, { vain }: FixPlan): fix is Fix {
  if (!fix || placesOf(fix).some(([name]) => name === "_id")) return false;
  return vain.size === 0 || !vain.has(attemptKey(fix));
}

/** A removal moves another item to a place, so an answer holds only for the value that it was asked for. */
function answerAt(steps: Steps, { computed, after }: FixPlan) {
  const answer = computed.size > 0 ? computed.get(placeKey(steps)) : undefined;
  return answer && Object.is(answer.from, valueAt(after, steps)) ? answer : undefined;
}

/** Tells whether a place holds a computed value already. That may still be converted, and is otherwise right or in vain. */
function computedIn({ fixes }: FixPlan): (steps: Steps) => boolean {
  const places = new Set(fixes.filter(({ inputs }) => inputs).map(({ steps }) => placeKey(steps)));
  return (steps) => places.size > 0 && placesUpTo(steps).some((key) => places.has(key));
}

function fixFor(
  violation: Violation,
  plan: FixPlan,
  means: Means,
  isComputed: (steps: Steps) => boolean,
): Fix | undefined {
  const { after } = plan;
  const lossless = conversionFix(violation, after, "lossless");
  if (isAllowed(lossless, plan)) return lossless;
  const steps = stepsOf(violation);
  if (isComputed(steps)) return undefined;
  const fixes = [
    means.given?.fixAt(steps, after),
    answerAt(steps, plan)?.fix,
    means.guess ? guessedFix(violation, after, means.validator) : undefined,
  ];
  return fixes.filter((fix) => isAllowed(fix, plan)).sort(byRank)[0];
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
  const removals = fixes
    .filter(isRemoval)
    .sort(
      (left, right) =>
        right.steps.length - left.steps.length || (Number(right.steps.at(-1)) || 0) - (Number(left.steps.at(-1)) || 0),
    );
  return [...fixes.filter((fix) => !isRemoval(fix)), ...removals];
}

/** Makes one round of fixes, and tells whether there were any. */
export function advance(plan: FixPlan, means: Means): boolean {
  // A value that was set and is still refused would only be set again.
  const isRepeat = ({ steps, value, grade }: Fix) =>
    grade === "given" && value !== undefined && valueAt(plan.after, steps) === value;
  const isComputed = computedIn(plan);
  const found = plan.left
    .flatMap((violation) => fixFor(violation, plan, means, isComputed) ?? [])
    .filter((fix) => !isRepeat(fix));
  if (found.length === 0) return false;
  const fixes = inSafeOrder(apart(found.sort(byRank)));
  plan.after = withFixes(plan.after, fixes);
  plan.fixes = plan.fixes.concat(fixes);
  return true;
}

/** Asks the server for the values that the next round may need. */
export async function computeFor(plans: readonly FixPlan[], { given, computed }: Means): Promise<void> {
  if (!given || !computed) return;
  const answers = new Map<Question, { fix?: Fix }>();
  for (const plan of plans) {
    const { before, after } = plan;
    const isComputed = computedIn(plan);
    for (const violation of plan.left) {
      const steps = stepsOf(violation);
      if (isComputed(steps) || answerAt(steps, plan)) continue;
      const earlier = conversionFix(violation, after, "lossless") ?? given.renameAt(steps, after);
      const rule = isAllowed(earlier, plan) ? undefined : given.computationAt(steps, after);
      if (!rule) continue;
      const answer = { from: valueAt(after, steps), fix: undefined };
      plan.computed.set(placeKey(steps), answer);
      answers.set({ rule, stored: before, steps, value: answer.from }, answer);
    }
  }
  const fixes = await computed.fixesFor([...answers.keys()]);
  for (const [question, answer] of answers) answer.fix = fixes.get(question);
}
