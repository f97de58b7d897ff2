import type { Explanation } from "../render/explanation.js";
import { explanationText, SERVER_TEXT } from "../render/text.js";

/** The driver's own error, with an explanation added. */
export type ValidationError = Error & { readonly explanation: Explanation };

/** Whether this is a refused write that the wrapper has explained. */
export function isValidationError(error: unknown): error is ValidationError {
  return Array.isArray((error as Partial<ValidationError> | null | undefined)?.explanation?.failures);
}

/** Adds the explanation to the error's message and stack, after the server's own text. */
export function attachExplanation(error: Error, explanation: Explanation): ValidationError {
  const { message, stack } = error;
  const text = explanationText(explanation);
  const separator = message === "" ? "" : "\n";
  const explained = message.endsWith(SERVER_TEXT)
    ? message + text.slice(SERVER_TEXT.length)
    : message + separator + text;
  Object.defineProperty(error, "explanation", { value: explanation, configurable: true });
  if (typeof stack === "string") {
    const start = message === "" ? -1 : stack.indexOf(message);
    error.stack =
      start < 0
        ? stack.replace(/$/m, () => `\n${text}`)
        : stack.slice(0, start) + explained + stack.slice(start + message.length);
  }
  error.message = explained;
  return error as ValidationError;
}
