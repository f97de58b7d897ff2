import type { Document } from "mongodb";
import type { PatternQuestion } from "../mongo/server/patterns.js";
import { askPatterns } from "../mongo/server/patterns.js";
import type { Reader } from "../mongo/server/reader.js";
import { spend } from "../mongo/work/meter.js";
import { askClauses } from "./ask-clauses.js";
import { findClockVariable, type QueryClause } from "./clauses.js";
import type { ClauseVerdict, Outcome, RuleSet } from "./rule-set.js";
import type { PatternAnswers } from "./run.js";
import { type Violation, withBranches } from "./violation.js";

/** Once the documents of one check hold this many violations, each further one keeps only its share of that number. */
const MOST_VIOLATIONS_HELD = 10_000;

/** About the work of sending one text to the server, and of reading the answer. */
const TICKS_PER_QUESTION = 50;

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
  /** See `Collecting`. Default: every violation is kept. */
  readonly mostPerLoop?: number;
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
  { mostPerLoop = Number.POSITIVE_INFINITY, withParts = false, knownVerdict, clockVerdict }: ServerCheckOptions = {},
): Promise<Outcome[]> {
  const verdicts = new Map<QueryClause, readonly ClauseVerdict[] | undefined>();
  if (documents.length > 0 && rules.queries.length > 0) {
    const queries = clockVerdict ? rules.queries.filter(({ filter }) => !findClockVariable(filter)) : rules.queries;
    const answers = queries.length > 0 ? await askClauses(reader, queries, documents, withParts) : [];
    for (const [index, clause] of queries.entries()) verdicts.set(clause, answers[index]);
  }
  const patterns: PatternAnswers = new Map();
  const outcomes: Outcome[] = [];
  const share = Number.isFinite(mostPerLoop) ? Math.ceil(MOST_VIOLATIONS_HELD / documents.length) : mostPerLoop;

  // An answer about a field's name can lead to a pattern for its value, hence the rounds.
  for (;;) {
    const questions: PatternQuestion[] = [];
    let held = 0;
    for (let position = 0; position < documents.length; position++) {
      if (outcomes[position]?.questions.length === 0) continue;
      const clause = (query: QueryClause) =>
        knownVerdict?.(query, position) ?? verdicts.get(query)?.[position] ?? clockVerdict?.(query, position);
      const most = held < MOST_VIOLATIONS_HELD ? mostPerLoop : Math.min(mostPerLoop, share);
      const outcome = await reader.deadline.step(() => {
        const found = rules.check(
          documents[position] as Document,
          { patterns, clause },
          { mostPerLoop: most, countsRest: true },
        );
        spend((questions.length + found.questions.length) * TICKS_PER_QUESTION);
        held += withBranches(found.violations).length;
        return found;
      });
      outcomes[position] = outcome;
      for (const question of outcome.questions) questions.push(question);
    }
    if (questions.length === 0) return outcomes;
    await learnPatterns(reader, questions, patterns);
  }
}

export async function violationsOnServer(
  reader: Reader,
  rules: RuleSet,
  documents: readonly Document[],
): Promise<Violation[][]> {
  return (await checkOnServer(reader, rules, documents)).map(({ violations }) => violations);
}
