import type { Document } from "mongodb";
import { count } from "../issues/wording/phrases.js";
import { changeKind } from "../update/update.js";
import type { RefusedCall, UpdateWrite } from "./write.js";

export interface Batch {
  readonly size: number;
  readonly isOrdered: boolean;
  /** The writes that failed, for whatever reason. */
  readonly failed: number;
}

function halfApplied(write: UpdateWrite): string {
  const isPipeline = changeKind(write) === "pipeline";
  const adding = ["$inc", "$mul", "$push", "$pop", "$bit"].filter((operator) => operator in (write.change as Document));
  const again = isPipeline ? "its pipeline" : adding.join(" and ");
  const kept = "updateMany keeps what it changed before that document, and the server does not say what that was";
  return again ? `${kept}: a retry applies ${again} to those twice. In a transaction it is all or nothing` : kept;
}

function ofBatch({ size, isOrdered, failed }: Batch, stoppedAt: number): string | undefined {
  const were = (number: number) => (number === 1 ? "was" : "were");
  if (size <= 1) return undefined;
  if (!isOrdered) {
    const done = size - failed;
    return done === 0
      ? "nothing was written"
      : `the other ${count(done, "write")} of ${size} ${were(done)} carried out`;
  }
  const later = size - stoppedAt - 1;
  const before =
    stoppedAt === 0
      ? "nothing was written before it"
      : `${count(stoppedAt, "write")} before it ${were(stoppedAt)} carried out`;
  return `the batch stopped there: ${before}${later > 0 ? `, and ${later} after it ${were(later)} not tried` : ""}`;
}

/** What a refused call has written all the same, where that is not plain. */
export function aftermathOf({ refusals, inTransaction }: RefusedCall, batch: Batch | undefined): string | undefined {
  if (inTransaction) return "the transaction is aborted, so none of its writes is kept";
  const { write: first, index } = refusals[0] ?? {};
  if (first?.kind === "pipeline")
    return first.pipeline.at(-1)?.$merge ? "$merge keeps what it wrote before" : "$out has left its target as it was";
  const multi = refusals.map(({ write }) => write).find((write) => write?.kind === "update" && write.multi);
  const parts = [batch && index !== undefined && ofBatch(batch, index), multi && halfApplied(multi as UpdateWrite)];
  return parts.filter(Boolean).join("; ") || undefined;
}
