import type { Document } from "mongodb";
import { matchEach } from "../mongo/server/probe.js";
import type { Reader } from "../mongo/server/reader.js";
import { faultCode } from "../mongo/server/server-error.js";
import { fieldsOf, type QueryClause } from "./clauses.js";
import { partsOf, questionsOf } from "./expr-parts.js";
import type { ClauseVerdict } from "./rule-set.js";

/** Only the fields that the clauses read travel to the server, and into its slow-query log. */
function trimmed(documents: readonly Document[], clauses: readonly QueryClause[]): Document[] {
  const names = new Set(clauses.flatMap(({ filter }) => fieldsOf(filter)).map((field) => field.split(".")[0]));
  if (names.has("")) return [...documents];
  return documents.map((document, position) => {
    const kept = Object.fromEntries(Object.entries(document).filter(([name]) => names.has(name)));
    return names.has("_id") ? kept : { ...kept, _id: position };
  });
}

const halves = <T>(list: readonly T[]) => [list.slice(0, list.length >> 1), list.slice(list.length >> 1)];

const mayThrow = (clauses: readonly QueryClause[]) =>
  clauses.some(({ filter }) => JSON.stringify(filter).includes('"$expr"'));

/** Rejects where the server fails even a probe that cannot throw. */
const checkServer = (reader: Reader) => matchEach(reader, [{ _id: 0 }], [{}]);

/**
 * An `$expr` that throws fails a whole probe, which is then split in halves. An error is a verdict only if it is of
 * that kind, the server answers a probe with no `$expr` in it, and the error then comes again. Any other ends it all.
 */
async function decide(
  reader: Reader,
  clauses: readonly QueryClause[],
  documents: readonly Document[],
  isServerWell: boolean,
): Promise<ClauseVerdict[][]> {
  const isAlone = clauses.length === 1 && documents.length === 1;
  try {
    const filters = clauses.map(({ filter }) => filter);
    const matches = await matchEach(reader, documents, filters);
    return matches.map((positions) => documents.map((_, position) => positions.has(position)));
  } catch (error) {
    if (faultCode(error) === undefined || !mayThrow(clauses)) throw error;
    if (isAlone && isServerWell) return [[{ thrown: (error as Error).message.replace(/^.*:: caused by :: /s, "") }]];
  }
  await checkServer(reader);
  if (isAlone) return decide(reader, clauses, documents, true);
  const verdicts: ClauseVerdict[][] = [];
  if (clauses.length > 1) {
    for (const half of halves(clauses)) verdicts.push(...(await decide(reader, half, documents, true)));
    return verdicts;
  }
  for (const half of halves(documents)) verdicts.push(...(await decide(reader, clauses, half, true)));
  return [verdicts.flat()];
}

/** The verdicts, and in the same probe what the parts of each broken `$expr` come to. */
async function decideWithParts(
  reader: Reader,
  clauses: readonly QueryClause[],
  documents: readonly Document[],
  inOrder: boolean,
): Promise<ClauseVerdict[][]> {
  const questions = clauses.map(({ keyword, filter }) =>
    keyword === "$expr" ? questionsOf(partsOf(filter), inOrder) : [],
  );
  const outputs = questions.map((asked) => Object.fromEntries(asked.map(([, question], at) => [`q${at}`, question])));
  const broken = await matchEach(
    reader,
    documents,
    clauses.map(({ filter }) => ({ $nor: [filter] })),
    undefined,
    outputs,
  );
  return broken.map((answers, index) =>
    documents.map((_, position) => {
      const answer = answers.get(position);
      if (!answer) return true;
      const reached = (questions[index] ?? []).flatMap(([term], at) =>
        answer[`q${at}`] ? [[term, answer[`q${at}`].value] as const] : [],
      );
      return { computed: new Map(reached) };
    }),
  );
}

const ANSWER_TOO_LARGE = 10_334;

/** The server's verdicts, by clause and then by document. `withParts` is for an explanation, and takes `$expr` apart. */
export async function askClauses(
  reader: Reader,
  clauses: readonly QueryClause[],
  given: readonly Document[],
  withParts: boolean,
): Promise<ClauseVerdict[][]> {
  const documents = trimmed(given, clauses);
  if (!withParts || !mayThrow(clauses)) return decide(reader, clauses, documents, false);
  const askParts = (inOrder: boolean) =>
    decideWithParts(reader, clauses, documents, inOrder).catch((error) => {
      if (faultCode(error) === undefined && Number(error?.code) !== ANSWER_TOO_LARGE) throw error;
    });
  const verdicts = await askParts(false);
  if (verdicts) return verdicts;
  await checkServer(reader);
  return (await askParts(true)) ?? decide(reader, clauses, documents, true);
}
