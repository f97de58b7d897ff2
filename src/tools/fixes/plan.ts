import type { Document } from "mongodb";
import { resolveUnions } from "../../check/unions.js";
import type { Violation } from "../../check/violation.js";
import type { ComputedFixes } from "./computed.js";
import { type Fix, listPlaces } from "./fix.js";
import { FixIndex, findSuspectBlanks } from "./fix-index.js";
import type { GivenFixes } from "./given.js";
import { addFixes, computeValues, encodeFixKind, KINDS } from "./round.js";

/** What planning needs: the validator, and the sources of fixes that the options ask for. */
export interface FixContext {
  readonly validator: Document;
  readonly given?: GivenFixes;
  readonly computed?: ComputedFixes;
  readonly guess?: boolean;
  /** The violations of each document. */
  check(documents: Document[]): Promise<(readonly Violation[])[]>;
}

/** The fixes for one document. Each round of planning updates `after`, `fixes` and `violationsLeft`. */
export interface FixPlan {
  readonly before: Document;
  /** The violations of `before`. */
  readonly violations: readonly Violation[];
  after: Document;
  fixes: readonly Fix[];
  /** The violations of `after`. */
  violationsLeft: readonly Violation[];
  /** The kinds of fix that have failed at a place, and are not tried there again. `encodeFixKind` makes these texts. */
  readonly ineffectiveFixes: ReadonlySet<string>;
  /** By place, what the server has last computed. All plans for one document share this, so that it is asked once. */
  readonly computed: Map<string, ComputedValue>;
}

export interface ComputedValue {
  /** The value that the expression had as `$$value`. */
  readonly from: unknown;
  fix?: Fix;
}

export const isMended = (plan: FixPlan): boolean => plan.fixes.length > 0 && plan.violationsLeft.length === 0;

/** One fix can bring the next violation to light, as when a renamed field has the wrong type. */
const MOST_ROUNDS = 8;

const NO_FIXES: ReadonlySet<string> = new Set();

function createEmptyPlan(
  { before, violations, computed }: Pick<FixPlan, "before" | "violations" | "computed">,
  ineffectiveFixes = NO_FIXES,
): FixPlan {
  return { before, violations, after: before, fixes: [], violationsLeft: violations, ineffectiveFixes, computed };
}

/** Adds fixes to the plans and checks the results, until no plan finds another fix. */
async function runRounds(plans: readonly FixPlan[], context: FixContext): Promise<void> {
  let changed = plans;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    await computeValues(changed, context);
    changed = changed.filter((plan) => addFixes(plan, context));
    if (changed.length === 0) return;
    const found = await context.check(changed.map(({ after }) => after));
    for (const [index, plan] of changed.entries()) plan.violationsLeft = resolveUnions(found[index] ?? []);
  }
}

type FixFilter = (fix: Fix, plan: FixPlan) => boolean;

/** The fixes that `mayDrop` allows, and that have left a violation at their own place or, as its only blank, in a parent. */
function findIneffectiveFixes(plan: FixPlan, mayDrop: FixFilter): Fix[] {
  if (plan.violationsLeft.length === 0) return [];
  const candidates = plan.fixes.filter((fix) => mayDrop(fix, plan));
  if (candidates.length === 0) return [];
  const index = new FixIndex(plan);
  const toBlame = new Set(
    [...findSuspectBlanks(plan).values()].flatMap((blanks) => (blanks.length === 1 ? blanks : [])),
  );
  return candidates.filter(
    (fix) => toBlame.has(fix) || listPlaces(fix).some((place) => index.hasViolationWithin(place)),
  );
}

/** Plans each document again without its ineffective fixes, so that the next kind of fix is tried in their place. */
async function dropIneffectiveFixes(plans: readonly FixPlan[], context: FixContext, mayDrop: FixFilter) {
  const result = [...plans];
  let pending = new Map(plans.entries());
  for (let attempt = 0; attempt < KINDS.length && pending.size > 0; attempt++) {
    const restarted = new Map<number, FixPlan>();
    for (const [position, plan] of pending) {
      const ineffective = findIneffectiveFixes(plan, mayDrop).map(encodeFixKind);
      if (ineffective.length === 0) continue;
      const newPlan = createEmptyPlan(plan, new Set([...plan.ineffectiveFixes, ...ineffective]));
      restarted.set(position, newPlan);
      result[position] = newPlan;
    }
    await runRounds([...restarted.values()], context);
    pending = restarted;
  }
  return result;
}

async function completePlans(plans: FixPlan[], context: FixContext): Promise<FixPlan[]> {
  await runRounds(plans, context);
  // A computed value that is invalid is no fix, and nor is the removal of a blank from a field that is required. A guess
  // that has failed gives way to the user's own fix for its place.
  return dropIneffectiveFixes(plans, context, (fix, { before }) => {
    if (fix.inputs !== undefined || fix.option === "blank") return true;
    return fix.grade === "guess" && context.given?.findFix(fix.steps, before) !== undefined;
  });
}

/** For each typed document, the fixes that can be found, and the violations that are left after them. */
export function planFixes(
  documents: readonly Document[],
  violations: readonly (readonly Violation[])[],
  context: FixContext,
): Promise<FixPlan[]> {
  const plans = documents.map((before, index) =>
    createEmptyPlan({ before, violations: resolveUnions(violations[index] ?? []), computed: new Map() }),
  );
  return completePlans(plans, context);
}

/** What the option `guess` would do for the documents that stay invalid without it, by the stored document. */
export async function planGuesses(plans: readonly FixPlan[], context: FixContext): Promise<Map<Document, FixPlan>> {
  if (context.guess) return new Map();
  const emptyPlans = plans.filter((plan) => !isMended(plan)).map((plan) => createEmptyPlan(plan));
  const guessed = await completePlans(emptyPlans, { ...context, guess: true });
  return new Map(guessed.map((plan) => [plan.before, plan]));
}

/** The violations after a change whose rules the document kept before the change. */
export function findNewViolations(before: readonly Violation[], after: readonly Violation[]): Violation[] {
  const encodeRule = ({ location, field }: Violation) => `${location.pointer} ${field}`;
  const brokenBefore = new Set(before.map(encodeRule));
  return after.filter((violation) => !brokenBefore.has(encodeRule(violation)));
}

export function isProgress(before: readonly Violation[], after: readonly Violation[]): boolean {
  return after.length < before.length && findNewViolations(before, after).length === 0;
}

/** For documents that stay invalid: plans with only the effective fixes. A plan that breaks another rule is left out. */
export async function planPartialFixes(plans: readonly FixPlan[], context: FixContext): Promise<FixPlan[]> {
  const reduced = await dropIneffectiveFixes(plans, context, () => true);
  return reduced.filter((plan) => isProgress(plan.violations, plan.violationsLeft));
}
