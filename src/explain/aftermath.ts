import type { Document } from "mongodb";
import type { Explanation, Written } from "../messages/explanation.js";
import { count } from "../messages/wording/phrases.js";
import { isSameClusterTime } from "../mongo/server/oplog.js";
import { changeKind } from "./update/update.js";
import type { Batch, Delete, PipelineWrite, RefusedCall, UpdateWrite, Write } from "./write.js";

/** What a refused call has written all the same. */
type Aftermath = Pick<Explanation, "written" | "aftermath">;

type FailedWrite = Write | Delete | PipelineWrite | undefined;

const NOTHING = "nothing was written";

const isMerge = (write: PipelineWrite) => write.pipeline.at(-1)?.$merge !== undefined;

function retryWarning(write: UpdateWrite): string {
  const adding = ["$inc", "$mul", "$push", "$pop", "$bit"].filter((operator) => operator in (write.change as Document));
  const again = changeKind(write) === "pipeline" ? "its pipeline" : adding.join(" and ");
  return again ? `: a retry applies ${again} to those twice. In a transaction it is all or nothing` : "";
}

/** How a write that failed may have changed documents all the same. `undefined` where it cannot have. */
function partlyDone(write: FailedWrite, call: RefusedCall, mayHitTwins: boolean) {
  if (!write) return "a write that failed may have changed documents";
  if (write.kind === "insert") return undefined;
  if (write.kind === "pipeline")
    return isMerge(write)
      ? "$merge keeps what it wrote, which may include documents that come after that one"
      : undefined;
  if (write.kind === "delete") return write.multi ? "a deleteMany that failed keeps what it deleted" : undefined;
  if (write.multi) {
    const kept = call.isSharded ? "before that document, and on other shards" : "before that document";
    return `updateMany keeps what it changed ${kept}, and the server does not say what that was${retryWarning(write)}`;
  }
  // Without the shard key, mongos can send an update by `_id` to every shard.
  if (mayHitTwins && "_id" in write.filter) return "another shard may have updated a document with the same _id";
  return undefined;
}

/** How far a batch of several writes got. */
function progressOf({ size, isOrdered, failed, stoppedAt, wasCutOff }: Batch): string | undefined {
  const were = (number: number) => (number === 1 ? "was" : "were");
  if (wasCutOff) return "the batch was cut off, and it is not known how far it got";
  if (size <= 1 || stoppedAt === undefined) return undefined;
  if (!isOrdered) {
    const done = size - failed.length;
    return done === 0 ? undefined : `the other ${count(done, "write")} of ${size} ${were(done)} carried out`;
  }
  const later = size - stoppedAt - 1;
  const parts: string[] = [];
  if (stoppedAt > 0) parts.push(`${count(stoppedAt, "write")} before it ${were(stoppedAt)} carried out`);
  if (later > 0) parts.push(`${later} after it ${were(later)} not tried`);
  return `the batch stopped there: ${parts.join(", and ")}`;
}

const MOST_DOUBTS = 2;

/** None where the cluster time shows that nothing at all was written during the call. */
function doubtsOn(failed: readonly FailedWrite[], call: RefusedCall, mayHitTwins: boolean): string[] {
  const doubts: string[] = [];
  for (const write of failed) {
    const doubt = partlyDone(write, call, mayHitTwins);
    if (doubt && doubts.length < MOST_DOUBTS && !doubts.includes(doubt)) doubts.push(doubt);
  }
  return doubts.length > 0 && isSameClusterTime(call.startedAt?.clusterTime, call.answeredAt) ? [] : doubts;
}

function said(written: Written, remarks: readonly string[]): Aftermath {
  return remarks.length > 0 ? { written, aftermath: remarks.join("; ") } : { written };
}

/** `mayHitTwins`: the `_id` of a refused update is not known to be the only one in a sharded collection. */
export function aftermathOf(call: RefusedCall, mayHitTwins: boolean): Aftermath {
  const { batch } = call;
  if (call.inTransaction) return said("none", ["the transaction is aborted, so none of its writes is kept"]);
  const failed = batch?.failed ?? call.refusals.map(({ write }) => write);
  const doubts = doubtsOn(failed, call, mayHitTwins);
  const progress = batch && progressOf(batch);
  const remarks = progress ? [progress, ...doubts] : doubts;
  if (batch && batch.changed > 0) return said("some", remarks);
  if (doubts.length > 0 || batch?.wasCutOff) return said("maybe", remarks);

  const [first] = failed;
  if (first?.kind === "pipeline" && !isMerge(first)) return said("none", ["$out has left its target as it was"]);
  const isSingle = (batch?.size ?? 1) <= 1 && first?.kind !== "pipeline" && !(first?.kind === "update" && first.multi);
  return said("none", isSingle ? [] : [...remarks, NOTHING]);
}
