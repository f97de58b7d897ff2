import { type ExplainOptions, resolveSettings, type Settings } from "../explain/options.js";
import type { Explanation } from "../messages/explanation.js";
import { isInDevelopment, PRIVACY_OPTIONS } from "../messages/privacy/privacy.js";
import type { Logger } from "../messages/text/log-record.js";
import { rejectBadOptions } from "../schema/options.js";
import type { ValidationError } from "./validation-error.js";

/** Options of `explainValidation`. */
export interface WrapperOptions extends ExplainOptions {
  /** Called once for each refused call, before its promise rejects. It is not awaited, and what it throws is dropped. */
  onError?: (explanation: Explanation, error: ValidationError) => unknown;
  /**
   * Also checks accepted writes to collections with `validationAction: "warn"`, without delaying them.
   *
   * It remembers a collection's validator for 3 seconds, so it is that late to notice another client's change. It can
   * miss updates in transactions, `$merge` and `$out`, the accepted part of a batch that throws, updates that move a
   * document out of their own filter, documents that change again before they are read, and checks that are pending at
   * `close()`. It can also report an insert that is later aborted, or an update that the server did not validate
   * because the document was already invalid.
   */
  onWarning?: (explanation: Explanation) => unknown;
  /** A pino or winston logger. It gets one structured record for each explanation or schema warning. */
  logger?: Logger;
  /**
   * `true` puts the explanation's text in the error's `message` and `stack`, and is the default in development.
   * Otherwise the text is in `error.cause`, and a few fixed words in the message say so. `false` leaves those out too.
   *
   * The cause is a non-enumerable `Error` named `Explanation`. A cause that the driver set becomes `error.cause.cause`.
   * The TAP reporter of `node:test` does not print causes.
   */
  message?: boolean;
  /** Makes the driver's raw fields, such as `errInfo`, not enumerable on an explained error, so that no logger prints them. */
  scrub?: boolean;
}

/** One call of `explainValidation`, shared by every handle that is reached through it. */
export interface Wrapping {
  readonly options: WrapperOptions;
  readonly settings: Settings;
  /** Whether the explanation's text goes in the error's message, and not in its cause. */
  readonly explainsInMessage: boolean;
  /** Whether a validator that is set goes through `convertSchema` first. */
  readonly translates: boolean;
}

/** One object of options may serve the wrapper, `explainError` and `previewWrite`, so all three know these. */
export const WRAPPER_OPTIONS = [
  ...PRIVACY_OPTIONS,
  ..."timeoutMS maxFailures maxIssues lookAhead onError onWarning logger message scrub schema validators".split(" "),
];

export function createWrapping(options: WrapperOptions, caller = "explainValidation"): Wrapping {
  rejectBadOptions(caller, options, WRAPPER_OPTIONS);
  for (const name of ["onError", "onWarning"] as const) {
    if (options[name] != null && typeof options[name] !== "function")
      throw new TypeError(`mongo-why: ${name} must be a function`);
  }
  if (options.logger != null && typeof options.logger !== "object")
    throw new TypeError("mongo-why: logger must be a pino or winston logger");
  if (typeof (options.message ?? false) !== "boolean") throw new TypeError("mongo-why: message must be true or false");
  const explainsInMessage = options.message ?? isInDevelopment();
  return { options: { ...options }, settings: resolveSettings(options), explainsInMessage, translates: true };
}

/** Runs a user's callback, whose failure must not reach the write. */
export function ignoreErrors(work: () => unknown): void {
  try {
    const result = work();
    if (result !== undefined) Promise.resolve(result).catch(() => {});
  } catch {
    // There is nobody to tell: the logger may be what threw.
  }
}

type Callback<Args extends unknown[]> = (...args: Args) => unknown;

/** The callbacks that each combined callback calls. */
const combined = new WeakMap<object, readonly unknown[]>();

/** One callback for two. One that is given again, alone or among others, is still called once. */
function combineCallbacks<Args extends unknown[]>(first?: Callback<Args>, second?: Callback<Args>) {
  if (!first || !second) return second ?? first;
  const callbacks = [...new Set([first, second].flatMap((one) => combined.get(one) ?? one))] as (typeof first)[];
  const all = (...args: Args) => {
    for (const callback of callbacks) ignoreErrors(() => callback(...args));
  };
  combined.set(all, callbacks);
  return all;
}

/** For a handle that is wrapped again: the later options win, but no callback is lost and nothing hidden is shown. */
export function mergeOptions(earlier: WrapperOptions, later: WrapperOptions): WrapperOptions {
  const given = Object.fromEntries(Object.entries(later).filter(([, value]) => value !== undefined));
  return {
    ...earlier,
    ...given,
    redact: [...(earlier.redact ?? []), ...(later.redact ?? [])],
    onError: combineCallbacks(earlier.onError, later.onError),
    onWarning: combineCallbacks(earlier.onWarning, later.onWarning),
  };
}
