import type { Document } from "mongodb";
import { type Steps, startsWith, valueAt } from "../../bson/paths.js";
import { stepsOf, type Violation } from "../../rules/violation.js";
import { resolveUnions } from "../unions.js";
import { conversionFix, guessedFix } from "./derived.js";
import { type Fix, type Grade, withFix } from "./fix.js";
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
  readonly fixes: Fix[];
  /** What `after` still breaks. */
  left: readonly Violation[];
}

export const isMended = ({ fixes, left }: Plan): boolean => fixes.length > 0 && left.length === 0;

/** One fix can bring the next fault to light, as a renamed field that has the wrong type. */
const MOST_ROUNDS = 8;

const placesOf = ({ steps, to }: Fix): Steps[] => (to ? [steps, to] : [steps]);
const keyOf = (steps: Steps) => steps.join("\0");

/** Where several fixes meet, the lowest wins. `set` is for the values that cannot be saved, so a guess that keeps one comes first. */
function rank({ grade, to, value }: Fix): number {
  if (grade === "lossless") return 0;
  if (grade === "guess") return to || value !== undefined ? 3 : 5;
  if (to) return 1;
  return value === undefined ? 2 : 4;
}

const byRank = (left: Fix, right: Fix) => rank(left) - rank(right);

function fixFor(violation: Violation, document: Document, { validator, given, guess }: Means): Fix | undefined {
  const lossless = conversionFix(violation, document, "lossless");
  const fixes = lossless
    ? [lossless]
    : [given?.fixAt(stepsOf(violation), document), guess ? guessedFix(violation, document, validator) : undefined];
  const leavesId = (fix: Fix | undefined): fix is Fix =>
    fix !== undefined && placesOf(fix).every(([name]) => name !== "_id");
  return fixes.filter(leavesId).sort(byRank)[0];
}

/** Of fixes that meet at a place, the first. The others wait for the next round. */
function apart(fixes: readonly Fix[]): Fix[] {
  if (fixes.length <= 1) return [...fixes];
  const [taken, holders] = [new Set<string>(), new Set<string>()];
  const above = (steps: Steps) => steps.map((_, depth) => keyOf(steps.slice(0, depth + 1)));
  return fixes.filter((fix) => {
    const places = placesOf(fix);
    if (places.some((steps) => holders.has(keyOf(steps)) || above(steps).some((key) => taken.has(key)))) return false;
    for (const steps of places) {
      taken.add(keyOf(steps));
      for (const key of above(steps)) holders.add(key);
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
  const found = plan.left
    .flatMap((violation) => fixFor(violation, plan.after, means) ?? [])
    .filter((fix) => !isRepeat(fix));
  for (const fix of inSafeOrder(apart(found.sort(byRank)))) {
    plan.after = withFix(plan.after, fix);
    plan.fixes.push(fix);
  }
  return found.length > 0;
}

/** For each typed document, the fixes that can be found, and what is left after them. */
export async function planFixes(
  documents: readonly Document[],
  violations: readonly (readonly Violation[])[],
  means: Means,
): Promise<Plan[]> {
  const plans = documents.map(
    (before, index): Plan => ({ before, after: before, fixes: [], left: resolveUnions(violations[index] ?? []) }),
  );
  let open = plans;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    open = open.filter((plan) => advance(plan, means));
    if (open.length === 0) break;
    const found = await means.check(open.map(({ after }) => after));
    for (const [index, plan] of open.entries()) plan.left = resolveUnions(found[index] ?? []);
  }
  return plans;
}

const BOLDEST_FIRST: readonly Grade[] = ["given", "guess", "lossless"];

export const boldest = (grades: readonly Grade[]): Grade | undefined =>
  BOLDEST_FIRST.find((grade) => grades.includes(grade));

/** The fixes that deal with one of a document's first violations, or none where it or its successor is left. */
export function fixesOf(violation: Violation, { fixes, left }: Plan): Fix[] {
  const steps = stepsOf(violation);
  const isBelow = (inner: Steps, places: readonly Steps[]) => places.some((place) => startsWith(inner, place));
  const direct = fixes.filter((fix) =>
    placesOf(fix).some((place) => place.length === steps.length && startsWith(place, steps)),
  );
  const places = direct.flatMap(placesOf);
  const isLeft = (other: Violation) =>
    isBelow(stepsOf(other), places) ||
    (other.schemaPath === violation.schemaPath && keyOf(stepsOf(other)) === keyOf(steps));
  if (left.some(isLeft)) return [];
  // A rule about several fields is mended by a fix to one of them.
  return direct.length > 0 ? fixes.filter((fix) => direct.includes(fix) || isBelow(fix.steps, places)) : fixes;
}
