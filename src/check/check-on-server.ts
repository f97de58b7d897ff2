import { setImmediate as nextTurn } from "node:timers/promises";
import type { Document } from "mongodb";
import type { PatternQuestion } from "../mongo/server/patterns.js";
import { askPatterns } from "../mongo/server/patterns.js";
import type { Reader } from "../mongo/server/reader.js";
import { askClauses } from "./ask-clauses.js";
import { clockVariableIn, type QueryClause } from "./clauses.js";
import type { PatternAnswers } from "./pattern-judge.js";
import type { ClauseVerdict, Outcome, RuleSet } from "./rule-set.js";
import { TurnOver } from "./run.js";
import type { Violation } from "./violation.js";

/** For this long at a time, checks may keep the event loop. */
export const LONGEST_TURN_MS = 10;

async function learnPatterns(
  reader: Reader,
  asked: readonly PatternQuestion[],
  answers: PatternAnswers,
): Promise<void> {
  const distinct = new Map(asked.map((question) => [`${question.pattern}\0${question.text}`, question]));
  const questions = [...distinct.values()];
  const verdicts = await askPatterns(reader, questions);
  for (const [index, { pattern, text }] of questions.entries()) {
    answers.set(pattern, (answers.get(pattern) ?? new Map()).set(text, verdicts[index]));
  }
}

export interface ServerCheckOptions {
  readonly maxPerArray?: number;
  /** Also learn what the parts of a broken `$expr` come to. */
  readonly withParts?: boolean;
  /** A verdict that comes before the probe's, for the document at a position. */
  readonly knownVerdict?: (clause: QueryClause, position: number) => ClauseVerdict | undefined;
  /** Decides a clause that reads the clock, for the document at a position. Without it, the present time is used. */
  readonly clockVerdict?: (clause: QueryClause, position: number) => ClauseVerdict | undefined;
}

/** Checks typed documents, with the server deciding what only it can. A plain `$jsonSchema` sends no command. */
export async function checkOnServer(
  reader: Reader,
  rules: RuleSet,
  documents: readonly Document[],
  { maxPerArray, withParts = false, knownVerdict, clockVerdict }: ServerCheckOptions = {},
): Promise<Outcome[]> {
  if (documents.length === 0) return [];
  const queries = clockVerdict ? rules.queries.filter(({ filter }) => !clockVariableIn(filter)) : rules.queries;
  const verdicts = queries.length > 0 ? await askClauses(reader, queries, documents, withParts) : [];
  const verdictsOf = new Map(queries.map((clause, index) => [clause, verdicts[index]]));
  const patterns: PatternAnswers = new Map();
  const outcomes: Outcome[] = [];

  // An answer about a field's name can lead to a pattern for its value, hence the rounds.
  let turnStart = performance.now();
  let pending = [...documents.keys()];
  while (pending.length > 0) {
    for (const position of pending) {
      const clause = (query: QueryClause) =>
        knownVerdict?.(query, position) ?? verdictsOf.get(query)?.[position] ?? clockVerdict?.(query, position);
      let outcome: Outcome | undefined;
      while (!outcome) {
        if (performance.now() - turnStart > LONGEST_TURN_MS) {
          await nextTurn();
          reader.deadline.remainingMS();
          turnStart = performance.now();
        }
        try {
          outcome = rules.check(documents[position] as Document, { patterns, clause }, maxPerArray, LONGEST_TURN_MS);
        } catch (error) {
          if (!(error instanceof TurnOver)) throw error;
        }
      }
      outcomes[position] = outcome;
    }
    pending = pending.filter((position) => outcomes[position]?.questions.length);
    const questions = pending.flatMap((position) => outcomes[position]?.questions ?? []);
    if (questions.length > 0) await learnPatterns(reader, questions, patterns);
  }
  return outcomes;
}

export async function violationsOnServer(
  reader: Reader,
  rules: RuleSet,
  documents: readonly Document[],
): Promise<Violation[][]> {
  return (await checkOnServer(reader, rules, documents)).map(({ violations }) => violations);
}
