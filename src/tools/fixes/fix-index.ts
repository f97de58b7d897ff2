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

/** For each new violation, the removals of `blank` inside its place. A parent may need a field, as a union does its tag. */
export function findSuspectBlanks({ fixes, violations, violationsLeft }: FixPlan): Map<Violation, Fix[]> {
  const suspects = new Map<Violation, Fix[]>();
  const blanksWithinPlace = new Map<string, Fix[]>();
  for (const fix of fixes.filter(({ option }) => option === "blank"))
    for (const key of [placeKey([]), ...listEnclosingKeys(fix.steps)]) addFix(blanksWithinPlace, key, fix);
  if (blanksWithinPlace.size === 0) return suspects;
  const known = new Set(violations.map(encodeViolation));
  for (const violation of violationsLeft) {
    const blanks = blanksWithinPlace.get(placeKey(getSteps(violation)));
    if (blanks && !known.has(encodeViolation(violation))) suspects.set(violation, blanks);
  }
  return suspects;
}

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
