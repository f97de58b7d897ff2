import type { Explanation } from "../messages/explanation.js";
import { explanationText, SERVER_TEXT } from "../messages/text/text.js";
import { isValidationError } from "./validation-error.js";

/** These words are the same for every refusal, as frameworks send an error's message and stack to the client. */
const POINTER = " (details in error.cause)";

/** The end of the error's message that is ours, and so obeys the privacy settings. */
export function addedText(error: Error): string {
  if (!isValidationError(error)) return "";
  if (error.message.endsWith(POINTER)) return POINTER;
  const text = explanationText(error.explanation);
  const endings = [`\n${text}`, text.slice(SERVER_TEXT.length)];
  return endings.find((ending) => error.message.endsWith(ending)) ?? "";
}

/** Adds to the message, and to its copy in the stack, which is what most printers show. */
function appendToMessage(error: Error, addition: string): void {
  const { message, stack } = error;
  if (typeof stack === "string") {
    const isInStack = message !== "" && stack.includes(message);
    error.stack = stack.replace(isInStack ? message : /$/m, (start) => start + addition);
  }
  error.message = message === "" ? addition.trimStart() : message + addition;
}

/** Adds the explanation to the error's message and stack, after the server's own text. */
export function explainInMessage(error: Error, explanation: Explanation): void {
  const text = explanationText(explanation);
  appendToMessage(error, error.message.endsWith(SERVER_TEXT) ? text.slice(SERVER_TEXT.length) : `\n${text}`);
}

/** Makes the explanation's text the error's `cause`. One that the driver has set becomes the next in the chain. */
export function explainInCause(error: Error, explanation: Explanation): void {
  const cause = new Error(explanationText(explanation), error.cause === undefined ? {} : { cause: error.cause });
  Object.defineProperty(cause, "name", { value: "Explanation", writable: true, configurable: true });
  // Sentry would read each line of a stack that holds "at least 1" as a frame, and printers fall back on the message
  // where there is no stack. Jest alone does not.
  cause.stack = process.env.JEST_WORKER_ID ? String(cause) : "";
  Object.defineProperty(error, "cause", { value: cause, enumerable: false, writable: true, configurable: true });
}

export function pointToCause(error: Error): void {
  appendToMessage(error, POINTER);
}
