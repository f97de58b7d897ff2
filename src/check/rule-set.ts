import { createHash } from "node:crypto";
import { BSON, type Document } from "mongodb";
import { bytesOf } from "../mongo/bson/lazy.js";
import { valuesAt } from "../mongo/bson/paths.js";
import { typeOf } from "../mongo/bson/type.js";
import type { PatternQuestion } from "../mongo/server/patterns.js";
import { runAndKeep } from "../mongo/work/meter.js";
import { BoundedCache } from "../util/bounded-cache.js";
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
import type { PatternAnswers, PatternVerdicts } from "./run.js";
import { COLLECT_ALL, Run } from "./run.js";
import type { UncheckedRule } from "./violation.js";
import { relocate, type Violation } from "./violation.js";

/** The server's verdict on one clause for one document: `true` where it holds. Where not, it may say more. */
export type ClauseVerdict = boolean | Pick<Violation, "thrown" | "computed">;

/** The verdicts that a check cannot reach by itself. */
export interface Answers {
  readonly patterns: PatternVerdicts;
  clause(clause: QueryClause): ClauseVerdict | undefined;
}

/** What the server has been asked so far. */
export interface ServerAnswers extends Answers {
  readonly patterns: PatternAnswers;
}

export interface Outcome {
  readonly violations: Violation[];
  readonly unchecked: UncheckedRule[];
  readonly questions: readonly PatternQuestion[];
}

const NO_QUESTIONS: readonly PatternQuestion[] = [];

/** A typed validator, ready to check documents. */
export class RuleSet {
  readonly clauses: readonly Clause[];
  /** Every clause that the server decides, those inside `$or` and `$nor` too. */
  readonly queries: readonly QueryClause[];
  readonly #run = new Run();
  readonly #checks = new Map<SchemaClause, SchemaCheck>();

  constructor(readonly validator: Document) {
    this.clauses = splitClauses(validator);
    this.queries = listQueries(this.clauses);
  }

  check(document: Document, answers?: Answers, collecting = COLLECT_ALL): Outcome {
    const unchecked: UncheckedRule[] = [];
    this.#run.collecting = collecting;
    this.#run.patterns.begin(answers?.patterns);
    const violations = this.#checkAll(this.clauses, document, answers, unchecked);
    const open = this.#run.patterns.end();
    if (!open) return { violations, unchecked, questions: NO_QUESTIONS };
    for (const rule of open.unchecked) unchecked.push({ ...rule });
    return { violations, unchecked, questions: open.questions };
  }

  #checkAll(
    clauses: readonly Clause[],
    document: Document,
    answers: Answers | undefined,
    unchecked: UncheckedRule[],
  ): Violation[] {
    let violations: Violation[] | undefined;
    for (const clause of clauses) {
      const found =
        clause.kind === "schema"
          ? this.#checkSchema(clause, document)
          : this.#checkQuery(clause, document, answers, unchecked);
      violations = violations?.concat(found) ?? found;
    }
    return violations ?? [];
  }

  #checkQuery(
    clause: QueryClause,
    document: Document,
    answers: Answers | undefined,
    unchecked: UncheckedRule[],
  ): Violation[] {
    const verdict = answers?.clause(clause);
    if (verdict === undefined) unchecked.push(uncheckedRule(clause));
    if (verdict === undefined || verdict === true) return [];
    const branches = clause.branches?.map((branch) => this.#checkAll(branch, document, answers, unchecked));
    const matchingFilters = listRivalFilters(clause).flatMap((filter, index) =>
      filter.every((inner) => answers?.clause(inner) === true) ? index : [],
    );
    return [{ ...queryViolation(clause, document, verdict), branches, matchingFilters }];
  }

  #checkSchema(clause: SchemaClause, document: Document): Violation[] {
    let check = this.#checks.get(clause);
    if (!check) {
      check = runAndKeep(() => compileSchema(clause.schema, this.#run));
      this.#checks.set(clause, check);
    }
    return clause.location === ROOT_SCHEMA ? check(document) : relocate(check(document), [], clause.location);
  }
}

function uncheckedRule({ keyword, field, location }: QueryClause): UncheckedRule {
  if (field === undefined) return { keyword, schemaPath: location.pointer };
  return { keyword, path: field, schemaPath: location.pointer };
}

function queryViolation(clause: QueryClause, document: Document, verdict: Exclude<ClauseVerdict, true>): Violation {
  const { keyword, field, operand, filter, location, description } = clause;
  const fields = new Map(fieldsOfClauses([clause]).map((name) => [name, name === "" ? [] : valuesAt(document, name)]));
  const values = (field !== undefined && fields.get(field)) || [];
  const value = values.length === 1 ? values[0]?.value : undefined;
  const foundType = value === undefined ? undefined : typeOf(value);
  const { thrown, computed } = verdict || {};
  return {
    keyword,
    steps: field?.split(".") ?? [],
    location,
    operand,
    schema: filter,
    value,
    foundType,
    fields,
    thrown,
    computed,
    description,
  };
}

const byContent = new BoundedCache<RuleSet>(100);
const byIdentity = new WeakMap<Document, RuleSet>();

/** Compiles once for each distinct validator. The validator must be typed, and must not change afterwards. */
export function ruleSetOf(validator: Document): RuleSet {
  let ruleSet = byIdentity.get(validator);
  if (!ruleSet) {
    const digest = createHash("sha256")
      .update(bytesOf(validator) ?? BSON.serialize(validator))
      .digest("base64");
    ruleSet = byContent.getOrCreate(digest, () => new RuleSet(validator));
    byIdentity.set(validator, ruleSet);
  }
  return ruleSet;
}
