import type { BSONSerializeOptions, Db, Document } from "mongodb";
import type { AcceptedWrite, Delete, Refusal, Target, Write } from "../explain/write.js";
import type { ReportedRefusal } from "./refusals.js";

/** The accepted writes of a call, for each collection, in the order in which the server made them. */
export type AcceptedWrites = [Target, AcceptedWrite[]][];

/** One call of a driver method that writes. Its functions are called only after the server has answered. */
export interface Call {
  readonly operation: string;
  readonly db: Db;
  readonly bsonOptions: BSONSerializeOptions;
  readonly options: Document | undefined;
  readonly batch?: CallBatch;
  /** Adds the collection and the write to each refusal that the driver's error reports. */
  listRefusals(reported: ReportedRefusal[], error: unknown): Refusal[];
  /** The writes that a result shows to have changed something. */
  listAccepted(result: Document | null): AcceptedWrites;
}

/** The writes of an `insertMany`, a `bulkWrite` or a bulk builder. */
export interface CallBatch {
  readonly size: number;
  /** The array that the caller gave. A builder has none. */
  readonly sent?: readonly Document[];
  readonly isOrdered: boolean;
  /** The driver sends the inserts first, then the updates, and then the deletes. */
  readonly isSortedByKind: boolean;
  getWrite(index: number): Write | Delete | undefined;
}
