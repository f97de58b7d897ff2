import type { Explanation } from "../messages/explanation.js";
import { log, logRecord } from "../messages/text/log-record.js";
import { headline } from "../messages/text/text.js";
import { quietly, type Wrapping } from "./options.js";
import { scrubError } from "./safe-error.js";
import { attachExplanation, extendMessage, type ValidationError } from "./validation-error.js";

/** Puts the explanation on the error, and tells the logger and `onError`. */
export function report({ options }: Wrapping, explanation: Explanation, error: unknown): void {
  const { logger, onError, scrub, message } = options;
  // An error that cannot be changed is still reported.
  quietly(() => attachExplanation(error as Error, explanation));
  if (message !== false) quietly(() => extendMessage(error as Error, explanation));
  if (scrub) quietly(() => scrubError(error as Error));
  if (logger) quietly(() => log(logger, "error", { validation: logRecord(explanation) }, headline(explanation)));
  if (onError) quietly(() => onError(explanation, error as ValidationError));
}
