// Turns the driver's arguments and statements into the writes that `explain/` works with.
import type { BSONSerializeOptions, Collection, Db, Document } from "mongodb";
import type { CallContext, Delete, Insert, PipelineWrite, Target, UpdateWrite, Write } from "../explain/write.js";
import { typeOf } from "../mongo/bson/type.js";
import { getClient, getDb } from "../mongo/server/driver-internals.js";

export const getTarget = (collection: Collection): Target => ({
  db: getDb(collection),
  collectionName: collection.collectionName,
});

export function parseTarget(db: Db, namespace: string): Target {
  const dot = namespace.indexOf(".");
  return { db: getClient(db).db(namespace.slice(0, dot)), collectionName: namespace.slice(dot + 1) };
}

/** A call's own options come before those of its handle. */
export function getSendOptions(inherited: BSONSerializeOptions, options?: Document): CallContext["sendOptions"] {
  return {
    ignoreUndefined: options?.ignoreUndefined ?? inherited.ignoreUndefined,
    serializeFunctions: options?.serializeFunctions ?? inherited.serializeFunctions,
  };
}

export function toUpdateWrite(
  filter: Document,
  change: UpdateWrite["change"],
  options: Document | undefined,
  multi: boolean,
): UpdateWrite {
  const { arrayFilters, collation, let: variables, sort, hint, upsert } = options ?? {};
  return {
    kind: "update",
    filter: filter ?? {},
    change,
    arrayFilters,
    collation,
    let: variables,
    sort,
    hint,
    upsert: upsert === true,
    multi,
  };
}

export function toDeleteWrite(filter: Document | undefined, options: Document | undefined, multi: boolean): Delete {
  const { collation, let: variables, sort, hint } = options ?? {};
  return { kind: "delete", filter: filter ?? {}, collation, let: variables, sort, hint, multi };
}

export const unlessDelete = (write: Write | Delete | undefined): Write | undefined =>
  write?.kind === "delete" ? undefined : write;

/** One operation of a `bulkWrite`, by its name and its fields. */
export function readNamedWrite(name: string, fields: Document, variables?: Document): Write | Delete | undefined {
  if (name === "deleteOne" || name === "deleteMany")
    return toDeleteWrite(fields.filter, { ...fields, let: variables }, name === "deleteMany");
  if (name === "insertOne") return { kind: "insert", document: fields.document ?? fields };
  if (name !== "updateOne" && name !== "updateMany" && name !== "replaceOne") return undefined;
  const change = name === "replaceOne" ? fields.replacement : fields.update;
  return toUpdateWrite(fields.filter, change, { ...fields, let: variables }, name === "updateMany");
}

export const BULK_OPERATIONS = ["insertOne", "updateOne", "updateMany", "replaceOne", "deleteOne", "deleteMany"];

export function readBulkOperation(operation: Document, variables?: Document): Write | Delete | undefined {
  const name = BULK_OPERATIONS.find((known) => known in operation);
  return name === undefined ? undefined : readNamedWrite(name, operation[name], variables);
}

/** The insert with the `_id` that the driver would add. The caller's document is not changed. */
export function withDriverId(write: Insert, collection: Collection): Insert {
  const { document } = write;
  const { pkFactory, forceServerObjectId } = getDb(collection).options ?? {};
  // An `_id` that the driver sets on a Map, or beside `toBSON`, is not sent.
  if (document._id != null || forceServerObjectId || document instanceof Map || document.toBSON) return write;
  const { _id: _empty, ...fields } = document;
  const _id: unknown = pkFactory?.createPk();
  // An ObjectId is left to the stand-in, so that a preview names no id that the real write will not have.
  if (_id === undefined || typeOf(_id) === "objectId") return { kind: "insert", document: fields };
  return { kind: "insert", document: { _id, ...fields } };
}

const STATEMENT_FIELDS = new Set(["q", "u", "upsert", "multi", "hint", "arrayFilters", "collation", "sort"]);

/** The `op` of a bulk write's error: an update statement as it went on the wire, or else the inserted document. */
export function readSentWrite(op: Document, variables?: Document): Write {
  const isStatement = op.q && op.u && Object.keys(op).every((name) => STATEMENT_FIELDS.has(name));
  if (!isStatement) return { kind: "insert", document: op };
  return toUpdateWrite(op.q, op.u, { ...op, let: variables }, op.multi === true);
}

export function findOutputTarget(db: Db, pipeline: Document[]): Target | undefined {
  const last = pipeline.at(-1);
  const into = last?.$out ?? last?.$merge?.into ?? last?.$merge;
  if (typeof into === "string") return { db, collectionName: into };
  if (typeof into?.coll !== "string") return undefined;
  return { db: into.db ? getClient(db).db(into.db) : db, collectionName: into.coll };
}

/** Without a `collectionName`, an aggregation runs on the database. */
export type Aggregation = Pick<PipelineWrite, "db" | "collectionName"> & { readonly options?: Document };

export function toPipelineWrite(
  { db, collectionName, options = {} }: Aggregation,
  pipeline: Document[],
): PipelineWrite {
  const { hint, collation, let: variables } = options;
  const given = Object.entries({ hint, collation, let: variables }).filter(([, value]) => value);
  return { kind: "pipeline", db, collectionName, pipeline, options: Object.fromEntries(given) };
}
