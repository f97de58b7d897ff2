import { partEntered, turnsToSchema } from "../../check/location.js";
import { stepsOf, type Violation } from "../../check/violation.js";
import { isIndex } from "../../mongo/bson/fields.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { HIDDEN, type Privacy } from "./privacy.js";

/** The positions in a violation's path of the names that come from the document alone, and not from the schema. */
function undeclaredDepths(violation: Violation): number[] {
  const { location, keyword, steps, field } = violation;
  const depths: number[] = [];
  let depth = 0;
  for (const turn of turnsToSchema(location)) {
    const part = partEntered(turn);
    if (part === "undeclared field") depths.push(depth++);
    if (part === "item") depth++;
    if (part === "declared field") depth = depthAfter(turn.key ?? "", steps, depth);
  }
  if (keyword === "additionalProperties" && field !== undefined) depths.push(steps.length);
  return depths;
}

/** A dotted name stands for several steps, and for the indexes between them. In `errInfo` it is one step. */
function depthAfter(name: string, steps: Steps, start: number): number {
  if (steps[start] === name) return start + 1;
  let depth = start;
  for (const part of name.split(".")) {
    while (steps[depth] !== part && isIndex(steps[depth] ?? "")) depth++;
    depth++;
  }
  return depth;
}

/** The path of a violation, with `HIDDEN` for each name that is data and must not be shown. */
export function shownSteps(violation: Violation, privacy: Privacy): Steps {
  const steps = stepsOf(violation);
  const hidden = undeclaredDepths(violation).filter((depth) => privacy.hidesName(steps.slice(0, depth + 1)));
  return hidden.length === 0 ? steps : steps.map((step, depth) => (hidden.includes(depth) ? HIDDEN : step));
}
