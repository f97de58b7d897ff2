import { stepsOf, type Violation } from "../../check/violation.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { type Fix, placeKey, placesOf, placesUpTo } from "./fix.js";
import type { FixPlan } from "./plan.js";

function addTo(lists: Map<string, Fix[]>, key: string, fix: Fix): void {
  const list = lists.get(key);
  if (list) list.push(fix);
  else lists.set(key, [fix]);
}

const ruleKey = (violation: Violation) => `${violation.location.pointer} ${placeKey(stepsOf(violation))}`;

/** A plan's fixes by their places. One document can have tens of thousands, each of which is asked for. */
export class FixIndex {
  readonly #at = new Map<string, Fix[]>();
  readonly #within = new Map<string, Fix[]>();
  readonly #rulesLeft = new Set<string>();
  readonly #placesWithFaults = new Set<string>();

  constructor(private readonly plan: FixPlan) {
    for (const fix of plan.fixes) {
      for (const place of placesOf(fix)) addTo(this.#at, placeKey(place), fix);
      for (const key of placesUpTo(fix.steps)) addTo(this.#within, key, fix);
    }
    for (const violation of plan.left) {
      this.#rulesLeft.add(ruleKey(violation));
      for (const key of placesUpTo(stepsOf(violation))) this.#placesWithFaults.add(key);
    }
  }

  /** Whether a fault is left at this place, or below it. */
  hasFaultWithin(place: Steps): boolean {
    return this.#placesWithFaults.has(placeKey(place));
  }

  /** The fixes that deal with one of a document's first violations, or none where it or its successor is left. */
  fixesOf(violation: Violation): readonly Fix[] {
    const direct = this.#at.get(placeKey(stepsOf(violation))) ?? [];
    const places = direct.flatMap(placesOf);
    if (this.#rulesLeft.has(ruleKey(violation)) || places.some((place) => this.hasFaultWithin(place))) return [];
    // A rule about several fields is mended by a fix to one of them.
    if (direct.length === 0) return this.plan.fixes;
    return [...new Set([...direct, ...places.flatMap((place) => this.#within.get(placeKey(place)) ?? [])])];
  }
}
