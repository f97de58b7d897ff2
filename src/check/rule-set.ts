import { createHash } from "node:crypto";
import { BSON, type Document } from "mongodb";
import { valuesAt } from "../mongo/bson/fields.js";
import { getBytes } from "../mongo/bson/lazy.js";
import { typeOf } from "../mongo/bson/type.js";
import type { PatternQuestion } from "../mongo/server/patterns.js";
import { runAndKeep } from "../mongo/work/meter.js";
import { BoundedCache } from "../util/bounded-cache.js";
import { getOrCreate, memoize } from "../util/memoize.js";
import { compileSchema, type SchemaCheck } from "./ajv/compile-schema.js";
import {
  type Clause,
  fieldsOfClauses,
  listQueries,
  listRivalFilters,
  type QueryClause,
  type SchemaClause,
  splitClauses,
} from "./clauses.js";
import { ROOT_SCHEMA } from "./location.js";
import { CheckState, COLLECT_ALL, getPattern, type PatternAnswers, type PatternVerdicts } from "./run.js";
import { relocate, type UncheckedRule, type Violation } from "./violation.js";

/** The server's verdict on one clause for one document: `true` where it holds, else `false` or details. */
export type ClauseVerdict = boolean | Pick<Violation, "thrown" | "computed">;

/** The verdicts that a check cannot reach by itself. */
export interface Answers {
  readonly patterns: PatternVerdicts;
  clause(clause: QueryClause): ClauseVerdict | undefined;
}

/** Answers to which their owner can add more verdicts on patterns. */
export interface ServerAnswers extends Answers {
  readonly patterns: PatternAnswers;
}

/** The answers for a check with no server: a pattern gets a verdict only where a server would surely give the same. */
export function createSureAnswers(): Answers {
  const getVerdicts = (source: string) => ({ get: (text: string) => getPattern(source).testAsServer(text) });
  return { patterns: { get: getVerdicts }, clause: () => undefined };
}

export interface Outcome {
  readonly violations: Violation[];
  readonly unchecked: UncheckedRule[];
  /** The matches that only the server can decide. */
  readonly questions: readonly PatternQuestion[];
}

interface CheckInput {
  readonly document: Document;
  readonly answers: Answers | undefined;
  /** Collects the rules for which there is no verdict. */
  readonly unchecked: UncheckedRule[];
}

/** A typed validator, ready to check documents. */
export class RuleSet {
  readonly clauses: readonly Clause[];
  /** Every clause that the server decides, those inside `$or` and `$nor` too. */
  readonly queries: readonly QueryClause[];
  readonly #state = new CheckState();
  readonly #checks = new Map<SchemaClause, SchemaCheck>();

  constructor(readonly validator: Document) {
    this.clauses = splitClauses(validator);
    this.queries = listQueries(this.clauses);
  }

  check(document: Document, answers?: Answers, collecting = COLLECT_ALL): Outcome {
    const unchecked: UncheckedRule[] = [];
    this.#state.collecting = collecting;
    this.#state.patterns.begin(answers?.patterns);
    const violations = this.#checkClauses(this.clauses, { document, answers, unchecked });
    const open = this.#state.patterns.end();
    for (const rule of open?.unchecked ?? []) unchecked.push({ ...rule });
    return { violations, unchecked, questions: open?.questions ?? [] };
  }

  #checkClauses(clauses: readonly Clause[], input: CheckInput): Violation[] {
    let violations: Violation[] = [];
    for (const clause of clauses) {
      const found =
        clause.kind === "schema" ? this.#checkSchema(clause, input.document) : this.#checkQuery(clause, input);
      violations = violations.length === 0 ? found : violations.concat(found);
    }
    return violations;
  }

  #checkQuery(clause: QueryClause, input: CheckInput): Violation[] {
    const { document, answers, unchecked } = input;
    const verdict = answers?.clause(clause);
    if (verdict === undefined) unchecked.push(uncheckedRule(clause));
    if (verdict === undefined || verdict === true) return [];
    const { thrown, computed } = verdict || {};
    const branches = clause.branches?.map((branch) => this.#checkClauses(branch, input));
    const matchingFilters: number[] = [];
    for (const [index, filter] of listRivalFilters(clause).entries())
      if (filter.every((inner) => answers?.clause(inner) === true)) matchingFilters.push(index);
    return [{ ...queryViolation(clause, document), thrown, computed, branches, matchingFilters }];
  }

  #checkSchema(clause: SchemaClause, document: Document): Violation[] {
    const check = getOrCreate(this.#checks, clause, () => runAndKeep(() => compileSchema(clause.schema, this.#state)));
    return clause.location === ROOT_SCHEMA ? check(document) : relocate(check(document), [], clause.location);
  }
}

function uncheckedRule({ keyword, field, location }: QueryClause): UncheckedRule {
  if (field === undefined) return { keyword, schemaPath: location.pointer };
  return { keyword, path: field, schemaPath: location.pointer };
}

function queryViolation(clause: QueryClause, document: Document): Violation {
  const { keyword, field, operand, filter, location, description } = clause;
  const fields = new Map(fieldsOfClauses([clause]).map((name) => [name, name === "" ? [] : valuesAt(document, name)]));
  const violation = { keyword, steps: [], location, operand, schema: filter, fields, description };
  if (field === undefined) return violation;
  // A dotted name can reach several values through an array, and then none of them is the violation's own.
  const values = fields.get(field) ?? [];
  const value = values.length === 1 ? values[0]?.value : undefined;
  return { ...violation, steps: field.split("."), value, foundType: value === undefined ? undefined : typeOf(value) };
}

const byContent = new BoundedCache<RuleSet>(100);

/** Compiles once for each distinct validator. The validator must be typed, and must not change afterwards. */
export const getRuleSet = memoize((validator: Document): RuleSet => {
  const bytes = getBytes(validator) ?? BSON.serialize(validator);
  return getOrCreate(byContent, createHash("sha256").update(bytes).digest("base64"), () => new RuleSet(validator));
});
