import { getSteps, type Violation } from "../../check/violation.js";
import type { Steps } from "../../mongo/bson/fields.js";
import { type Fix, listEnclosingKeys, listPlaces, placeKey } from "./fix.js";
import type { FixPlan } from "./plan.js";

function addFix(lists: Map<string, Fix[]>, key: string, fix: Fix): void {
  const list = lists.get(key);
  if (list) list.push(fix);
  else lists.set(key, [fix]);
}

const encodeViolation = (violation: Violation) => `${violation.location.pointer} ${placeKey(getSteps(violation))}`;

/** A plan's fixes by their places. One document can have tens of thousands of fixes, so a search would be too slow. */
export class FixIndex {
  readonly #fixesAtPlace = new Map<string, Fix[]>();
  readonly #fixesWithinPlace = new Map<string, Fix[]>();
  readonly #violationsLeft = new Set<string>();
  readonly #invalidPlaces = new Set<string>();

  constructor(private readonly plan: FixPlan) {
    for (const fix of plan.fixes) {
      for (const place of listPlaces(fix)) addFix(this.#fixesAtPlace, placeKey(place), fix);
      for (const key of listEnclosingKeys(fix.steps)) addFix(this.#fixesWithinPlace, key, fix);
    }
    for (const violation of plan.violationsLeft) {
      this.#violationsLeft.add(encodeViolation(violation));
      for (const key of listEnclosingKeys(getSteps(violation))) this.#invalidPlaces.add(key);
    }
  }

  /** Whether a violation is left at this place, or below it. */
  hasViolationWithin(place: Steps): boolean {
    return this.#invalidPlaces.has(placeKey(place));
  }

  /** The fixes that mend a violation of the stored document. There are none if a violation is left at its place. */
  findFixes(violation: Violation): readonly Fix[] {
    const direct = this.#fixesAtPlace.get(placeKey(getSteps(violation))) ?? [];
    const places = direct.flatMap(listPlaces);
    if (this.#violationsLeft.has(encodeViolation(violation)) || places.some((place) => this.hasViolationWithin(place)))
      return [];
    // A rule about several fields is mended by a fix to one of them.
    if (direct.length === 0) return this.plan.fixes;
    return [...new Set([...direct, ...places.flatMap((place) => this.#fixesWithinPlace.get(placeKey(place)) ?? [])])];
  }
}
