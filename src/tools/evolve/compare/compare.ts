import { type Document, ObjectId } from "mongodb";
import { type Clause, listQueriedFields, type QueryClause, splitClauses } from "../../../check/clauses.js";
import { type Outcome as Checked, getRuleSet, type ServerAnswers } from "../../../check/rule-set.js";
import type { Violation } from "../../../check/violation.js";
import { valueAt } from "../../../mongo/bson/fields.js";
import { typeOf } from "../../../mongo/bson/type.js";
import { asSent } from "../../../mongo/bson/typed.js";
import { holds, matches, type Truth } from "./evaluate.js";
import { exprHolds } from "./expressions.js";
import { type Formula, Formulas } from "./formula.js";
import { NONE, type SearchResult, unknown } from "./outcome.js";
import { QueryFormulas } from "./queries.js";
import { Solver } from "./solver.js";

export type Comparison =
  | { readonly verdict: "safe" }
  | { readonly verdict: "breaking"; readonly example: Document; readonly violations: readonly Violation[] }
  | { readonly verdict: "unknown"; readonly undecided: { path: string; keyword: string } };

const MOST_EXAMPLES_TRIED = 200;

const isQuery = (clause: Clause): clause is QueryClause => clause.kind === "query";
const isExpr = (clause: Clause): clause is QueryClause => isQuery(clause) && clause.keyword === "$expr";

class Comparer {
  readonly #formulas = new Formulas();
  readonly #solver = new Solver(this.#formulas);
  readonly #queries: QueryFormulas;
  readonly #old: readonly Clause[];
  /** Every stored document has an `_id`, and some types cannot be one. */
  readonly #stored: Formula;
  readonly #mayAccept: readonly Formula[];

  constructor(
    private readonly before: Document,
    private readonly after: Document,
    private readonly isCollated: boolean,
  ) {
    const formulas = this.#formulas;
    this.#queries = new QueryFormulas(formulas, isCollated);
    this.#old = splitClauses(before);
    const document = formulas.type("object");
    const withId = formulas.all([
      document,
      formulas.has("_id"),
      formulas.field("_id", formulas.not(formulas.type("array", "regex", "undefined"))),
    ]);
    this.#mayAccept = this.#old.map((old) => formulas.not(this.#queries.of(old).fails));
    // A closed schema that forgets `_id` accepts nothing, and every change to it would be called safe.
    this.#stored = this.#solver.solve([withId, ...this.#mayAccept]) === NONE ? document : withId;
  }

  compare(): Comparison {
    let undecided: SearchResult = NONE;
    for (const clause of splitClauses(this.after)) {
      const proof = this.#prove(clause);
      if (proof === NONE) continue;
      const example = this.#exampleFor(clause);
      if (example) return { verdict: "breaking", example, violations: this.#check(this.after, example).violations };
      if (undecided === NONE) undecided = this.#obstacle(clause, proof);
    }
    if (undecided.kind !== "unknown") return { verdict: "safe" };
    return { verdict: "unknown", undecided: { path: undecided.steps.join("."), keyword: undecided.keyword } };
  }

  /** Looks among all the documents that the old validator may accept for one that this clause may refuse. */
  #prove(clause: Clause): SearchResult {
    const formulas = this.#formulas;
    if (isQuery(clause) && this.#old.some((old) => isQuery(old) && this.#queries.implies(old, clause))) return NONE;
    return this.#solver.solve([this.#stored, ...this.#mayAccept, formulas.not(this.#queries.of(clause).matches)]);
  }

  /** Where the search did not give up, a document was found that a rule which we cannot follow may rule out. */
  #obstacle(clause: Clause, proof: SearchResult): SearchResult {
    if (!isQuery(clause) && proof.kind === "unknown") return proof;
    const query = [clause, ...this.#old].find(
      (one) =>
        isQuery(one) &&
        (proof.kind !== "found" || one === clause || this.#verdict(one, proof.value as Document) !== true),
    );
    return query && isQuery(query) ? unknown(query.keyword, query.field?.split(".")) : unknown("$jsonSchema");
  }

  #verdict(clause: QueryClause, document: Document): Truth {
    if (clause.keyword === "$expr") return this.isCollated ? undefined : exprHolds(clause.operand, document);
    const sides = this.#queries.of(clause);
    if (holds(sides.matches, document)) return true;
    return holds(sides.fails, document) ? false : undefined;
  }

  #check(validator: Document, document: Document): Checked {
    const answers: ServerAnswers = { patterns: new Map(), clause: (clause) => this.#verdict(clause, document) };
    const { questions } = getRuleSet(validator).check(document, answers);
    for (const { pattern, text } of questions) {
      if (matches(pattern, text))
        answers.patterns.set(pattern, (answers.patterns.get(pattern) ?? new Map()).set(text, true));
    }
    return getRuleSet(validator).check(document, answers);
  }

  /** The search may have passed over a rule, so the checker that explains refusals has the last word. */
  #isExample(document: Document): boolean {
    const { violations, unchecked } = this.#check(this.before, document);
    if (violations.length + unchecked.length > 0) return false;
    const refusal = this.#check(this.after, document);
    return refusal.violations.length > 0 && refusal.questions.length === 0;
  }

  #exampleFor(clause: Clause): Document | undefined {
    const formulas = this.#formulas;
    const accepted = this.#queries.all(this.#old.filter((old) => !isExpr(old))).matches;
    const goals = [this.#stored, accepted, ...(isExpr(clause) ? [] : [this.#queries.of(clause).fails])];
    const read = [...new Set([clause, ...this.#old].filter(isExpr).flatMap(({ filter }) => listQueriedFields(filter)))];
    const generated = formulas.field("_id", formulas.type("objectId"));
    const present = read.map((path) => formulas.having(path, formulas.always));
    const waiting = [[generated, ...present], [generated], present, []];
    const tried = new Set<Formula>();
    for (const extra of waiting) {
      const goal = formulas.all([...goals, ...extra]);
      const outcome = tried.has(goal) || tried.size >= MOST_EXAMPLES_TRIED ? NONE : this.#solver.solve([goal]);
      tried.add(goal);
      if (outcome.kind !== "found") continue;
      const example = asSent(outcome.value as Document);
      if (this.#isExample(example)) return this.#withoutNeedlessId(example);
      waiting.push(...this.#variations(example, read).map((variation) => [...extra, variation]));
    }
    return undefined;
  }

  /** An `$expr` is only tested, so each field that it reads is given another value, or the type of another. */
  #variations(document: Document, paths: readonly string[]): Formula[] {
    const formulas = this.#formulas;
    const values = paths.map((path) => valueAt(document, path.split(".")));
    const types = new Set(values.filter((value) => value !== undefined).map(typeOf));
    return paths.flatMap((path, index) => {
      const value = values[index];
      const retyped = [...types].filter((type) => type !== typeOf(value)).map((type) => formulas.type(type));
      return [value === undefined ? formulas.always : formulas.not(formulas.oneOf([value])), ...retyped].map((wanted) =>
        formulas.having(path, wanted),
      );
    });
  }

  #withoutNeedlessId(example: Document): Document {
    const { _id, ...rest } = example;
    return this.#isExample(rest) && this.#isExample({ _id: new ObjectId(), ...rest }) ? rest : example;
  }
}

/** Whether one typed validator accepts all that another does. Both must be ones that a server takes. */
export const compareValidators = (before: Document, after: Document, isCollated = false): Comparison =>
  new Comparer(before, after, isCollated).compare();
