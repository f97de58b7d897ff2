import { isQueryRule, stepsOf, type Violation } from "../../check/violation.js";
import { isIndex } from "../../mongo/bson/fields.js";
import { type Steps, schemaSteps } from "../../mongo/bson/paths.js";
import { HIDDEN, type Privacy } from "./privacy.js";

/** The positions in a violation's path of the names that come from the document alone, and not from the schema. */
function undeclaredDepths(violation: Violation): number[] {
  const { schemaPath, keyword, steps, field } = violation;
  if (isQueryRule(violation) || !/(?:additional|pattern)Properties/.test(schemaPath)) return [];
  const place = schemaSteps(schemaPath).slice(0, -1);
  const depths: number[] = [];
  let depth = 0;
  for (let at = 0; at < place.length; at++) {
    const via = place[at];
    if (via === "additionalProperties" || via === "patternProperties") depths.push(depth++);
    if (via === "items" || via === "additionalItems") depth++;
    if (via === "properties") depth = depthAfter(place[at + 1] ?? "", steps, depth);
    if (via === "properties" || via === "patternProperties" || via === "dependencies") at++;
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
