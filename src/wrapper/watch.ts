// Every write through the wrapper passes here. The driver's call is made as it is, and only its outcome is looked at.
import type { Db, Document } from "mongodb";
import { explainCall } from "../explain/explain-call.js";
import { explainAccepted } from "../explain/scan/accepted.js";
import type { CallContext, EarlierCalls } from "../explain/write.js";
import type { Explanation } from "../messages/explanation.js";
import { getClient, getLastClusterTime, getTransaction, isSharded } from "../mongo/server/driver-internals.js";
import { addOtherWrites, describeBatchOutcome } from "./batch.js";
import type { AcceptedWrites, Call } from "./call.js";
import { getCallersBatch } from "./callers-batch.js";
import { ignoreErrors, type Wrapping } from "./options.js";
import { listReportedRefusals } from "./refusals.js";
import { reportRefusal, reportWarning } from "./report.js";
import { getTransactionMemory } from "./transaction-memory.js";
import { isValidationError } from "./validation-error.js";
import { getSendOptions } from "./write-model.js";

/** What has to be known of a call before it is sent. Most accepted writes need no more, and are never described. */
export interface PendingCall extends Pick<Call, "db" | "options"> {
  describe(): Call;
}

/** The state of the session and the cluster when a call was made. It has changed by the time that the server answers. */
type StateBeforeCall = Pick<CallContext, "inTransaction" | "earlierCalls" | "startedAt">;

/** Makes the driver's call, and settles as that does. A refusal is explained first. */
export function watch<Result>(wrapping: Wrapping, pending: PendingCall, send: () => Promise<Result>): Promise<Result> {
  const session = pending.options?.session;
  const inTransaction = session?.inTransaction?.() === true;
  const transaction = inTransaction ? getTransaction(session) : undefined;
  const memory = transaction && getTransactionMemory(transaction);
  let earlierCalls: EarlierCalls | undefined;
  if (inTransaction && !transaction?.isStarting) earlierCalls = memory ?? NO_WRITES_SEEN;
  const startedAt = { clusterTime: getClusterTime(pending.db), localTime: performance.now() };
  const before = { inTransaction, earlierCalls, startedAt };

  const onFailure = async (error: unknown): Promise<never> => {
    try {
      const call = pending.describe();
      await explainFailure(wrapping, call, createCallContext(call, before), error as Document);
    } catch {
      // Whatever goes wrong in explaining, the caller gets the driver's error.
    }
    throw error;
  };

  const looksForWarnings = wrapping.options.onWarning && pending.options?.bypassDocumentValidation !== true;
  const onSuccess = (result: Result) => {
    const call = pending.describe();
    const listAccepted = () => call.listAccepted(result as Document | null);
    if (memory) ignoreErrors(() => memory.add(listAccepted(), getSendOptions(call.bsonOptions, call.options)));
    if (looksForWarnings)
      ignoreErrors(() => checkAccepted(wrapping, call, createCallContext(call, before), listAccepted()));
    return result;
  };

  const sent = send();
  // A test may have replaced the driver's method with one that gives no promise.
  if (typeof sent?.then !== "function") return sent;
  return sent.then(memory || looksForWarnings ? onSuccess : undefined, onFailure);
}

export function watchCall<Result>(wrapping: Wrapping, call: Call, send: () => Promise<Result>): Promise<Result> {
  return watch(wrapping, { db: call.db, options: call.options, describe: () => call }, send);
}

const NO_WRITES_SEEN: EarlierCalls = { listWrites: () => [] };

/** `db` is undefined where an application's test has made a collection by hand. */
const getClusterTime = (db: Db | undefined) => db && getLastClusterTime(getClient(db));

function createCallContext({ db, bsonOptions, options }: Call, before: StateBeforeCall): CallContext {
  return {
    inTransaction: before.inTransaction,
    earlierCalls: before.earlierCalls,
    startedAt: before.startedAt,
    answeredAt: getClusterTime(db),
    isSharded: db && isSharded(getClient(db)),
    sendOptions: getSendOptions(bsonOptions, options),
  };
}

async function explainFailure(wrapping: Wrapping, call: Call, context: CallContext, error: Document): Promise<void> {
  const isExplainedAlready = isValidationError(error as unknown);
  if (isExplainedAlready) return;

  let explanation: Explanation | undefined;
  let refusals = call.listRefusals(listReportedRefusals(error), error);
  if (refusals.length > 0) {
    if (call.batch) refusals = addOtherWrites(refusals, call, error, context.sendOptions);
    const batch = call.batch && describeBatchOutcome(call.batch, error);
    const refused = { operation: call.operation, signal: call.options?.signal, refusals, batch, ...context };
    explanation = await explainCall(refused, wrapping.settings);
  }

  const failures = explanation?.failures ?? [];
  const finish = () => {
    if (explanation && failures.length + explanation.omitted > 0) reportRefusal(wrapping, explanation, error as Error);
  };
  // Mongoose may have sent its caller's batch in another order. It puts each `index` right before anything is reported.
  const sent = call.batch?.sent;
  const callersBatch = sent && getCallersBatch(call.options);
  if (callersBatch) callersBatch.hold({ sent, error, failures, finish });
  else finish();
}

/** For `onWarning`. The caller of the write does not wait for this. */
function checkAccepted(wrapping: Wrapping, call: Call, context: CallContext, accepted: AcceptedWrites) {
  const checks = accepted.map(async ([target, writes]) => {
    if (writes.every(({ write }) => write.kind === "delete")) return;
    const explanation = await explainAccepted(target, call.operation, writes, context, wrapping.settings);
    if (explanation) reportWarning(wrapping, explanation);
  });
  return Promise.all(checks);
}
