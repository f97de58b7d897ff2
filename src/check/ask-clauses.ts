// Asks the server which documents meet which query operators. A probe is an aggregation over documents that we send.

import type { Document } from "mongodb";
import { bisect, bisectFailed } from "../mongo/server/bisect.js";
import { matchEach } from "../mongo/server/probe.js";
import type { Reader } from "../mongo/server/reader.js";
import { ANSWER_TOO_LARGE, faultCode, faultText } from "../mongo/server/server-error.js";
import { forQuery } from "../schema/for-query.js";
import { listQueriedFields, type QueryClause } from "./clauses.js";
import { listQuestions, parseExpr, type Term } from "./expr-parts.js";
import type { ClauseVerdict } from "./rule-set.js";

/** Only the fields that the clauses read travel to the server. */
function trimDocuments(documents: readonly Document[], clauses: readonly QueryClause[]): Document[] {
  const names = new Set(clauses.flatMap(({ filter }) => listQueriedFields(filter)).map((field) => field.split(".")[0]));
  if (names.has("")) return [...documents];
  return documents.map((document, position) => {
    const kept = Object.fromEntries(Object.entries(document).filter(([name]) => names.has(name)));
    return names.has("_id") ? kept : { ...kept, _id: position };
  });
}

const mayThrow = (clauses: readonly QueryClause[]) =>
  clauses.some(({ filter }) => JSON.stringify(filter).includes('"$expr"'));

/** Rejects where the server fails even a probe that cannot throw. */
const checkServer = (reader: Reader) => matchEach(reader, [{ _id: 0 }], [{}]);

/**
 * An `$expr` that throws fails the whole probe, which is then split in halves to find the clause and the document. The
 * error counts as a verdict only if the server still answers a harmless probe and then gives the error again. Any other
 * error rejects.
 */
async function askVerdicts(
  reader: Reader,
  clauses: readonly QueryClause[],
  documents: readonly Document[],
  isServerChecked: boolean,
): Promise<ClauseVerdict[][]> {
  const ask = async (asked: readonly QueryClause[], about: readonly Document[]) => {
    const filters = asked.map(({ filter }) => forQuery(filter));
    const matches = await matchEach(reader, about, filters);
    return matches.map((positions) => about.map((_, position) => positions.has(position)));
  };
  const isThrownBy = async (asked: readonly QueryClause[], error: unknown, willSplit: boolean) => {
    if (faultCode(error) === undefined || !mayThrow(asked)) return false;
    if (willSplit) await checkServer(reader);
    return true;
  };
  const askOneClause = async (clause: QueryClause, failure: unknown): Promise<ClauseVerdict[]> => {
    const isFirstFailure = !isServerChecked && clauses.length === 1 && documents.length === 1;
    if (isFirstFailure) {
      await checkServer(reader);
      return (await askVerdicts(reader, clauses, documents, true)).flat();
    }
    return bisectFailed<Document, ClauseVerdict>(documents, failure, {
      ask: async (some) => (await ask([clause], some)).flat(),
      isCausedByItem: (error, some) => isThrownBy([clause], error, some.length > 1),
      answerFor: (_, error) => ({ thrown: faultText(error) }),
    });
  };
  return bisect<QueryClause, ClauseVerdict[]>(clauses, {
    ask: (some) => ask(some, documents),
    isCausedByItem: (error, some) => isThrownBy(some, error, some.length > 1),
    answerFor: askOneClause,
  });
}

/** The verdicts, and from the same probe the value of each part of a broken `$expr`. */
async function askVerdictsAndParts(
  reader: Reader,
  clauses: readonly QueryClause[],
  documents: readonly Document[],
  inOrder: boolean,
): Promise<ClauseVerdict[][]> {
  const questions = clauses.map(({ keyword, filter }) =>
    keyword === "$expr" ? listQuestions(parseExpr(filter), inOrder) : [],
  );
  const outputs = questions.map((asked) => Object.fromEntries(asked.map(([, question], at) => [`q${at}`, question])));
  const negated = clauses.map(({ filter }) => ({ $nor: [forQuery(filter)] }));
  const broken = await matchEach(reader, documents, negated, undefined, outputs);
  return broken.map((answers, index) =>
    documents.map((_, position) => {
      const answer = answers.get(position);
      if (!answer) return true;
      const computed = new Map<Term, unknown>();
      for (const [at, [term]] of (questions[index] ?? []).entries())
        if (answer[`q${at}`]) computed.set(term, answer[`q${at}`].value);
      return { computed };
    }),
  );
}

/** The server's verdicts, by clause and then by document. `withParts` is for an explanation, and takes `$expr` apart. */
export async function askClauses(
  reader: Reader,
  clauses: readonly QueryClause[],
  given: readonly Document[],
  withParts: boolean,
): Promise<ClauseVerdict[][]> {
  const documents = await reader.deadline.step(() => trimDocuments(given, clauses));
  if (!withParts || !mayThrow(clauses)) return askVerdicts(reader, clauses, documents, false);
  const askParts = (inOrder: boolean) =>
    askVerdictsAndParts(reader, clauses, documents, inOrder).catch((error) => {
      if (faultCode(error) === undefined && Number(error?.code) !== ANSWER_TOO_LARGE) throw error;
    });
  const verdicts = await askParts(false);
  if (verdicts) return verdicts;
  // A part has thrown, perhaps because it relies on an earlier one. So each is now computed only where it is reached.
  await checkServer(reader);
  return (await askParts(true)) ?? askVerdicts(reader, clauses, documents, true);
}
