import { setImmediate as nextTurn } from "node:timers/promises";
import type { Document } from "mongodb";
import { askPatterns } from "../server/patterns.js";
import { matchEach } from "../server/probe.js";
import type { Reader } from "../server/reader.js";
import { isEvaluationError } from "../server/server-error.js";
import { clockVariableIn, fieldsOf, type QueryClause } from "./clauses.js";
import type { PatternAnswers, PatternQuestion } from "./pattern-judge.js";
import type { ClauseVerdict, Outcome, RuleSet } from "./rule-set.js";

const LONGEST_TURN_MS = 20;

/** Only the fields that the clauses read travel to the server, and into its slow-query log. */
function trimmed(documents: readonly Document[], clauses: readonly QueryClause[]): Document[] {
  const names = new Set(clauses.flatMap(({ filter }) => fieldsOf(filter)).map((field) => field.split(".")[0]));
  if (names.has("")) return [...documents];
  return documents.map((document, position) => {
    const kept = Object.fromEntries(Object.entries(document).filter(([name]) => names.has(name)));
    return names.has("_id") ? kept : { ...kept, _id: position };
  });
}

/** Verdicts by clause and then by document. An `$expr` that throws fails a whole probe, so those are split in halves. */
async function decide(
  reader: Reader,
  clauses: readonly QueryClause[],
  documents: readonly Document[],
): Promise<ClauseVerdict[][]> {
  try {
    const matches = await matchEach(
      reader,
      documents,
      clauses.map(({ filter }) => filter),
    );
    return matches.map((positions) => documents.map((_, position) => positions.has(position)));
  } catch (error) {
    if (!isEvaluationError(error) || !clauses.some(({ filter }) => JSON.stringify(filter).includes('"$expr"')))
      throw error;
    const halves = <T>(list: readonly T[]) => [list.slice(0, list.length >> 1), list.slice(list.length >> 1)];
    if (clauses.length === 1 && documents.length === 1)
      return [[{ thrown: error.message.replace(/^.*:: caused by :: /s, "") }]];
    const verdicts: ClauseVerdict[][] = [];
    if (clauses.length > 1) {
      for (const half of halves(clauses)) verdicts.push(...(await decide(reader, half, documents)));
      return verdicts;
    }
    for (const half of halves(documents)) verdicts.push(...(await decide(reader, clauses, half)));
    return [verdicts.flat()];
  }
}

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

export interface CheckOptions {
  readonly maxPerArray?: number;
  /** Decides a clause that reads the clock, for the document at a position. Without it, the present time is used. */
  readonly clockVerdict?: (clause: QueryClause, position: number) => ClauseVerdict | undefined;
}

/** Checks typed documents, with the server deciding what only it can. A plain `$jsonSchema` sends no command. */
export async function checkOnServer(
  reader: Reader,
  rules: RuleSet,
  documents: readonly Document[],
  { maxPerArray, clockVerdict }: CheckOptions = {},
): Promise<Outcome[]> {
  if (documents.length === 0) return [];
  const queries = clockVerdict ? rules.queries.filter(({ filter }) => !clockVariableIn(filter)) : rules.queries;
  const verdicts = queries.length > 0 ? await decide(reader, queries, trimmed(documents, queries)) : [];
  const verdictsOf = new Map(queries.map((clause, index) => [clause, verdicts[index]]));
  const patterns: PatternAnswers = new Map();
  const outcomes: Outcome[] = [];

  // An answer about a field's name can lead to a pattern for its value, hence the rounds.
  let pending = [...documents.keys()];
  while (pending.length > 0) {
    let turnStart = performance.now();
    for (const position of pending) {
      if (performance.now() - turnStart > LONGEST_TURN_MS) {
        await nextTurn();
        reader.deadline.remainingMS();
        turnStart = performance.now();
      }
      const clause = (query: QueryClause) => verdictsOf.get(query)?.[position] ?? clockVerdict?.(query, position);
      outcomes[position] = rules.check(documents[position] as Document, { patterns, clause }, maxPerArray);
    }
    pending = pending.filter((position) => outcomes[position]?.questions.length);
    const questions = pending.flatMap((position) => outcomes[position]?.questions ?? []);
    if (questions.length > 0) await learnPatterns(reader, questions, patterns);
  }
  return outcomes;
}
