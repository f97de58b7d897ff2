import type { Privacy } from "../../messages/privacy/privacy.js";
import { aType } from "../../messages/wording/phrases.js";
import { literal, pathText } from "../../mongo/bson/literal.js";
import { type Steps, valueAt } from "../../mongo/bson/paths.js";
import { isNumeric, typeOf } from "../../mongo/bson/type.js";
import type { Fix } from "../fixes/fix.js";
import type { FixPlan } from "../fixes/plan.js";

export function valueWords(value: unknown, places: readonly Steps[], privacy: Privacy): string {
  if (value === undefined) return "missing";
  if (places.some((steps) => privacy.hidesPartOf(value, steps))) return aType(typeOf(value));
  const isEvident = !isNumeric(value) && !/^(?:date|objectId)$/.test(typeOf(value));
  return `${isEvident ? "" : `the ${typeOf(value)} `}${literal(value, 60)}`;
}

/** The before and after of the first fix, with what later fixes made of its result. */
export function sample(
  { steps, to, value, inputs = [] }: Fix,
  { before, after }: Pick<FixPlan, "before" | "after">,
  privacy: Privacy,
): string {
  const places = to ? [steps, to] : [steps];
  const old = valueWords(valueAt(before, steps), places, privacy);
  if (!to && value === undefined) return `${old} → removed`;
  const result = valueAt(after, to ?? steps) ?? value;
  const isFromSecret = inputs.some((place) => privacy.hidesPartOf(valueAt(before, place), place));
  const next = isFromSecret ? aType(typeOf(result)) : valueWords(result, places, privacy);
  const name = (place: Steps) => (privacy.hidesName(place) ? "a field" : pathText(place.at(-1) ?? ""));
  return to ? `${name(steps)}: ${old} → ${name(to)}: ${next}` : `${old} → ${next}`;
}
