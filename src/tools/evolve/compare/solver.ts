import { ALL_TYPES, type BsonType, isNumberType } from "../../../mongo/bson/type.js";
import { solveArray } from "./arrays.js";
import { appliesTo, holds } from "./evaluate.js";
import type { Formula, Formulas } from "./formula.js";
import { solveNumber } from "./numbers.js";
import { solveObject } from "./objects.js";
import { Demands, firstOf, NONE, type SearchResult, unknown } from "./outcome.js";
import { listedAs, solveOtherScalar, solveString } from "./scalars.js";

/** The plainest first, as the first type that has a value gives the example. */
const TYPES = [
  ...new Set([
    "int",
    "string",
    "double",
    "bool",
    "null",
    "date",
    "objectId",
    "array",
    "object",
    "long",
    "decimal",
    ...ALL_TYPES,
  ]),
] as BsonType[];

/** The question is hard in general. This bounds the work at some seconds, and gives the same answer on any machine. */
const MOST_STEPS = 3_000_000;
const STEPS_PER_SEARCH = 30;

/** One way of keeping the goals, as far as it is chosen: what holds, what does not, and the choices that are open. */
interface Choice {
  readonly truths: Map<Formula, boolean>;
  readonly choices: (readonly Formula[])[];
}

function solveRules(type: BsonType, demands: Demands): SearchResult {
  const [list] = demands.of("kept", "enum");
  const isContainer = type === "array" || type === "object";
  const listed = list && listedAs(type, list.values);
  // Inside a listed object or array, numbers may have other types than those that are written.
  const onlyLists = [...demands.kept, ...demands.broken].every(({ kind }) => kind === "enum");
  if (listed) return demands.pick(listed, !isContainer || onlyLists || listed.length === 0);
  if (isContainer) return type === "array" ? solveArray(demands) : solveObject(demands);
  if (type === "string") return solveString(demands);
  return isNumberType(type) ? solveNumber(type, demands) : solveOtherScalar(type, demands);
}

/** Looks for a value that keeps some formulas: type by type, and choice by choice where a union is in the way. */
export class Solver {
  readonly #solved = new Map<Formula, SearchResult>();
  #steps = 0;

  constructor(private readonly formulas: Formulas) {}

  readonly solve = (goals: readonly Formula[]): SearchResult => {
    const whole = this.formulas.all(goals);
    if (++this.#steps > MOST_STEPS) return unknown("anyOf");
    const outcome =
      this.#solved.get(whole) ??
      firstOf(TYPES, (type) => this.#search(type, { truths: new Map(), choices: [] }, whole));
    this.#solved.set(whole, outcome);
    return outcome;
  };

  /** Takes a formula to be true or false, and tells whether that can be. */
  #assume(type: BsonType, branch: Choice, formula: Formula, truth: boolean): boolean {
    if (formula.kind === "not") return this.#assume(type, branch, formula.inner, !truth);
    if (formula.kind === "type") return formula.types.includes(type) === truth;
    if (!("parts" in formula) && !appliesTo(formula, type)) return truth;
    const known = branch.truths.get(formula);
    if (known !== undefined) return known === truth;
    branch.truths.set(formula, truth);
    if (!("parts" in formula)) return true;
    if ((formula.kind === "and") === truth)
      return formula.parts.every((part) => this.#assume(type, branch, part, truth));
    branch.choices.push(truth ? formula.parts : formula.parts.map((part) => this.formulas.not(part)));
    return true;
  }

  #search(type: BsonType, before: Choice, goal: Formula): SearchResult {
    this.#steps += STEPS_PER_SEARCH + before.truths.size;
    if (this.#steps > MOST_STEPS) return unknown("anyOf");
    const branch = { truths: new Map(before.truths), choices: [...before.choices] };
    if (!this.#assume(type, branch, goal, true)) return NONE;
    const truthOf = (formula: Formula) =>
      formula.kind === "not" ? branch.truths.get(formula.inner) === false : branch.truths.get(formula) === true;
    const open = branch.choices
      .filter((choice) => !choice.some(truthOf))
      .map((choice) => choice.filter((part) => !truthOf(this.formulas.not(part))));
    if (open.some((choice) => choice.length === 0)) return NONE;

    const rules = [...branch.truths].filter(([formula]) => !("parts" in formula));
    const [kept, broken] = [true, false].map((side) =>
      rules.filter(([, truth]) => truth === side).map(([rule]) => rule),
    ) as [Formula[], Formula[]];
    const outcome = solveRules(type, new Demands(kept, broken, this.formulas, this.solve));
    if (outcome === NONE) return NONE;
    // Only a choice that the value does not happen to meet has to be made.
    const unmet =
      outcome.kind === "found" ? open.filter((choice) => !choice.some((part) => holds(part, outcome.value))) : open;
    const [choice] = unmet.toSorted((left, right) => left.length - right.length);
    if (!choice) return outcome;
    const rest = { truths: branch.truths, choices: open.filter((other) => other !== choice) };
    return firstOf(this.#withoutHopeless(choice, kept), (part) => this.#search(type, rest, part));
  }

  /** Leaves out each field that cannot break its new rule. A search for each would go through all the other fields. */
  *#withoutHopeless(choice: readonly Formula[], kept: readonly Formula[]): Generator<Formula> {
    const fields = new Map<string, Formula[]>();
    for (const rule of kept)
      if (rule.kind === "field") fields.set(rule.name, [...(fields.get(rule.name) ?? []), rule.inner]);
    for (const part of choice) {
      const rule = part.kind === "not" && part.inner.kind === "field" ? part.inner : undefined;
      if (!rule || this.solve([...(fields.get(rule.name) ?? []), this.formulas.not(rule.inner)]) !== NONE) yield part;
    }
  }
}
