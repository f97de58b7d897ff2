import type { Audience } from "../messages/hints/hint.js";
import { Privacy, type PrivacyOptions } from "../messages/privacy/privacy.js";
import { isKeyedObject } from "../mongo/bson/type.js";
import type { SchemaOptions } from "../schema/options.js";
import { isLibrarySchema } from "../schema/sources/index.js";
import { readLimit } from "../util/read-limit.js";

/** Options of `explainError` and `previewWrite`, which the wrapper takes too. */
export interface ExplainOptions extends PrivacyOptions {
  /**
   * The time allowed for explaining one call. After it, the error is thrown with what is known. Default: 2000.
   *
   * It also scales the CPU time that an explanation may use, about 550 ms by default, so raise it for batches of
   * several hundred refused updates. 0 removes every time limit, including that of 100 ms for blocking the event loop.
   * The call's `signal` and `client.close()` end an explanation at once. Before driver 6.13, a read that stalls keeps
   * its connection until it is answered or `socketTimeoutMS` passes.
   */
  timeoutMS?: number;
  /** Documents explained for one call. The rest are counted in `omitted`. Default: 1000. */
  maxFailures?: number;
  /**
   * Issues kept for one document. `note` counts the rest. Default: 1000.
   *
   * One call has at most 10,000 issues, and its text shows about 20. A name in a path is clipped at 200 characters, and
   * an issue leaves out a `value` of over 4 kB.
   */
  maxIssues?: number;
  /** After a refused `updateMany`, check up to this many more matching documents. Default: 0. */
  lookAhead?: number;
  /**
   * The schemas that the code holds, by collection name, as `applyValidators` takes them. A refused document is also
   * checked against these, and each issue that only the stored validator has is marked `drift`. Nothing is applied.
   *
   * No drift is claimed at a path with a rule that MongoDB cannot run, such as a Zod `refine`, nor where the refused
   * document could not be rebuilt.
   */
  validators?: Readonly<Record<string, object>>;
  /** Options of `convertSchema`, for `validators` and for validators given to `createCollection` and `collMod`. */
  schema?: SchemaOptions;
}

export interface Settings extends Pick<ExplainOptions, "validators" | "schema"> {
  readonly timeoutMS: number;
  readonly maxFailures: number;
  readonly maxIssues: number;
  readonly lookAhead: number;
  readonly privacy: Privacy;
  readonly audience?: Audience;
}

export const DEFAULT_TIMEOUT_MS = 2000;

/** The issues of all the failures of one call together. Only a `maxIssues` or `maxFailures` above it gives more. */
export const MOST_ISSUES_PER_CALL = 10_000;

export function resolveSettings(options: ExplainOptions): Settings {
  return {
    privacy: new Privacy(options),
    // As in the driver, 0 means no limit.
    timeoutMS: readLimit("timeoutMS", options.timeoutMS, DEFAULT_TIMEOUT_MS, 0) || Number.POSITIVE_INFINITY,
    maxFailures: readLimit("maxFailures", options.maxFailures, 1000, 0),
    maxIssues: readLimit("maxIssues", options.maxIssues, 1000, 1),
    lookAhead: readLimit("lookAhead", options.lookAhead, 0, 0),
    validators: readValidators(options.validators),
    schema: options.schema,
  };
}

function readValidators(validators: Settings["validators"]): Settings["validators"] {
  if (validators === undefined) return undefined;
  const isSchema = (value: unknown) => Object(value) === value && !Array.isArray(value);
  const isTable = isKeyedObject(validators) && !isLibrarySchema(validators) && !("$jsonSchema" in validators);
  if (isTable && Object.values(validators).every(isSchema)) return validators;
  throw new TypeError("mongo-why: validators must have a schema for each collection's name, such as { users: User }");
}
