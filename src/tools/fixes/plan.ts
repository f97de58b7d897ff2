import type { Document } from "mongodb";
import { resolveUnions } from "../../check/unions.js";
import type { Violation } from "../../check/violation.js";
import type { ComputedFixes } from "./computed.js";
import { type Fix, type Grade, placesOf } from "./fix.js";
import { FixIndex } from "./fix-index.js";
import type { GivenFixes } from "./given.js";
import { advance, attemptKey, computeFor, KINDS } from "./round.js";

export interface Means {
  readonly validator: Document;
  readonly given?: GivenFixes;
  readonly computed?: ComputedFixes;
  readonly guess?: boolean;
  /** The violations of each document. */
  check(documents: Document[]): Promise<(readonly Violation[])[]>;
}

export interface FixPlan {
  readonly before: Document;
  /** What `before` breaks. */
  readonly faults: readonly Violation[];
  after: Document;
  fixes: readonly Fix[];
  /** What `after` still breaks. */
  left: readonly Violation[];
  /** The kinds of fix that are not to be made again at a place, as they have failed there. See `attemptKey`. */
  readonly vain: ReadonlySet<string>;
  /** For each place, what the server was last asked and has computed. Every plan for one document shares this. */
  readonly computed: Map<string, { readonly from: unknown; fix?: Fix }>;
}

export const isMended = ({ fixes, left }: FixPlan): boolean => fixes.length > 0 && left.length === 0;

/** One fix can bring the next fault to light, as a renamed field that has the wrong type. */
const MOST_ROUNDS = 8;

async function advanceAll(plans: readonly FixPlan[], means: Means): Promise<void> {
  let open = plans;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    await computeFor(open, means);
    open = open.filter((plan) => advance(plan, means));
    if (open.length === 0) return;
    const found = await means.check(open.map(({ after }) => after));
    for (const [index, plan] of open.entries()) plan.left = resolveUnions(found[index] ?? []);
  }
}

/** Plans again without the fixes that have left a fault at their place, for as long as `isWithdrawn` finds some. */
async function withdrawing(plans: readonly FixPlan[], means: Means, isWithdrawn: (fix: Fix, plan: FixPlan) => boolean) {
  const result = [...plans];
  let open = [...plans.keys()];
  for (let round = 0; round < KINDS.length && open.length > 0; round++) {
    open = open.filter((position) => {
      const plan = result[position] as FixPlan;
      const suspects = plan.left.length > 0 ? plan.fixes.filter((fix) => isWithdrawn(fix, plan)) : [];
      if (suspects.length === 0) return false;
      const index = new FixIndex(plan);
      const failed = suspects.filter((fix) => placesOf(fix).some((place) => index.hasFaultWithin(place)));
      if (failed.length > 0) result[position] = restarted(plan, new Set([...plan.vain, ...failed.map(attemptKey)]));
      return failed.length > 0;
    });
    await advanceAll(
      open.map((position) => result[position] as FixPlan),
      means,
    );
  }
  return result;
}

const NONE_VAIN: ReadonlySet<string> = new Set();

function restarted(
  { before, faults, computed }: Pick<FixPlan, "before" | "faults" | "computed">,
  vain = NONE_VAIN,
): FixPlan {
  return { before, faults, after: before, fixes: [], left: faults, vain, computed };
}

async function completed(plans: FixPlan[], means: Means): Promise<FixPlan[]> {
  await advanceAll(plans, means);
  // A computed value that is invalid is no fix, and a guess must not keep a given fix from its turn.
  const isInTheWay = (fix: Fix, { before }: FixPlan) =>
    fix.inputs !== undefined || (fix.grade === "guess" && means.given?.fixAt(fix.steps, before) !== undefined);
  return withdrawing(plans, means, isInTheWay);
}

/** For each typed document, the fixes that can be found, and what is left after them. */
export function planFixes(
  documents: readonly Document[],
  violations: readonly (readonly Violation[])[],
  means: Means,
): Promise<FixPlan[]> {
  const unplanned = (before: Document, index: number) =>
    restarted({ before, faults: resolveUnions(violations[index] ?? []), computed: new Map() });
  return completed(documents.map(unplanned), means);
}

/** The plans for the same documents by other means. */
export function planAgain(plans: readonly FixPlan[], means: Means): Promise<FixPlan[]> {
  return completed(
    plans.map((plan) => restarted(plan)),
    means,
  );
}

/** The violations after a change that are against rules which were kept before it. */
export function newFaults(before: readonly Violation[], after: readonly Violation[]): Violation[] {
  const ruleOf = ({ location, field }: Violation) => `${location.pointer} ${field}`;
  const broken = new Set(before.map(ruleOf));
  return after.filter((violation) => !broken.has(ruleOf(violation)));
}

export function isProgress(before: readonly Violation[], after: readonly Violation[]): boolean {
  return after.length < before.length && newFaults(before, after).length === 0;
}

/** For documents that stay invalid: the fixes that each mend their own issue, where together they do no harm. */
export async function partialPlans(plans: readonly FixPlan[], means: Means): Promise<(FixPlan | undefined)[]> {
  const parts = await withdrawing(plans, means, () => true);
  return parts.map((plan) => (isProgress(plan.faults, plan.left) ? plan : undefined));
}

const BOLDEST_FIRST: readonly Grade[] = ["given", "guess", "lossless"];

export const boldest = (grades: readonly (Grade | undefined)[]): Grade | undefined =>
  BOLDEST_FIRST.find((grade) => grades.includes(grade));
