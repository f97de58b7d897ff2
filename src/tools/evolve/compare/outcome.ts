import type { Steps } from "../../../mongo/bson/fields.js";
import { holds, type Truth } from "./evaluate.js";
import type { Formula, Formulas, RuleOf, ValueRule } from "./formula.js";

/** A value that keeps some formulas, the proof that there is none, or the rule at which the search gave up. */
export type SearchResult =
  | { readonly kind: "found"; readonly value: unknown }
  | { readonly kind: "none" }
  | { readonly kind: "unknown"; readonly steps: Steps; readonly keyword: string };

export const NONE: SearchResult = { kind: "none" };
const found = (value: unknown): SearchResult => ({ kind: "found", value });
export const unknown = (keyword: string, steps: Steps = []): SearchResult => ({ kind: "unknown", steps, keyword });

export const within = (step: string, outcome: SearchResult): SearchResult =>
  outcome.kind === "unknown" ? unknown(outcome.keyword, [step, ...outcome.steps]) : outcome;

/** The first value that any of the ways gives. There is none only where no way has one. */
export function firstOf<Way>(ways: Iterable<Way>, attempt: (way: Way) => SearchResult): SearchResult {
  let result = NONE;
  for (const way of ways) {
    const outcome = attempt(way);
    if (outcome.kind === "found") return outcome;
    if (result.kind === "none") result = outcome;
  }
  return result;
}

/** Rules for one value of one type, with no choice left among them. */
export class Demands {
  constructor(
    readonly kept: readonly Formula[],
    readonly broken: readonly Formula[],
    readonly formulas: Formulas,
    /** Finds a value for a field or an item. */
    readonly solve: (goals: readonly Formula[]) => SearchResult,
  ) {}

  of<Kind extends ValueRule["kind"]>(side: "kept" | "broken", ...kinds: Kind[]): RuleOf<Kind>[] {
    return this[side].filter((rule): rule is RuleOf<Kind> => kinds.includes(rule.kind as Kind));
  }

  /** A rule that this value does not meet, or a pattern that only a server could tell it to meet. */
  missedBy(value: unknown): Formula | undefined {
    const misses = (wanted: Truth) => (rule: Formula) => {
      const truth = holds(rule, value);
      return truth === undefined ? rule.kind === "pattern" : truth !== wanted;
    };
    return this.broken.find(misses(false)) ?? this.kept.find(misses(true));
  }

  /** The first candidate that meets all the rules. With `isComplete`, the candidates stand for every value. */
  pick(candidates: Iterable<unknown>, isComplete: boolean): SearchResult {
    let missed: Formula | undefined;
    let isSure = isComplete;
    for (const value of candidates) {
      const rule = this.missedBy(value);
      if (!rule) return found(value);
      missed ??= rule;
      isSure &&= holds(rule, value) !== undefined;
    }
    return isSure ? NONE : unknown((missed ?? this.broken[0] ?? this.kept[0])?.keyword ?? "bsonType");
  }

  /** The least and the most that a length or a count may be. */
  sizes(): [least: number, most: number] {
    let [least, most] = [0, Number.POSITIVE_INFINITY];
    for (const rule of this.of("kept", "size"))
      [least, most] = [Math.max(least, rule.least), Math.min(most, rule.most)];
    for (const rule of this.of("broken", "size")) {
      if (Number.isFinite(rule.most)) least = Math.max(least, rule.most + 1);
      else most = Math.min(most, rule.least - 1);
    }
    return [least, most];
  }
}

/** An example is to be small. */
export const LARGEST_SIZE = 100_000;
