// What a refused call has written all the same.
import type { Explanation, Written } from "../messages/explanation.js";
import { count } from "../messages/wording/phrases.js";
import { isSameClusterTime } from "../mongo/server/oplog.js";
import type { Batch, Delete, PipelineWrite, RefusedCall, UpdateWrite, Write } from "./write.js";

type Aftermath = Pick<Explanation, "written" | "aftermath">;

/** `undefined` is a write of which nothing is known. */
type FailedWrite = Write | Delete | PipelineWrite | undefined;

const MOST_REMARKS_ON_FAILED_WRITES = 2;

/** Applying one of these twice does not give the same result as applying it once. */
const UNSAFE_TO_REPEAT = ["$inc", "$mul", "$push", "$pop", "$bit"];

/** `idMayBeShared`: another shard may hold a document with the `_id` of a refused update. */
export function describeAftermath(call: RefusedCall, idMayBeShared: boolean): Aftermath {
  if (call.inTransaction) return createAftermath("none", ["the transaction is aborted, so none of its writes is kept"]);

  const { batch } = call;
  const failed = batch?.failed ?? call.refusals.map(({ write }) => write);
  const partialEffects = listPartialEffects(failed, call, idMayBeShared);
  const progress = batch && describeProgress(batch);
  const remarks = progress ? [progress, ...partialEffects] : partialEffects;
  if (batch && batch.changed > 0) return createAftermath("some", remarks);
  if (partialEffects.length > 0 || batch?.wasCutOff) return createAftermath("maybe", remarks);

  const [first] = failed;
  if (first?.kind === "pipeline" && !endsInMerge(first))
    return createAftermath("none", ["$out has left its target as it was"]);
  const couldWriteMany =
    (batch?.size ?? 1) > 1 || first?.kind === "pipeline" || (first?.kind === "update" && first.multi);
  return createAftermath("none", couldWriteMany ? [...remarks, "nothing was written"] : []);
}

function createAftermath(written: Written, remarks: readonly string[]): Aftermath {
  return remarks.length > 0 ? { written, aftermath: remarks.join("; ") } : { written };
}

const endsInMerge = (write: PipelineWrite) => write.pipeline.at(-1)?.$merge !== undefined;

/** The ways in which the writes that failed may have changed documents before they did. */
function listPartialEffects(failed: readonly FailedWrite[], call: RefusedCall, idMayBeShared: boolean): string[] {
  const effects = new Set<string>();
  for (const write of failed) {
    const effect = describePartialEffect(write, call, idMayBeShared);
    if (effect && effects.size < MOST_REMARKS_ON_FAILED_WRITES) effects.add(effect);
  }
  const nothingWasWritten = isSameClusterTime(call.startedAt?.clusterTime, call.answeredAt);
  return nothingWasWritten ? [] : [...effects];
}

function describePartialEffect(write: FailedWrite, call: RefusedCall, idMayBeShared: boolean): string | undefined {
  if (!write) return "a write that failed may have changed documents";
  if (write.kind === "pipeline" && endsInMerge(write))
    return "$merge keeps what it wrote, which may include documents that come after that one";
  if (write.kind === "delete" && write.multi) return "a deleteMany that failed keeps what it deleted";
  if (write.kind !== "update") return undefined;
  if (write.multi) {
    const where = call.isSharded ? "before that document, and on other shards" : "before that document";
    return `updateMany keeps what it changed ${where}, and the server does not say what that was${warnOfRetry(write)}`;
  }
  // Without the shard key, mongos can send an update by `_id` to every shard.
  if (idMayBeShared && "_id" in write.filter) return "another shard may have updated a document with the same _id";
  return undefined;
}

function warnOfRetry({ change }: UpdateWrite): string {
  const operators = UNSAFE_TO_REPEAT.filter((operator) => operator in change);
  const repeated = Array.isArray(change) ? "its pipeline" : operators.join(" and ");
  if (repeated === "") return "";
  return `: a retry applies ${repeated} to those twice. In a transaction it is all or nothing`;
}

/** How far a batch of several writes got. */
function describeProgress({ size, isOrdered, failed, stoppedAt, wasCutOff }: Batch): string | undefined {
  if (wasCutOff) return "the batch was cut off, and it is not known how far it got";
  if (size <= 1 || stoppedAt === undefined) return undefined;
  const were = (number: number) => (number === 1 ? "was" : "were");
  if (!isOrdered) {
    const done = size - failed.length;
    if (done === 0) return undefined;
    return `the other ${count(done, "write")} of ${size} ${were(done)} carried out`;
  }
  const notTried = size - stoppedAt - 1;
  const parts: string[] = [];
  if (stoppedAt > 0) parts.push(`${count(stoppedAt, "write")} before it ${were(stoppedAt)} carried out`);
  if (notTried > 0) parts.push(`${notTried} after it ${were(notTried)} not tried`);
  return `the batch stopped there: ${parts.join(", and ")}`;
}
