// One round of planning: it chooses a fix for each violation that is left, and makes those fixes.
import { getSteps, type Violation } from "../../check/violation.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import type { ComputeRequest } from "./computed.js";
import { findConversion, guessFix } from "./derived.js";
import { applyFixes, type Fix, isRemoval, listEnclosingKeys, listPlaces, placeKey } from "./fix.js";
import type { ComputedValue, FixContext, FixPlan } from "./plan.js";

/** The kinds of fix, the preferred first. `set` and `unset` lose the old value, so they follow the kinds that keep it. */
export const KINDS = ["lossless", "rename", "compute", "keeping guess", "set or unset", "removing guess"] as const;

type Kind = (typeof KINDS)[number];

function getKind({ grade, to, value, inputs }: Fix): Kind {
  if (grade === "lossless") return "lossless";
  if (grade === "guess") return to || value !== undefined ? "keeping guess" : "removing guess";
  if (inputs) return "compute";
  return to ? "rename" : "set or unset";
}

const compareByKind = (left: Fix, right: Fix) => KINDS.indexOf(getKind(left)) - KINDS.indexOf(getKind(right));

/** A text for a fix's kind and place. */
export const encodeFixKind = (fix: Fix): string => `${getKind(fix)} ${placeKey(fix.steps)}`;

function isAllowed(fix: Fix | undefined, { ineffectiveFixes }: FixPlan): fix is Fix {
  if (!fix || listPlaces(fix).some(([name]) => name === "_id")) return false;
  return !ineffectiveFixes.has(encodeFixKind(fix));
}

/** A removal moves another item to a place, so a computed value holds only while its input is at that place. */
function getComputedValue(steps: Steps, { computed, after }: FixPlan): ComputedValue | undefined {
  const computedValue = computed.get(placeKey(steps));
  return computedValue && Object.is(computedValue.from, valueAt(after, steps)) ? computedValue : undefined;
}

/** Gives a test of whether a place holds a computed value. Such a value may be converted, but gets no other fix. */
function createComputedTest({ fixes }: FixPlan): (steps: Steps) => boolean {
  const places = new Set(fixes.filter(({ inputs }) => inputs).map(({ steps }) => placeKey(steps)));
  return (steps) => listEnclosingKeys(steps).some((key) => places.has(key));
}

function chooseFix(
  violation: Violation,
  plan: FixPlan,
  context: FixContext,
  isComputed: (steps: Steps) => boolean,
): Fix | undefined {
  const { after } = plan;
  const lossless = findConversion(violation, after, "lossless");
  if (isAllowed(lossless, plan)) return lossless;
  const steps = getSteps(violation);
  if (isComputed(steps)) return undefined;
  const fixes = [
    context.given?.findFix(steps, after),
    getComputedValue(steps, plan)?.fix,
    context.guess ? guessFix(violation, after, context.validator) : undefined,
  ];
  return fixes.filter((fix) => isAllowed(fix, plan)).sort(compareByKind)[0];
}

/** Where fixes change the same place, or one inside another, only the first is kept. The others wait for the next round. */
function dropOverlapping(fixes: readonly Fix[]): Fix[] {
  const taken = new Set<string>();
  const parents = new Set<string>();
  const overlaps = (steps: Steps) =>
    parents.has(placeKey(steps)) || listEnclosingKeys(steps).some((key) => taken.has(key));
  return fixes.filter((fix) => {
    const places = listPlaces(fix);
    if (places.some(overlaps)) return false;
    for (const steps of places) {
      taken.add(placeKey(steps));
      for (const key of listEnclosingKeys(steps)) parents.add(key);
    }
    return true;
  });
}

/** Removing an item moves those after it, so removals come last: the innermost first, and from the end. */
function putRemovalsLast(fixes: readonly Fix[]): Fix[] {
  const getIndex = ({ steps }: Fix) => Number(steps.at(-1)) || 0;
  const removals = fixes.filter(isRemoval);
  removals.sort((left, right) => right.steps.length - left.steps.length || getIndex(right) - getIndex(left));
  return [...fixes.filter((fix) => !isRemoval(fix)), ...removals];
}

/** Makes one round of fixes, and tells whether there were any. */
export function addFixes(plan: FixPlan, context: FixContext): boolean {
  // A value that was set and is still refused would only be set again.
  const isRepeat = ({ steps, value, grade }: Fix) =>
    grade === "given" && value !== undefined && valueAt(plan.after, steps) === value;
  const isComputed = createComputedTest(plan);
  const found = plan.violationsLeft
    .flatMap((violation) => chooseFix(violation, plan, context, isComputed) ?? [])
    .filter((fix) => !isRepeat(fix));
  if (found.length === 0) return false;
  const fixes = putRemovalsLast(dropOverlapping(found.sort(compareByKind)));
  plan.after = applyFixes(plan.after, fixes);
  plan.fixes = plan.fixes.concat(fixes);
  return true;
}

/** Asks the server for the values that the next round may need. */
export async function computeValues(plans: readonly FixPlan[], { given, computed }: FixContext): Promise<void> {
  if (!given || !computed) return;
  const requests = new Map<ComputeRequest, ComputedValue>();
  for (const plan of plans) {
    const { before, after } = plan;
    const isComputed = createComputedTest(plan);
    for (const violation of plan.violationsLeft) {
      const steps = getSteps(violation);
      if (isComputed(steps) || getComputedValue(steps, plan)) continue;
      const betterFix = findConversion(violation, after, "lossless") ?? given.findRename(steps, after);
      if (isAllowed(betterFix, plan)) continue;
      const rule = given.findComputeRule(steps, after);
      if (!rule) continue;
      const computedValue = { from: valueAt(after, steps) };
      plan.computed.set(placeKey(steps), computedValue);
      requests.set({ rule, stored: before, steps, value: computedValue.from }, computedValue);
    }
  }
  const fixes = await computed.computeFixes([...requests.keys()]);
  for (const [request, computedValue] of requests) computedValue.fix = fixes.get(request);
}
