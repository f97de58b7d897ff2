import type { Formula, RuleOf } from "./formula.js";
import { type Demands, firstOf, LARGEST_SIZE, NONE, type SearchResult, unknown, within } from "./outcome.js";

/** Formulas that the item at an index has to keep, beyond those of the array's rules. */
type Placed = readonly (readonly [index: number, goal: Formula])[];

function fill(demands: Demands, placed: Placed): SearchResult {
  const { formulas, solve } = demands;
  const [isUnique, hasRepeat] = (["kept", "broken"] as const).map((side) => demands.of(side, "unique").length > 0);
  const [least, most] = demands.sizes();
  const length = Math.max(least, hasRepeat ? 2 : 0, ...placed.map(([index]) => index + 1));
  if (length > most) return NONE;
  if (length > (isUnique ? 1000 : LARGEST_SIZE)) return unknown("maxItems");
  const rules = demands.of("kept", "items");
  const goalsAt = (index: number) => [
    ...rules.filter(({ first, last }) => first <= index && index <= last).map(({ inner }) => inner),
    ...placed.filter(([at]) => at === index).map(([, goal]) => goal),
  ];
  const outcomes = Array.from({ length }, (_, index) => solve(goalsAt(index)));
  if (outcomes.includes(NONE)) return NONE;
  const items: unknown[] = [];
  for (const [index, plain] of outcomes.entries()) {
    const outcome =
      isUnique && index > 0 ? solve([...goalsAt(index), formulas.not(formulas.oneOf([...items]))]) : plain;
    if (outcome.kind !== "found") return outcome.kind === "none" ? unknown("uniqueItems") : within("*", outcome);
    items.push(outcome.value);
  }
  // The longer ones are for a repeat, and for an array that an `enum` rules out.
  return demands.pick([items, [...items, items.at(-1) ?? null], [...items, null, null]], false);
}

export function solveArray(demands: Demands): SearchResult {
  const broken = demands.of("broken", "items");
  const edges = [...demands.of("kept", "items"), ...broken].map(({ first, last }) =>
    Number.isFinite(last) ? last + 1 : first,
  );
  // From here on all indexes are alike, and each broken rule needs at most one of them.
  const end = Math.max(0, ...edges) + broken.length;
  const place = ([rule, ...rest]: readonly RuleOf<"items">[], placed: Placed): SearchResult => {
    if (!rule) return fill(demands, placed);
    const length = Math.min(rule.last + 1, end) - rule.first;
    const indexes = Array.from({ length }, (_, offset) => rule.first + offset);
    return firstOf(indexes, (index) => place(rest, [...placed, [index, demands.formulas.not(rule.inner)]]));
  };
  return place(broken, []);
}
