// What the driver's result or error says about the writes of a batch.
import type { Document } from "mongodb";
import type { AcceptedWrite, Batch, Delete, Refusal, ReplayableWrite, UpdateWrite, Write } from "../explain/write.js";
import { getNamespace } from "../explain/write.js";
import { bytesAsSent, MAX_BYTES, type SendOptions } from "../mongo/bson/typed.js";
import type { Call, CallBatch } from "./call.js";
import { listFailedIndexes, listWriteErrors } from "./refusals.js";

const COUNTS = ["insertedCount", "modifiedCount", "upsertedCount", "deletedCount"];

const getPartialResult = (error: Document): Document | undefined => error.result ?? error.partialResult;

export function describeBatchOutcome(batch: CallBatch, error: Document): Batch {
  // With `raw: true`, the driver loses which writes failed, and each index is NaN.
  const indexes = listWriteErrors(error).map(({ index }) => Number(index));
  const result = getPartialResult(error);
  let changed = 0;
  for (const name of COUNTS) changed += Number(result?.[name] ?? 0);
  return {
    size: batch.size,
    isOrdered: batch.isOrdered,
    failed: indexes.map((index) => batch.getWrite(index)),
    stoppedAt: Number.isNaN(indexes[0]) ? undefined : indexes[0],
    changed,
    wasCutOff: error.cause !== undefined,
  };
}

const KINDS_IN_ORDER = ["insert", "update", "delete"];

/** Negative where the server gets to the first write before the second. */
function compareOrder(left: AcceptedWrite, right: AcceptedWrite, isSortedByKind: boolean): number {
  const byKind = KINDS_IN_ORDER.indexOf(left.write.kind) - KINDS_IN_ORDER.indexOf(right.write.kind);
  if (isSortedByKind && byKind !== 0) return byKind;
  return (left.index ?? 0) - (right.index ?? 0);
}

/** Gives each refused update a way to list the batch's other writes. Nothing is worked out until that is called. */
export function addOtherWrites(refusals: Refusal[], call: Call, error: Document, sendOptions: SendOptions): Refusal[] {
  const listCarriedOut = () => {
    const failed = listFailedIndexes(error);
    const byNamespace = new Map<string, (AcceptedWrite & ReplayableWrite)[]>();
    for (const [target, writes] of call.listAccepted(getPartialResult(error) ?? null)) {
      const carriedOut = writes.filter(({ index }) => !failed.has(index)).map((one) => ({ ...one, sendOptions }));
      byNamespace.set(getNamespace(target), carriedOut);
    }
    return byNamespace;
  };
  let carriedOut: ReturnType<typeof listCarriedOut> | undefined;
  const isSortedByKind = call.batch?.isSortedByKind === true;

  return refusals.map((refusal) => {
    const { index, write, target } = refusal;
    if (index === undefined || write?.kind !== "update") return refusal;
    const listOtherWrites = () => {
      carriedOut ??= listCarriedOut();
      const writes = carriedOut.get(getNamespace(target)) ?? [];
      const before = writes.filter((other) => compareOrder(other, { write, index }, isSortedByKind) < 0);
      // An ordered batch stops at its first error.
      const after = call.batch?.isOrdered ? [] : writes.slice(before.length);
      return { before, after };
    };
    return { ...refusal, listOtherWrites };
  });
}

type Writes = readonly (Write | Delete | undefined)[];

/** Those writes of one collection's batch that may have changed something, in the server's order. */
export function listAcceptedInBatch(writes: Writes, result: Document | null, isOrdered: boolean): AcceptedWrite[] {
  const modifiedCount = Number(result?.modifiedCount);
  const upsertedIds = findUpsertedIds(writes, result?.upsertedIds ?? {}, isOrdered);
  const accepted: AcceptedWrite[] = [];
  for (const [index, write] of writes.entries()) {
    if (!write) continue;
    const id = upsertedIds?.get(index);
    if (write.kind === "update") {
      const mayHaveUpserted = upsertedIds ? id !== undefined : write.upsert;
      if (!(modifiedCount > 0 || mayHaveUpserted)) continue;
    }
    accepted.push({ write, index, id, modifiedCount });
  }
  return isOrdered ? accepted : accepted.sort((left, right) => compareOrder(left, right, true));
}

/**
 * The `_id` that each upsert of a batch has made, by the caller's position. `undefined` where that cannot be told.
 *
 * An unordered batch sends its updates together. The driver's key for one is its place in that command plus the position
 * of the command's first update, which is not the caller's position once an insert or a delete stands between them.
 */
function findUpsertedIds(writes: Writes, upsertedIds: Document, isOrdered: boolean): Map<number, unknown> | undefined {
  const reported = Object.entries(upsertedIds).map(([key, id]): [number, unknown] => [Number(key), id]);
  if (isOrdered || reported.length === 0) return new Map(reported);

  const positions = [...writes.keys()].filter((position) => writes[position]?.kind === "update");
  const [first = 0] = positions;
  const areAdjacent = positions.at(-1) === first + positions.length - 1;
  if (areAdjacent) return new Map(reported);
  if (!fitOneCommand(writes.filter((write) => write?.kind === "update"))) return undefined;
  return new Map(reported.map(([key, id]) => [positions[key - first] as number, id]));
}

/** The driver starts another command at 100,000 writes or 16 MB. These leave a margin for what it adds to each. */
const MOST_UPDATES_IN_ONE_COMMAND = 50_000;
const MOST_BYTES_IN_ONE_COMMAND = MAX_BYTES / 2;

function fitOneCommand(updates: readonly UpdateWrite[]): boolean {
  if (updates.length > MOST_UPDATES_IN_ONE_COMMAND) return false;
  let bytes = 0;
  for (const { filter, change, arrayFilters } of updates) bytes += bytesAsSent({ filter, change, arrayFilters }).length;
  return bytes <= MOST_BYTES_IN_ONE_COMMAND;
}
