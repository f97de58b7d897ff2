// Hands an explanation to the application: on the driver's error, to the logger, and to the callbacks.
import type { Explanation } from "../messages/explanation.js";
import { markHiddenValues } from "../messages/privacy/hidden-values.js";
import { log, logRecord } from "../messages/text/log-record.js";
import { headline } from "../messages/text/text.js";
import { explainInCause, explainInMessage, pointToCause } from "./error-text.js";
import { ignoreErrors, type Wrapping } from "./options.js";
import { scrubError } from "./safe-error.js";
import type { ValidationError } from "./validation-error.js";

/** Each part is done by itself, so that an error which cannot be changed is still logged. */
export function reportRefusal(wrapping: Wrapping, explanation: Explanation, error: Error): void {
  const { logger, onError, scrub } = wrapping.options;
  markHiddenValues(explanation, wrapping.settings.privacy);
  ignoreErrors(() => Object.defineProperty(error, "explanation", { value: explanation, configurable: true }));
  ignoreErrors(() => addText(error, explanation, wrapping));
  if (scrub) ignoreErrors(() => scrubError(error));
  if (logger) ignoreErrors(() => log(logger, "error", { validation: logRecord(explanation) }, headline(explanation)));
  if (onError) ignoreErrors(() => onError(explanation, error as ValidationError));
}

function addText(error: Error, explanation: Explanation, { options, explainsInMessage }: Wrapping): void {
  if (explainsInMessage) {
    explainInMessage(error, explanation);
    return;
  }
  explainInCause(error, explanation);
  if (options.message !== false) pointToCause(error);
}

export function reportWarning({ options, settings }: Wrapping, explanation: Explanation): void {
  const { logger, onWarning } = options;
  markHiddenValues(explanation, settings.privacy);
  const title = "Invalid document written";
  if (logger)
    ignoreErrors(() => log(logger, "warn", { validation: logRecord(explanation) }, headline(explanation, title)));
  if (onWarning) ignoreErrors(() => onWarning(explanation));
}
