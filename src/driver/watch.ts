import type { BSONSerializeOptions, Db, Document } from "mongodb";
import { explainAccepted } from "../explain/accepted.js";
import { explainAtOnce } from "../explain/at-once.js";
import { explainCall } from "../explain/explain-call.js";
import type { AcceptedWrite, Circumstances, Refusal, Target } from "../explain/write.js";
import { logRecord } from "../render/log-record.js";
import { headline } from "../render/text.js";
import { clientOf, lastClusterTime } from "../server/driver-internals.js";
import { quietly, type Wrapping } from "./options.js";
import { type Reported, reportedBy } from "./refusals.js";
import { attachExplanation, isValidationError, type ValidationError } from "./validation-error.js";
import { sendOptionsOf } from "./write-model.js";

/** One call of a driver method that writes. Nothing is worked out from it until the server has answered. */
export interface Call {
  readonly operation: string;
  readonly db: Db;
  readonly bsonOptions: BSONSerializeOptions;
  readonly options: Document | undefined;
  refusals(reported: Reported[], error: unknown): Refusal[];
  /** For `onWarning`: the writes that a result shows to have changed something. */
  accepted?(result: Document | null): [Target, AcceptedWrite[]][];
}

async function explainFailure(
  wrapping: Wrapping,
  call: Call,
  circumstances: () => Circumstances,
  error: unknown,
): Promise<void> {
  if (isValidationError(error)) return;
  const refusals = call.refusals(reportedBy(error), error);
  if (refusals.length === 0) return;
  const { inTransaction, startedAt, sendOptions } = circumstances();
  const refused = { operation: call.operation, refusals, inTransaction, startedAt, sendOptions };
  const explanation = explainAtOnce(refused, wrapping.settings) ?? (await explainCall(refused, wrapping.settings));
  if (explanation.failures.length + explanation.omitted === 0) return;
  // An error that cannot be changed is still reported.
  quietly(() => attachExplanation(error as Error, explanation));
  const { logger, onError } = wrapping.options;
  if (logger) quietly(() => logger.error({ validation: logRecord(explanation) }, headline(explanation)));
  if (onError) quietly(() => onError(explanation, error as ValidationError));
}

function checkAccepted(
  { options, settings }: Wrapping,
  call: Call,
  circumstances: Circumstances,
  result: Document | null,
) {
  const { onWarning, logger } = options;
  const checks = (call.accepted?.(result) ?? []).map(async ([target, writes]) => {
    const explanation =
      writes.length > 0 && (await explainAccepted(target, call.operation, writes, circumstances, settings));
    if (!explanation) return;
    quietly(() =>
      logger?.warn({ validation: logRecord(explanation) }, headline(explanation, "Invalid document written")),
    );
    await onWarning?.(explanation);
  });
  return Promise.all(checks);
}

/** Makes the driver's call as it is, and settles as it does. A refusal is explained first. */
export function watch<Result>(wrapping: Wrapping, call: Call, send: () => Promise<Result>): Promise<Result> {
  // Both are gone or changed by the time that the server answers.
  const inTransaction = call.options?.session?.inTransaction?.() === true;
  const startedAt = { clusterTime: call.db && lastClusterTime(clientOf(call.db)), localTime: performance.now() };
  const circumstances = () => ({
    inTransaction,
    startedAt,
    sendOptions: sendOptionsOf(call.bsonOptions, call.options),
  });

  const onFailure = async (error: unknown): Promise<never> => {
    await explainFailure(wrapping, call, circumstances, error).catch(() => {});
    throw error;
  };
  const onSuccess = (result: Result) => {
    quietly(() => checkAccepted(wrapping, call, circumstances(), result as Document | null));
    return result;
  };
  const checksAccepted = wrapping.options.onWarning && call.options?.bypassDocumentValidation !== true;
  const sent = send();
  // A stand-in for the driver's method, as a test may install, need not give a promise.
  return typeof sent?.then === "function" ? sent.then(checksAccepted ? onSuccess : undefined, onFailure) : sent;
}
