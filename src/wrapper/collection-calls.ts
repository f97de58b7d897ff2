// Describes each method of `Collection` that writes as a `Call`: which writes its arguments stand for.
import type { BulkOperationBase, Collection, Document } from "mongodb";
import type { AcceptedWrite, Delete, Insert, Refusal, Write } from "../explain/write.js";
import { getDb } from "../mongo/server/driver-internals.js";
import { listAcceptedInBatch } from "./batch.js";
import type { Call } from "./call.js";
import { hasBlankWriteErrors } from "./refusals.js";
import { getTarget, readBulkOperation, readSentWrite, toDeleteWrite, toUpdateWrite } from "./write-model.js";

/** A method's name, its collection and its options. */
export type Invocation = Pick<Call, "operation" | "options"> & { readonly collection: Collection };

/** The arguments are the caller's own. The driver checks them, so they are not checked here. */
export type Arguments = [first: Document, second: Document];

export interface WriteMethod {
  /** The position of the options among the arguments. */
  readonly optionsAt: number;
  describe(invocation: Invocation, args: Arguments): Call;
}

/** What a result shows a single write to have changed. `undefined` where it has changed nothing. */
type ReadResult = (result: Document | null, options: Document | undefined) => Omit<AcceptedWrite, "write"> | undefined;

const readUpdateResult: ReadResult = (result) => {
  const modifiedCount = Number(result?.modifiedCount);
  const hasChanged = modifiedCount + Number(result?.upsertedCount) > 0;
  if (!hasChanged) return undefined;
  return { id: result?.upsertedId ?? undefined, modifiedCount, matchedCount: Number(result?.matchedCount) };
};

const readDeleteResult: ReadResult = (result) => (Number(result?.deletedCount) > 0 ? {} : undefined);

const readFindAndModifyResult: ReadResult = (result, options) => {
  const document = options?.includeResultMetadata ? result?.value : result;
  return document || options?.upsert ? { id: document?._id } : undefined;
};

const toInsert = (document: Document): Insert => ({ kind: "insert", document });

const INSERT_ONE: WriteMethod = {
  optionsAt: 1,
  describe: (invocation, [document]) => describeSingle(invocation, toInsert(document), () => ({})),
};

const updating = (multi: boolean, readResult: ReadResult): WriteMethod => ({
  optionsAt: 2,
  describe: (invocation, [filter, change]) =>
    describeSingle(invocation, toUpdateWrite(filter, change, invocation.options, multi), readResult),
});

const deleting = (multi: boolean, readResult: ReadResult): WriteMethod => ({
  optionsAt: 1,
  describe: (invocation, [filter]) =>
    describeSingle(invocation, toDeleteWrite(filter, invocation.options, multi), readResult),
});

export const COLLECTION_WRITES: ReadonlyMap<string, WriteMethod> = new Map([
  ["insertOne", INSERT_ONE],
  ["insertMany", { optionsAt: 1, describe: describeInsertMany }],
  ["updateOne", updating(false, readUpdateResult)],
  ["updateMany", updating(true, readUpdateResult)],
  ["replaceOne", updating(false, readUpdateResult)],
  ["findOneAndUpdate", updating(false, readFindAndModifyResult)],
  ["findOneAndReplace", updating(false, readFindAndModifyResult)],
  ["bulkWrite", { optionsAt: 1, describe: describeBulkWrite }],
  // No validator refuses a delete, but it changes what the later writes of a transaction find.
  ["deleteOne", deleting(false, readDeleteResult)],
  ["deleteMany", deleting(true, readDeleteResult)],
  ["findOneAndDelete", deleting(false, readFindAndModifyResult)],
]);

export const BATCH_METHODS: ReadonlySet<unknown> = new Set(["insertMany", "bulkWrite"]);

function describeSingle(invocation: Invocation, write: Write | Delete, readResult: ReadResult): Call {
  const { operation, collection, options } = invocation;
  return {
    operation,
    db: getDb(collection),
    bsonOptions: collection.bsonOptions,
    options,
    listRefusals(reported) {
      if (write.kind === "delete") return [];
      return reported.map((one) => ({ target: getTarget(collection), write, ...one }));
    },
    listAccepted(result) {
      const change = readResult(result, options);
      return change ? [[getTarget(collection), [{ write, ...change }]]] : [];
    },
  };
}

interface BatchWrites {
  readonly size: number;
  readonly sent?: readonly Document[];
  getWrite(index: number): Write | Delete | undefined;
  /** Reads the `op` of one of the driver's write errors. */
  readSent(op: Document): Write;
}

function describeBatch({ operation, collection, options }: Invocation, writes: BatchWrites): Call {
  const { size, sent, getWrite, readSent } = writes;
  const isOrdered = options?.ordered !== false;
  return {
    operation,
    db: getDb(collection),
    bsonOptions: collection.bsonOptions,
    options,
    batch: { size, sent, getWrite, isOrdered, isSortedByKind: !isOrdered },
    listRefusals(reported) {
      const target = getTarget(collection);
      return reported.map(({ op, index, errInfo, movesShard }) => {
        const write = op && readSent(op);
        return { index, errInfo, movesShard, target, write };
      });
    },
    listAccepted(result) {
      const all = Array.from({ length: sent?.length ?? size }, (_, index) => getWrite(index));
      return [[getTarget(collection), listAcceptedInBatch(all, result, isOrdered)]];
    },
  };
}

function describeInsertMany(invocation: Invocation, [given]: Arguments): Call {
  const sent = given as Document[];
  // A failed write is known to be an insert even where its index is lost, or the caller has emptied the array.
  const getWrite = (index: number) => toInsert(sent[index] ?? {});
  const call = describeBatch(invocation, { size: sent?.length, sent, getWrite, readSent: toInsert });
  return {
    ...call,
    listRefusals(reported, error) {
      return hasBlankWriteErrors(error)
        ? listSuspects(invocation, sent, error as Document)
        : call.listRefusals(reported, error);
    },
  };
}

/** With `raw: true`, the driver does not say which documents failed, nor why. These are the ones that may have. */
function listSuspects({ collection, options }: Invocation, documents: Document[], error: Document): Refusal[] {
  const target = getTarget(collection);
  const all = documents.map((document, index) => ({ index, target, write: toInsert(document), suspected: true }));
  if (options?.ordered === false) return all;
  const stoppedAt = Number(error.insertedCount);
  return all.slice(stoppedAt, stoppedAt + 1);
}

function describeBulkWrite(invocation: Invocation, [given]: Arguments): Call {
  const sent = given as Document[];
  const variables = invocation.options?.let;
  return describeBatch(invocation, {
    size: sent?.length,
    sent,
    getWrite: (index) => sent[index] && readBulkOperation(sent[index], variables),
    readSent: (op) => readSentWrite(op, variables),
  });
}

const BATCH_TYPE_DELETE = 3;

/** The `execute` of a builder from `initializeOrderedBulkOp` or `initializeUnorderedBulkOp`. */
export function describeBuilder(invocation: Invocation, builder: BulkOperationBase): Call {
  const variables = invocation.options?.let;
  const readSent = (op: Document) => readSentWrite(op, variables);
  const readDelete = (op: Document) => toDeleteWrite(op.q, { ...op, let: variables }, op.limit === 0);
  // The builder lets go of some of its batches as it runs.
  const { batches } = builder;
  const listWrites = () => {
    const writes = new Map<number | undefined, Write | Delete>();
    for (const { operations, originalIndexes, batchType } of batches) {
      const read = batchType === BATCH_TYPE_DELETE ? readDelete : readSent;
      for (const [position, op] of operations.entries()) writes.set(originalIndexes[position], read(op));
    }
    return writes;
  };
  let writes: ReturnType<typeof listWrites> | undefined;
  const getWrite = (index: number) => {
    writes ??= listWrites();
    return writes.get(index);
  };
  return {
    ...describeBatch(invocation, { size: builder.length, getWrite, readSent }),
    bsonOptions: builder.bsonOptions,
  };
}
