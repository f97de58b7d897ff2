import type { Document } from "mongodb";
import { partEntered, turnsToSchema } from "../../check/location.js";
import { stepsOf, type Violation } from "../../check/violation.js";
import { isIndex } from "../../mongo/bson/fields.js";
import { clip } from "../../mongo/bson/literal.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import { HIDDEN, type Privacy } from "./privacy.js";

const LONGEST_NAME = 200;

/** The positions in a violation's path of the names that `patternProperties` or a schema for other fields governs. */
function keyDepths({ location, steps }: Violation): number[] {
  const depths: number[] = [];
  let depth = 0;
  for (const turn of turnsToSchema(location)) {
    const part = partEntered(turn);
    if (part === "undeclared field") depths.push(depth++);
    if (part === "item") depth++;
    if (part === "declared field") depth = depthAfter(turn.key ?? "", steps, depth);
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

const describesMap = (schema: Document | undefined): boolean =>
  schema?.patternProperties !== undefined || isDocument(schema?.additionalProperties);

/** Whether to hide an undeclared name of the object that a rule applied to. `schemas` are those of that object. */
export function hidesUndeclared(
  name: string,
  { steps, schema }: Violation,
  privacy: Privacy,
  schemas: readonly Document[] = [],
): boolean {
  const path = [...steps, name];
  return describesMap(schema) || schemas.some(describesMap) ? privacy.hidesKey(path) : privacy.hidesName(path);
}

/** The path of a violation, with `HIDDEN` for each name that is data and must not be shown, and long names clipped. */
export function shownSteps(violation: Violation, privacy: Privacy): Steps {
  const { keyword, field } = violation;
  const steps = stepsOf(violation);
  const hidden = keyDepths(violation).filter((depth) => privacy.hidesKey(steps.slice(0, depth + 1)));
  const isExtraField = keyword === "additionalProperties" && field !== undefined;
  if (isExtraField && hidesUndeclared(field, violation, privacy)) hidden.push(steps.length - 1);
  return steps.map((step, depth) => (hidden.includes(depth) ? HIDDEN : clip(step, LONGEST_NAME)));
}
