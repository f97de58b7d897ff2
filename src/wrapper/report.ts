import type { Explanation } from "../messages/explanation.js";
import { markHiddenValues } from "../messages/privacy/hidden-values.js";
import { log, logRecord } from "../messages/text/log-record.js";
import { headline } from "../messages/text/text.js";
import { explainInCause, explainInMessage, pointToCause } from "./error-text.js";
import { quietly, type Wrapping } from "./options.js";
import { scrubError } from "./safe-error.js";
import { attachExplanation, type ValidationError } from "./validation-error.js";

function addText(error: Error, explanation: Explanation, { options, explainsInMessage }: Wrapping): void {
  if (explainsInMessage) {
    explainInMessage(error, explanation);
    return;
  }
  explainInCause(error, explanation);
  if (options.message !== false) pointToCause(error);
}

/** Puts the explanation on the error, and tells the logger and `onError`. */
export function report(wrapping: Wrapping, explanation: Explanation, error: unknown): void {
  const { logger, onError, scrub } = wrapping.options;
  markHiddenValues(explanation, wrapping.settings.privacy);
  // An error that cannot be changed is still reported.
  quietly(() => attachExplanation(error as Error, explanation));
  quietly(() => addText(error as Error, explanation, wrapping));
  if (scrub) quietly(() => scrubError(error as Error));
  if (logger) quietly(() => log(logger, "error", { validation: logRecord(explanation) }, headline(explanation)));
  if (onError) quietly(() => onError(explanation, error as ValidationError));
}
