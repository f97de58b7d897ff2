// Writes and refused calls, as the wrapper hands them to `explainCall`.
import type { Db, Document } from "mongodb";
import { lazyDocument } from "../mongo/bson/lazy.js";
import { plainCopy } from "../mongo/bson/plain.js";
import { bytesAsSent, type SendOptions } from "../mongo/bson/typed.js";
import type { Moment } from "../mongo/server/oplog.js";
import type { Query } from "../mongo/server/reader.js";
import { getOrCreate } from "../util/memoize.js";
import type { Update } from "./update/update.js";

/** One write, holding the caller's own values: they are not copied unless the write is refused. */
export type Write = Insert | UpdateWrite;

export interface Insert {
  readonly kind: "insert";
  readonly document: Document;
}

export interface UpdateWrite extends Pick<Query, "filter" | "sort" | "hint" | "collation" | "let"> {
  readonly kind: "update";
  /** Operators, a pipeline or a replacement. */
  readonly change: Document | Document[];
  readonly arrayFilters?: Document[];
  readonly upsert: boolean;
  readonly multi: boolean;
}

/** No validator refuses a delete, but it changes what later writes find. */
export interface Delete extends Pick<Query, "filter" | "sort" | "hint" | "collation" | "let"> {
  readonly kind: "delete";
  readonly multi: boolean;
}

/** The last stage of a pipeline writes its results. */
export interface PipelineWrite {
  readonly kind: "pipeline";
  readonly db: Db;
  readonly collectionName: string | undefined;
  readonly pipeline: Document[];
  readonly options: Pick<Query, "hint" | "collation" | "let">;
}

export interface Target {
  readonly db: Db;
  readonly collectionName: string;
}

/** One error 121. Any part of it may be unknown. */
export interface Refusal {
  readonly index?: number;
  readonly target?: Target;
  readonly write?: Write | PipelineWrite;
  readonly errInfo?: Document;
  /** The update would have moved its document to another shard, and so was validated as an insert. */
  readonly movesShard?: boolean;
  /** The driver lost the error's code, so this counts as a refusal only if the document breaks a rule. */
  readonly suspected?: boolean;
  /** The other writes of its batch that the server carried out on the same collection, in the server's order. */
  listOtherWrites?(): { readonly before: readonly ReplayableWrite[]; readonly after: readonly ReplayableWrite[] };
}

/** A write that the server took. */
export interface AcceptedWrite {
  readonly write: Write | Delete;
  readonly index?: number;
  /** The `_id` of its one document, where the result tells it. */
  readonly id?: unknown;
  /** How many stored documents the whole call changed, where the result tells it. */
  readonly modifiedCount?: number;
  readonly matchedCount?: number;
}

/** An accepted write, with all that it takes to make it again. */
export interface ReplayableWrite extends Pick<AcceptedWrite, "write" | "id"> {
  readonly sendOptions: SendOptions;
}

/** What a transaction did before the call at hand. */
export interface EarlierCalls {
  /** The writes that the wrapper saw. `undefined` where they were too many to remember. */
  listWrites(namespace: string): readonly ReplayableWrite[] | undefined;
}

/** What is the same for all the writes of one call. */
export interface CallContext {
  readonly sendOptions: SendOptions;
  readonly inTransaction: boolean;
  /** The call went through mongos. */
  readonly isSharded?: boolean;
  /** Absent for the first call of a transaction. */
  readonly earlierCalls?: EarlierCalls;
  readonly startedAt?: Moment;
  /** The cluster time that came with the server's answer. */
  readonly answeredAt?: unknown;
}

/** What the driver's error says of a batch. */
export interface Batch {
  readonly size: number;
  readonly isOrdered: boolean;
  /** The writes that failed, for whatever reason. One that is not known is `undefined`. */
  readonly failed: readonly (Write | Delete | undefined)[];
  /** The position of the first of them, where the driver has kept it. */
  readonly stoppedAt: number | undefined;
  /** The documents that the other writes changed. A write that fails reports none of its own. */
  readonly changed: number;
  /** Something else, such as a lost connection, ended the batch, so its counts may be incomplete. */
  readonly wasCutOff: boolean;
}

export interface RefusedCall extends CallContext {
  readonly batch?: Batch;
  readonly operation: string;
  /** The caller's own, from the options of the call. */
  readonly signal?: AbortSignal;
  readonly refusals: readonly Refusal[];
}

/** A write is looked at several times, and copying a large one is slow. */
const copies = new WeakMap<object, Document>();

function copyAsSent(write: object, sent: Document, sendOptions: SendOptions): Document {
  return getOrCreate(copies, write, () => plainCopy(sent) ?? lazyDocument(bytesAsSent(sent, sendOptions)));
}

/** The document as the server received it. */
export const toTypedDocument = (write: Insert, sendOptions: SendOptions): Document =>
  copyAsSent(write, write.document, sendOptions);

/** The update as the server received it, and the query that finds its documents. */
export function toTypedUpdate(
  write: Omit<UpdateWrite, "kind" | "upsert">,
  sendOptions: SendOptions,
): { update: Update; query: Query } {
  const { filter, change, arrayFilters, collation, let: variables, sort, hint } = write;
  const parts = { filter, change, arrayFilters, collation, let: variables };
  const given = Object.entries(parts).filter(([, value]) => value != null);
  const update = copyAsSent(write, Object.fromEntries(given), sendOptions) as Update;
  return { update, query: { filter: update.filter, collation: update.collation, let: update.let, sort, hint } };
}

export const getNamespace = (target: Target | undefined): string =>
  target ? `${target.db.databaseName}.${target.collectionName}` : "";
