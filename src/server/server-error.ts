/**
 * Codes that say something about the server or the user, and nothing about what was evaluated: unauthorized, time
 * limits, elections, shutdowns, interruptions, the network and size limits.
 */
const CIRCUMSTANTIAL_CODES: ReadonlySet<number> = new Set([
  1, 6, 7, 8, 13, 18, 24, 43, 46, 50, 89, 91, 112, 133, 134, 175, 189, 202, 262, 279, 292, 322, 323, 391, 8000, 9001,
  10107, 10334, 11600, 11601, 11602, 13435, 13436,
]);

/** Whether the server ran a probe and an expression in it threw. */
export function isEvaluationError(error: unknown): error is Error {
  const { name, code, message } = (error ?? {}) as { name?: string; code?: unknown; message?: string };
  return name === "MongoServerError" && !CIRCUMSTANTIAL_CODES.has(Number(code)) && !/fail ?point/i.test(message ?? "");
}

/** The reads succeeded, and do not settle which document was refused. The message says why, and quotes no value. */
export class Inconclusive extends Error {
  override readonly name = "Inconclusive";
}

/** Why a read failed, in words that quote no document: the server's own message may. */
export function reasonOf(error: unknown): string {
  const { name, code, codeName, message } = (error ?? {}) as Record<string, unknown>;
  if (name === "OutOfTime" || name === "MongoOperationTimeoutError" || Number(code) === 50) return "timeoutMS ran out";
  if (name === "UpdateRejected" || name === "Inconclusive") return String(message);
  if (Number(code) === 13) return "the user may not run listCollections or find on this collection";
  return `a read or check failed with ${typeof codeName === "string" ? codeName : String(name ?? "an error")}`;
}
