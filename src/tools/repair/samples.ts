import type { Privacy } from "../../messages/privacy/privacy.js";
import { aType } from "../../messages/wording/phrases.js";
import { type Steps, valueAt } from "../../mongo/bson/fields.js";
import { literal, pathText } from "../../mongo/bson/literal.js";
import { isNumeric, typeOf } from "../../mongo/bson/type.js";
import type { Fix } from "../fixes/fix.js";
import type { FixPlan } from "../fixes/plan.js";
import type { OldValues } from "./result.js";

/** A value in words, or only its type if one of its places is hidden. */
export function describeValue(value: unknown, places: readonly Steps[], privacy: Privacy): string {
  if (value === undefined) return "missing";
  if (places.some((steps) => privacy.hidesPartOf(value, steps))) return aType(typeOf(value));
  const showsItsType = !isNumeric(value) && !/^(?:date|objectId)$/.test(typeOf(value));
  return `${showsItsType ? "" : `the ${typeOf(value)} `}${literal(value, 60)}`;
}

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

/** Only this many different values are counted one by one, so that memory stays flat. */
const MOST_COUNTED = 200;
const MOST_SHOWN = 20;

/** Counts the different values that one kind of fix replaces. */
export class ValueCounts {
  readonly #counts = new Map<string, number>();
  #total = 0;

  add(words: string): void {
    this.#total++;
    const earlier = this.#counts.get(words);
    if (earlier !== undefined || this.#counts.size < MOST_COUNTED) this.#counts.set(words, (earlier ?? 0) + 1);
  }

  result(): OldValues {
    const all = [...this.#counts].map(([value, count]) => ({ value, count }));
    const values = all.sort((left, right) => right.count - left.count).slice(0, MOST_SHOWN);
    return { values, others: values.reduce((rest, { count }) => rest - count, this.#total) };
  }
}
