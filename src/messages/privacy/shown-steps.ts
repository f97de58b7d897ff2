import type { Document } from "mongodb";
import { isDottedName, partEntered, segmentsToSchema } from "../../check/location.js";
import { stepsOf, type Violation } from "../../check/violation.js";
import { isIndex } from "../../mongo/bson/fields.js";
import { clip } from "../../mongo/bson/literal.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { describesMap, hasMapAt } from "./maps.js";
import { HIDDEN, type Privacy } from "./privacy.js";

const LONGEST_NAME = 200;

/** The positions in a violation's path of the names that `patternProperties` or a schema for other fields governs. */
function keyDepths({ location, steps }: Violation): number[] {
  const depths: number[] = [];
  let depth = 0;
  for (const segment of segmentsToSchema(location)) {
    const part = partEntered(segment);
    if (part === "undeclared field") depths.push(depth++);
    if (part === "item") depth++;
    if (part === "declared field") depth = depthAfter(segment.key ?? "", steps, depth);
  }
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

const COMBINERS: ReadonlySet<string> = new Set(["allOf", "anyOf", "oneOf"]);

/** Whether the object that a rule applied to may be a map, to the rule's own schema or to any other. */
function mayBeMap({ steps, schema, location, isInOr }: Violation, validator: Document | undefined): boolean {
  if (describesMap(schema) || location.segments.some(isDottedName)) return true;
  if (validator) return hasMapAt(validator, steps);
  // `errInfo` tells only the broken rules of the other branches, so any of them may be a map's.
  return isInOr || location.segments.some(({ keyword }) => COMBINERS.has(keyword));
}

/** Whether to hide an undeclared name of the object that a rule applied to. */
export function hidesUndeclared(name: string, violation: Violation, privacy: Privacy, validator?: Document): boolean {
  const path = [...violation.steps, name];
  return mayBeMap(violation, validator) ? privacy.hidesKey(path) : privacy.hidesName(path);
}

/** The path of a violation, with `HIDDEN` for each name that is data and must not be shown, and long names clipped. */
export function shownSteps(violation: Violation, privacy: Privacy, validator?: Document): Steps {
  const { keyword, field } = violation;
  const steps = stepsOf(violation);
  const hidden = keyDepths(violation).filter((depth) => privacy.hidesKey(steps.slice(0, depth + 1)));
  const isExtraField = keyword === "additionalProperties" && field !== undefined;
  if (isExtraField && hidesUndeclared(field, violation, privacy, validator)) hidden.push(steps.length - 1);
  return steps.map((step, depth) => (hidden.includes(depth) ? HIDDEN : clip(step, LONGEST_NAME)));
}
