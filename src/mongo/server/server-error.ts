/** BadValue, FailedToParse, TypeMismatch, Overflow, InvalidPipelineOperator and ConversionFailure. */
const NAMED_FAULTS: ReadonlySet<number> = new Set([2, 9, 14, 15, 168, 241]);
const FIRST_LOCATION_CODE = 10_000;

/**
 * The error's code, if it is of a kind that an expression throws. Beside the few above, those have no name, and mark
 * a line of the server's source. Every state of the server, such as its rate limit, has a name of its own.
 */
export function faultCode(error: unknown): number | undefined {
  const { name, code, codeName } = (error ?? {}) as Record<string, unknown>;
  const isLocation = Number(code) >= FIRST_LOCATION_CODE && codeName === `Location${Number(code)}`;
  const isFault = isLocation || NAMED_FAULTS.has(Number(code));
  return name === "MongoServerError" && isFault ? Number(code) : undefined;
}

/** What the server says of the fault itself, without the stages that it came through. It may quote values. */
export const faultText = (error: unknown): string => (error as Error).message.replace(/^.*:: caused by :: /s, "");

export const ANSWER_TOO_LARGE = 10_334;
export const INVALID_PATTERN = 51_091;

/** Interruptions, shutdowns and elections, and a cursor that they took with them. */
const PASSING_CODES: ReadonlySet<number> = new Set([6, 7, 43, 89, 91, 189, 9001, 10107, 11600, 11602, 13435, 13436]);

/** Whether the connection or the member was lost, so that the same read may well succeed now. */
export function isLostConnection(error: unknown): boolean {
  const { name, code } = (error ?? {}) as Record<string, unknown>;
  return /^Mongo(?:Network|PoolCleared)/.test(String(name)) || PASSING_CODES.has(Number(code));
}

/** The reads succeeded, and do not settle which document was refused. The message says why, and quotes no value. */
export class Inconclusive extends Error {
  override readonly name = "Inconclusive";
}

export const CLIENT_CLOSED = "the client was closed";

/** Why a read failed, in words that quote no document: the server's own message may. */
export function describeError(error: unknown): string {
  const { name, code, codeName, message } = (error ?? {}) as Record<string, unknown>;
  if (name === "OutOfTime" || name === "MongoOperationTimeoutError" || Number(code) === 50) return "timeoutMS ran out";
  if (name === "UpdateRejected" || name === "Inconclusive" || name === "OverBudget") return String(message);
  if (name === "MongoClientClosedError") return CLIENT_CLOSED;
  if (Number(code) === 13) return "the user may not run listCollections or find on this collection";
  return `a read or check failed with ${typeof codeName === "string" ? codeName : String(name ?? "an error")}`;
}
