import type { Document } from "mongodb";
import { askPatterns, type PatternQuestion } from "../mongo/server/patterns.js";
import type { Reader } from "../mongo/server/reader.js";
import { spend } from "../mongo/work/meter.js";
import { askClauses } from "./ask-clauses.js";
import { findClockVariable, type QueryClause } from "./clauses.js";
import type { ClauseVerdict, Outcome, RuleSet } from "./rule-set.js";
import type { PatternAnswers } from "./run.js";
import { type Violation, withBranches } from "./violation.js";

/** Once the documents of one check hold this many violations, each later document keeps only its share. */
const MOST_VIOLATIONS_HELD = 10_000;

/** About the work of sending one text to the server, and of reading the answer. */
const TICKS_PER_QUESTION = 50;

async function learnPatterns(reader: Reader, asked: PatternQuestion[], answers: PatternAnswers): Promise<void> {
  const distinct = new Map(asked.map((question) => [`${question.pattern}\0${question.text}`, question]));
  const questions = [...distinct.values()];
  const verdicts = await askPatterns(reader, questions);
  for (const [index, { pattern, text }] of questions.entries()) {
    answers.set(pattern, (answers.get(pattern) ?? new Map()).set(text, verdicts[index]));
  }
}

type VerdictLookup = (clause: QueryClause, position: number) => ClauseVerdict | undefined;

export interface ServerCheckOptions {
  /** See `Collecting`. Default: every violation is kept. */
  readonly mostPerLoop?: number;
  /** Also ask for the value of each part of a broken `$expr`, which a message shows. */
  readonly withParts?: boolean;
  /** A verdict that overrules the server's answer, for the document at a position. */
  readonly knownVerdict?: VerdictLookup;
  /** Decides a clause that reads the clock, for the document at a position. Without it, the present time is used. */
  readonly clockVerdict?: VerdictLookup;
}

/** Asks the server about each query operator. The result looks up a verdict by clause and document. */
async function fetchVerdicts(
  reader: Reader,
  rules: RuleSet,
  documents: readonly Document[],
  { withParts = false, knownVerdict, clockVerdict }: ServerCheckOptions,
): Promise<VerdictLookup> {
  const queries = clockVerdict ? rules.queries.filter(({ filter }) => !findClockVariable(filter)) : rules.queries;
  const mustAsk = documents.length > 0 && queries.length > 0;
  const answers = mustAsk ? await askClauses(reader, queries, documents, withParts) : [];
  const verdicts = new Map(queries.map((clause, index) => [clause, answers[index]]));
  return (clause, position) =>
    knownVerdict?.(clause, position) ?? verdicts.get(clause)?.[position] ?? clockVerdict?.(clause, position);
}

/** Checks typed documents, with the server deciding what only it can. A plain `$jsonSchema` sends no command. */
export async function checkOnServer(
  reader: Reader,
  rules: RuleSet,
  documents: readonly Document[],
  options: ServerCheckOptions = {},
): Promise<Outcome[]> {
  const { mostPerLoop = Number.POSITIVE_INFINITY } = options;
  const getVerdict = await fetchVerdicts(reader, rules, documents, options);
  const patterns: PatternAnswers = new Map();
  const outcomes: Outcome[] = [];
  let share = mostPerLoop;
  if (Number.isFinite(mostPerLoop)) share = Math.min(mostPerLoop, Math.ceil(MOST_VIOLATIONS_HELD / documents.length));

  // A document with questions about patterns is checked again with the answers. That can raise new questions, as when a
  // field's name matches and its value has a pattern too.
  for (;;) {
    const questions: PatternQuestion[] = [];
    let violationsHeld = 0;
    for (const [position, document] of documents.entries()) {
      if (outcomes[position]?.questions.length === 0) continue;
      const answers = { patterns, clause: (query: QueryClause) => getVerdict(query, position) };
      const limits = { mostPerLoop: violationsHeld < MOST_VIOLATIONS_HELD ? mostPerLoop : share, countsRest: true };
      const outcome = await reader.deadline.step(() => {
        const found = rules.check(document, answers, limits);
        spend((questions.length + found.questions.length) * TICKS_PER_QUESTION);
        violationsHeld += withBranches(found.violations).length;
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
