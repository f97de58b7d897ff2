// One round of planning: it chooses a fix for each violation that is left, and makes those fixes.
import { getSteps, type Violation } from "../../check/violation.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import type { ComputeRequest } from "./computed.js";
import { findConversion, guessFix, locateValue } from "./derived.js";
import { applyFixes, type Fix, isRemoval, listEnclosingKeys, listPlaces, placeKey } from "./fix.js";
import { findSuspectBlanks } from "./fix-index.js";
import type { ComputedValue, FixContext, FixPlan } from "./plan.js";

/**
 * The kinds of fix, the preferred first. `map` and `blank` say what this very value means, so they lead. `set` and
 * `unset` lose the old value, so they follow the kinds that keep it.
 */
export const KINDS = [
  "map",
  "blank",
  "lossless",
  "rename",
  "compute",
  "keeping guess",
  "set or unset",
  "removing guess",
] as const;

type Kind = (typeof KINDS)[number];

function getKind({ grade, to, value, inputs, option }: Fix): Kind {
  if (option) return option;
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

/** Gives a test of whether a place is at or inside that of one of these fixes. */
function createPlaceTest(fixes: readonly Fix[]): (steps: Steps) => boolean {
  if (fixes.length === 0) return () => false;
  const places = new Set(fixes.map(({ steps }) => placeKey(steps)));
  return (steps) => listEnclosingKeys(steps).some((key) => places.has(key));
}

/** Chooses the fixes of one plan in one round. */
class Chooser {
  /** What `compute`, `map` or `blank` has left at a place may be converted, but gets no other fix. */
  readonly #isSettled: (steps: Steps) => boolean;
  /** `map` and `blank` are about stored values, and not about those that the user gave. */
  readonly #isGiven: (steps: Steps) => boolean;
  /** A parent that `blank` may have made invalid is not replaced or removed for that, with all else that it holds. */
  readonly #suspects: ReadonlyMap<Violation, unknown>;

  constructor(
    private readonly plan: FixPlan,
    private readonly context: FixContext,
  ) {
    this.#isSettled = createPlaceTest(plan.fixes.filter(({ inputs, option }) => inputs || option));
    this.#isGiven = createPlaceTest(plan.fixes.filter(({ grade, value }) => grade === "given" && value !== undefined));
    this.#suspects = findSuspectBlanks(plan);
  }

  chooseFix(violation: Violation): Fix | undefined {
    const { plan, context } = this;
    const { fix, isOpen, isBlank } = this.findLeadingFix(violation);
    if (!isOpen) return fix;
    const steps = getSteps(violation);
    const fixes = [
      context.given?.findFix(steps, plan.after),
      getComputedValue(steps, plan)?.fix,
      context.guess && !isBlank ? guessFix(violation, plan.after, context.validator) : undefined,
    ];
    return fixes.filter((other) => isAllowed(other, plan)).sort(compareByKind)[0];
  }

  /** The fix of `map` or `blank`, or else a lossless one. `isOpen` says that the other kinds have their turn. */
  findLeadingFix(violation: Violation): { fix?: Fix; isOpen: boolean; isBlank?: boolean } {
    const { plan } = this;
    const listed = this.context.given?.listedValues;
    const place = listed && locateValue(violation, plan.after);
    const option = place && !this.#isGiven(place) ? listed.findOption(place, plan.after) : undefined;
    // A value that stands for nothing is never converted: the text "-999" would become a number like any other.
    const fix = place && option ? listed.findFix(place, plan.after) : findConversion(violation, plan.after, "lossless");
    if (isAllowed(fix, plan)) return { fix, isOpen: false };
    const isSettled = this.#isSettled(getSteps(violation)) || this.#suspects.has(violation);
    return { isOpen: option !== "map" && !isSettled, isBlank: option === "blank" };
  }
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
  const chooser = new Chooser(plan, context);
  const found = plan.violationsLeft
    .flatMap((violation) => chooser.chooseFix(violation) ?? [])
    .filter((fix) => !isRepeat(fix));
  if (found.length === 0) return false;
  const fixes = putRemovalsLast(dropOverlapping(found.sort(compareByKind)));
  plan.after = applyFixes(plan.after, fixes);
  plan.fixes = plan.fixes.concat(fixes);
  return true;
}

/** Asks the server for the values that the next round may need. */
export async function computeValues(plans: readonly FixPlan[], context: FixContext): Promise<void> {
  const { given, computed } = context;
  if (!given || !computed) return;
  const requests = new Map<ComputeRequest, ComputedValue>();
  for (const plan of plans) {
    const { before, after } = plan;
    const chooser = new Chooser(plan, context);
    for (const violation of plan.violationsLeft) {
      const steps = getSteps(violation);
      if (getComputedValue(steps, plan) || !chooser.findLeadingFix(violation).isOpen) continue;
      if (isAllowed(given.findRename(steps, after), plan)) continue;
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
