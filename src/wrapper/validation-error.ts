import type { Document } from "mongodb";
import type { Explanation } from "../messages/explanation.js";

/** One failed write of a batch. */
export interface FailedWrite {
  readonly index: number;
  readonly code: number;
  readonly errmsg?: string;
  readonly errInfo?: Document;
}

/** The driver's own error, with an explanation added. */
export type ValidationError = Error & {
  readonly explanation: Explanation;
  /** 121. In a batch it is the code of the first failed write, and `client.bulkWrite` has none. */
  code?: number | string;
  /** The server's own report, from MongoDB 5.0. It holds raw values. */
  errInfo?: Document;
  /** For `insertMany` and `bulkWrite`. For `client.bulkWrite` the driver gives a `Map` here. */
  writeErrors?: readonly FailedWrite[];
};

/** Whether this is a refused write that the wrapper has explained. */
export function isValidationError(error: unknown): error is ValidationError {
  return Array.isArray((error as Partial<ValidationError> | null | undefined)?.explanation?.failures);
}
