import type { Document } from "mongodb";
import type { Delete, UpdateWrite, Write } from "../explain/write.js";
import { bytesAsSent, MAX_BYTES } from "../mongo/bson/typed.js";

/** The driver starts another command at 100,000 writes or 16 MB. These leave a margin for what it adds to each. */
const MOST_UPDATES_IN_ONE_COMMAND = 50_000;
const MOST_BYTES_IN_ONE_COMMAND = MAX_BYTES / 2;

function fitOneCommand(updates: readonly UpdateWrite[]): boolean {
  if (updates.length > MOST_UPDATES_IN_ONE_COMMAND) return false;
  let bytes = 0;
  for (const { filter, change, arrayFilters } of updates) bytes += bytesAsSent({ filter, change, arrayFilters }).length;
  return bytes <= MOST_BYTES_IN_ONE_COMMAND;
}

/**
 * The `_id` that each upsert of a batch has made, by the caller's position. `undefined` where that cannot be told.
 *
 * An unordered batch sends its updates together. The driver's key for one is its place in that command plus the position
 * of the command's first update, which is not the caller's position once an insert or a delete stands between them.
 */
export function findUpsertedIds(
  writes: readonly (Write | Delete | undefined)[],
  upsertedIds: Document,
  isOrdered: boolean,
): Map<number, unknown> | undefined {
  const reported = Object.entries(upsertedIds).map(([key, id]): [number, unknown] => [Number(key), id]);
  if (isOrdered || reported.length === 0) return new Map(reported);

  const positions = [...writes.keys()].filter((position) => writes[position]?.kind === "update");
  const [first = 0] = positions;
  const isOneRun = positions.at(-1) === first + positions.length - 1;
  if (isOneRun) return new Map(reported);
  if (!fitOneCommand(writes.filter((write) => write?.kind === "update"))) return undefined;
  return new Map(reported.map(([key, id]) => [positions[key - first] as number, id]));
}
