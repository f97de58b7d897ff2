import type { Document } from "mongodb";
import { matchEach } from "../server/probe.js";
import type { Reader } from "../server/reader.js";
import { faultCode } from "../server/server-error.js";
import { fieldsOf, type QueryClause } from "./clauses.js";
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
  await matchEach(reader, [{ _id: 0 }], [{}]);
  if (isAlone) return decide(reader, clauses, documents, true);
  const verdicts: ClauseVerdict[][] = [];
  if (clauses.length > 1) {
    for (const half of halves(clauses)) verdicts.push(...(await decide(reader, half, documents, true)));
    return verdicts;
  }
  for (const half of halves(documents)) verdicts.push(...(await decide(reader, clauses, half, true)));
  return [verdicts.flat()];
}

/** The server's verdicts, by clause and then by document. */
export function askClauses(
  reader: Reader,
  clauses: readonly QueryClause[],
  documents: readonly Document[],
): Promise<ClauseVerdict[][]> {
  return decide(reader, clauses, trimmed(documents, clauses), false);
}
