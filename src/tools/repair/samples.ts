import type { Privacy } from "../../messages/privacy/privacy.js";
import { aType } from "../../messages/wording/phrases.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import { pathText } from "../../mongo/bson/literal.js";
import { typeOf } from "../../mongo/bson/type.js";
import { describeValue } from "../audit/value-counts.js";
import type { Fix } from "../fixes/fix.js";
import type { FixPlan } from "../fixes/plan.js";

/** A fix as "old → new". The new value is the final one, as later fixes may have converted it. */
export function describeFix(
  { steps, to, value, inputs = [] }: Fix,
  { before, after }: Pick<FixPlan, "before" | "after">,
  privacy: Privacy,
): string {
  const places = to ? [steps, to] : [steps];
  const oldText = describeValue(valueAt(before, steps), places, privacy);
  if (!to && value === undefined) return `${oldText} → removed`;
  const result = valueAt(after, to ?? steps) ?? value;
  const isFromSecret = inputs.some((place) => privacy.hidesPartOf(valueAt(before, place), place));
  const newText = isFromSecret ? aType(typeOf(result)) : describeValue(result, places, privacy);
  const describeName = (place: Steps) => (privacy.hidesName(place) ? "a field" : pathText(place.at(-1) ?? ""));
  return to ? `${describeName(steps)}: ${oldText} → ${describeName(to)}: ${newText}` : `${oldText} → ${newText}`;
}
