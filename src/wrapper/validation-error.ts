import type { Document } from "mongodb";
import type { Explanation } from "../messages/explanation.js";
import { explanationText, SERVER_TEXT } from "../messages/text/text.js";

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

/** The end of the error's message that is ours, and so obeys the privacy settings. */
export function addedText(error: Error): string {
  if (!isValidationError(error)) return "";
  const text = explanationText(error.explanation);
  const endings = [`\n${text}`, text.slice(SERVER_TEXT.length)];
  return endings.find((ending) => error.message.endsWith(ending)) ?? "";
}

export function attachExplanation(error: Error, explanation: Explanation): void {
  Object.defineProperty(error, "explanation", { value: explanation, configurable: true });
}

/** Adds the explanation to the error's message and stack, after the server's own text. */
export function extendMessage(error: Error, explanation: Explanation): void {
  const { message, stack } = error;
  const text = explanationText(explanation);
  const separator = message === "" ? "" : "\n";
  const explained = message.endsWith(SERVER_TEXT)
    ? message + text.slice(SERVER_TEXT.length)
    : message + separator + text;
  if (typeof stack === "string") {
    const start = message === "" ? -1 : stack.indexOf(message);
    error.stack =
      start < 0
        ? stack.replace(/$/m, () => `\n${text}`)
        : stack.slice(0, start) + explained + stack.slice(start + message.length);
  }
  error.message = explained;
}
