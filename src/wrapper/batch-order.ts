import type { Document } from "mongodb";
import { type AcceptedWrite, getNamespace, type Refusal, type ReplayableWrite } from "../explain/write.js";
import type { SendOptions } from "../mongo/bson/typed.js";
import { failedIndexes } from "./refusals.js";
import type { Call } from "./watch.js";

const KINDS_IN_ORDER = ["insert", "update", "delete"];

/** Negative where the server gets to the first before the second. */
export function compareTurns(left: AcceptedWrite, right: AcceptedWrite, isSortedByKind: boolean): number {
  const byKind = KINDS_IN_ORDER.indexOf(left.write.kind) - KINDS_IN_ORDER.indexOf(right.write.kind);
  return (isSortedByKind && byKind) || (left.index ?? 0) - (right.index ?? 0);
}

/** Gives each refused update of a batch a way to find the writes around it. Nothing is worked out until it is asked. */
export function withNeighbours(refusals: Refusal[], call: Call, error: Document, sendOptions: SendOptions): Refusal[] {
  let byNamespace: Map<string, (AcceptedWrite & ReplayableWrite)[]> | undefined;
  const madeWrites = () => {
    const failed = failedIndexes(error);
    const made = (writes: AcceptedWrite[]) =>
      writes.filter(({ index }) => !failed.has(index)).map((accepted) => ({ ...accepted, sendOptions }));
    const accepted = call.accepted?.(error.result ?? error.partialResult ?? null) ?? [];
    return new Map(accepted.map(([target, writes]) => [getNamespace(target), made(writes)]));
  };
  return refusals.map((refusal) => {
    const { index, write, target } = refusal;
    if (index === undefined || write?.kind !== "update") return refusal;
    const listOtherWrites = () => {
      byNamespace ??= madeWrites();
      const writes = byNamespace.get(getNamespace(target)) ?? [];
      const isEarlier = (other: AcceptedWrite) => compareTurns(other, { write, index }, call.isSortedByKind) < 0;
      const before = writes.filter(isEarlier);
      return { before, after: call.options?.ordered === false ? writes.slice(before.length) : [] };
    };
    return { ...refusal, listOtherWrites };
  });
}
