import { getField } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";

/** Whether a step is `$[]` or `$[name]`. */
export const isElementStep = (step: string): boolean => step.startsWith("$[") && step.endsWith("]");

export const isPositional = (step: string): boolean => step === "$" || isElementStep(step);

/** Whether the value could hold this step. Unlike a query, an update reads "01" as an index too. */
export function canHoldStep(container: unknown, step: string): boolean {
  return Array.isArray(container) ? /^\d+$/.test(step) : isDocument(container);
}

export function getChild(container: unknown, step: string): unknown {
  if (!canHoldStep(container, step)) return undefined;
  return Array.isArray(container) ? container[Number(step)] : getField(container as object, step);
}
