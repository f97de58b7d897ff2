// Decides whether the code's schema allows what one stored rule refuses. In any doubt, the answer is no.
import { getSteps, isQueryRule, type Violation, withBranches } from "../../check/violation.js";
import { type Steps, startsWith } from "../../mongo/bson/fields.js";
import { spend } from "../../mongo/work/meter.js";
import { groupBy } from "../../util/lists.js";
import { ANY_STEP } from "./code-schema.js";

/** These say nothing about the values inside an array or a document. */
const ABOUT_SIZE = new Set(["minItems", "maxItems", "uniqueItems", "minProperties", "maxProperties"]);

/** Each of these judges one aspect of a value, whatever the others say. */
const ABOUT_ONE_ASPECT = new Set([
  ...ABOUT_SIZE,
  "minimum",
  "maximum",
  "multipleOf",
  "minLength",
  "maxLength",
  "pattern",
]);

/** The paths whose values a rule has judged. An empty one is the whole document. */
function listJudgedPaths(violation: Violation): Steps[] {
  if (!isQueryRule(violation)) return [getSteps(violation)];
  // A query's dotted name passes through arrays without naming an item, so only its first step is sure.
  const names = [...(violation.fields?.keys() ?? [])];
  if (names.length === 0) return [[]];
  return names.map((name) => (name === "" ? [] : name.split(".", 1)));
}

/** A dotted name in `properties` is a path too. */
const cutAtDottedName = (steps: Steps): Steps => {
  const dotted = steps.findIndex((step) => step.includes("."));
  return dotted < 0 ? steps : [...steps.slice(0, dotted), ...(steps[dotted] ?? "").split(".", 1)];
};

const getKey = (violation: Violation) => `${violation.keyword} ${getSteps(violation).join(".")}`;

/**
 * Gives a test for the violations of the stored validator in one document. `inCode` are those of the code's schema in the
 * same document.
 */
export function createDriftTest(
  stored: readonly Violation[],
  inCode: readonly Violation[],
  undecidedPaths: readonly Steps[],
): (violation: Violation) => boolean {
  let storedByKey: Map<string, Violation[]> | undefined;

  /** Whether this violation of the code's schema may be that schema's way of refusing the same thing. */
  function mayRefuseSame(violation: Violation, steps: Steps, other: Violation, otherSteps: Steps): boolean {
    const isAtOrAbove = startsWith(steps, otherSteps);
    const isAtOrBelow = startsWith(otherSteps, steps);
    if (!isAtOrBelow) return isAtOrAbove && !ABOUT_SIZE.has(other.keyword);
    if (!isAtOrAbove) return !ABOUT_SIZE.has(violation.keyword);
    if (violation.keyword === other.keyword) return true;
    if (!ABOUT_ONE_ASPECT.has(violation.keyword) || !ABOUT_ONE_ASPECT.has(other.keyword)) return true;
    // Where the stored validator has the other rule too, that fault has an issue of its own.
    storedByKey ??= groupBy(withBranches(stored), getKey);
    return !storedByKey.has(getKey(other));
  }

  function isAllowed(violation: Violation, steps: Steps): boolean {
    if (undecidedPaths.some((path) => liesOnSameWay(path, steps))) return false;
    return !inCode.some((other) =>
      listJudgedPaths(other).some((path) => mayRefuseSame(violation, steps, other, cutAtDottedName(path))),
    );
  }

  return (violation) => {
    spend(inCode.length + undecidedPaths.length);
    return listJudgedPaths(violation).every((steps) => isAllowed(violation, cutAtDottedName(steps)));
  };
}

/** Whether one of the paths is at, above or below the other. */
function liesOnSameWay(pattern: Steps, steps: Steps): boolean {
  return pattern.every((step, depth) => depth >= steps.length || step === ANY_STEP || step === steps[depth]);
}
