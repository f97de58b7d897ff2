import type { BSONSerializeOptions, Db, Document } from "mongodb";
import { explainCall } from "../explain/explain-call.js";
import { explainAccepted } from "../explain/scan/accepted.js";
import type { AcceptedWrite, CallContext, Delete, EarlierCalls, Refusal, Target, Write } from "../explain/write.js";
import type { Explanation } from "../messages/explanation.js";
import { markHiddenValues } from "../messages/privacy/hidden-values.js";
import { log, logRecord } from "../messages/text/log-record.js";
import { headline } from "../messages/text/text.js";
import { clientOf, isSharded, lastClusterTime, transactionOf } from "../mongo/server/driver-internals.js";
import { withNeighbours } from "./batch-order.js";
import { batchOutcome } from "./batch-outcome.js";
import { callersBatchOf } from "./callers-batch.js";
import { quietly, type Wrapping } from "./options.js";
import { type Reported, reportedBy } from "./refusals.js";
import { report } from "./report.js";
import { memoryOf } from "./transaction-memory.js";
import { isValidationError } from "./validation-error.js";
import { sendOptionsOf } from "./write-model.js";

/** One call of a driver method that writes. Nothing is worked out from it until the server has answered. */
export interface Call {
  readonly operation: string;
  readonly db: Db;
  readonly bsonOptions: BSONSerializeOptions;
  readonly options: Document | undefined;
  /** The driver sends the inserts of an unordered batch first, then its updates, and then its deletes. */
  readonly isSortedByKind: boolean;
  /** The number of writes in a batch. */
  readonly size?: number;
  /** The array that `insertMany` or `bulkWrite` was given. */
  readonly sent?: readonly Document[];
  /** The write at a position of a batch. */
  readonly writeAt?: (index: number) => Write | Delete | undefined;
  refusals(reported: Reported[], error: unknown): Refusal[];
  /** The writes that a result shows to have changed something, in the order in which they were made. */
  accepted?(result: Document | null): [Target, AcceptedWrite[]][];
}

async function explainFailure(wrapping: Wrapping, call: Call, callContext: CallContext, error: unknown): Promise<void> {
  if (isValidationError(error)) return;
  const found = call.refusals(reportedBy(error), error);
  let explanation: Explanation | undefined;
  if (found.length > 0) {
    const batch = batchOutcome(call, error as Document);
    const refusals = batch ? withNeighbours(found, call, error as Document, callContext.sendOptions) : found;
    const refused = { operation: call.operation, refusals, batch, signal: call.options?.signal, ...callContext };
    explanation = await explainCall(refused, wrapping.settings);
  }
  const failures = explanation?.failures ?? [];
  const finish = () => {
    if (explanation && failures.length + explanation.omitted > 0) report(wrapping, explanation, error);
  };
  const callers = callersBatchOf(call.options);
  if (callers && call.sent) callers.hold({ sent: call.sent, error: error as Document, failures, finish });
  else finish();
}

function checkAccepted({ options, settings }: Wrapping, call: Call, callContext: CallContext, result: Document | null) {
  const { onWarning, logger } = options;
  const checks = (call.accepted?.(result) ?? []).map(async ([target, writes]) => {
    const isChecked = writes.some(({ write }) => write.kind !== "delete");
    const explanation = isChecked && (await explainAccepted(target, call.operation, writes, callContext, settings));
    if (!explanation) return;
    markHiddenValues(explanation, settings.privacy);
    if (logger)
      quietly(() =>
        log(logger, "warn", { validation: logRecord(explanation) }, headline(explanation, "Invalid document written")),
      );
    await onWarning?.(explanation);
  });
  return Promise.all(checks);
}

const NOTHING_SEEN: EarlierCalls = { listWrites: () => [] };

const clusterTime = (db: Db | undefined) => db && lastClusterTime(clientOf(db));

/** As much of a call as has to be known before it is sent. An accepted write mostly needs no more. */
export interface Start extends Pick<Call, "db" | "options"> {
  call(): Call;
}

export const startOf = (call: Call): Start => ({ db: call.db, options: call.options, call: () => call });

/** What was so when a call was made. All of it is gone or changed by the time that the server answers. */
type Before = Pick<CallContext, "inTransaction" | "earlierCalls" | "startedAt">;

function contextOf(
  { db, bsonOptions, options }: Call,
  { inTransaction, earlierCalls, startedAt }: Before,
): CallContext {
  const isOnCluster = db && isSharded(clientOf(db));
  const sendOptions = sendOptionsOf(bsonOptions, options);
  return { inTransaction, isSharded: isOnCluster, earlierCalls, startedAt, answeredAt: clusterTime(db), sendOptions };
}

/** Makes the driver's call as it is, and settles as it does. A refusal is explained first. */
export function watch<Result>(wrapping: Wrapping, start: Start, send: () => Promise<Result>): Promise<Result> {
  const session = start.options?.session;
  const inTransaction = session?.inTransaction?.() === true;
  const transaction = inTransaction ? transactionOf(session) : undefined;
  const memory = transaction && memoryOf(transaction);
  const earlierCalls = inTransaction && !transaction?.isStarting ? (memory ?? NOTHING_SEEN) : undefined;
  const startedAt = { clusterTime: clusterTime(start.db), localTime: performance.now() };
  const before = { inTransaction, earlierCalls, startedAt };

  const onFailure = async (error: unknown): Promise<never> => {
    try {
      const call = start.call();
      await explainFailure(wrapping, call, contextOf(call, before), error);
    } catch {
      // The caller gets the driver's error in any case.
    }
    throw error;
  };
  const checksAccepted = wrapping.options.onWarning && start.options?.bypassDocumentValidation !== true;
  const onSuccess = (result: Result) => {
    const call = start.call();
    const accepted = result as Document | null;
    if (memory)
      quietly(() => memory.add(call.accepted?.(accepted) ?? [], sendOptionsOf(call.bsonOptions, call.options)));
    if (checksAccepted) quietly(() => checkAccepted(wrapping, call, contextOf(call, before), accepted));
    return result;
  };
  const sent = send();
  // A stand-in for the driver's method, as a test may install, need not give a promise.
  if (typeof sent?.then !== "function") return sent;
  return sent.then(memory || checksAccepted ? onSuccess : undefined, onFailure);
}
