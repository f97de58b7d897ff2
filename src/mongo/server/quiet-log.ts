import type { Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import { faultCode, INVALID_PATTERN } from "./server-error.js";

// mongod logs the error of each `find` and `aggregate` that fails while it runs, and that text can quote a stored value:
// "Failed to parse number 'abc'". It does not log one that is met under `explain`. So what may throw runs there first.

/** The operators of an expression that take any values. */
const NEVER_THROW = new Set("$and $or $not $cond $ifNull $eq $ne $gt $gte $lt $lte $cmp $type $isArray".split(" "));

export function expressionMayThrow(expression: unknown): boolean {
  if (Array.isArray(expression)) return expression.some(expressionMayThrow);
  if (!isDocument(expression) || "$literal" in expression) return false;
  return Object.entries(expression).some(
    ([name, operand]) => (name.startsWith("$") && !NEVER_THROW.has(name)) || expressionMayThrow(operand),
  );
}

/** Whether some document could make this filter throw. Of the query operators, only `$expr` can. */
export function filterMayThrow(filter: Document): boolean {
  const { $expr, $and, $or, $nor } = filter;
  return expressionMayThrow($expr) || [$and, $or, $nor].flat().filter(isDocument).some(filterMayThrow);
}

export const stagesMayThrow = (stages: readonly Document[]): boolean =>
  stages.some(({ $match }) => $match === undefined || filterMayThrow($match));

/** The command that runs another one to its end, and gives figures in the place of its results. */
export const toDryRun = (command: Document): Document => ({ explain: command, verbosity: "executionStats" });

/** Each shard has a report of its own, at a place that differs between collections and views. */
function reportsFailure(reply: unknown): boolean {
  if (Array.isArray(reply)) return reply.some(reportsFailure);
  return isDocument(reply) && (reply.executionSuccess === false || Object.values(reply).some(reportsFailure));
}

/** Whether a filter throws on a stored document. `send` runs a command on the collection's database. */
export async function throwsOnStored(
  collectionName: string,
  filter: Document,
  send: (command: Document) => Promise<Document>,
): Promise<boolean> {
  if (!filterMayThrow(filter)) return false;
  try {
    return reportsFailure(await send(toDryRun({ find: collectionName, filter })));
  } catch (error) {
    // No document is to blame for a pattern, and the query itself will report it.
    if (Number((error as Document).code) === INVALID_PATTERN) return false;
    // MongoDB 4.4 fails the `explain` too, and so may any version on a view.
    if (faultCode(error) !== undefined) return true;
    throw error;
  }
}

/**
 * mongod logs each command that is slow or that fails, and leaves out all that follows its first 10 kB (`maxLogSizeKB`).
 * So this text goes before the values in a command. Being too long for the log, it is left out itself.
 */
export const LOG_PADDING = "mongo-why keeps the values that follow out of the server's log.".padEnd(10 * 1024);
