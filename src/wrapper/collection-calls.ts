import type { BulkOperationBase, Collection, Document } from "mongodb";
import type { AcceptedWrite, Delete, Refusal, Write } from "../explain/write.js";
import { dbOf } from "../mongo/server/driver-internals.js";
import { compareTurns } from "./batch-order.js";
import { hasBlankWriteErrors, type Reported } from "./refusals.js";
import { findUpsertedIds } from "./upserted-ids.js";
import type { Call } from "./watch.js";
import { bulkOperationWrite, deleteWrite, sentWrite, targetOf, updateWrite } from "./write-model.js";

type Description = Pick<Call, "options" | "size" | "sent" | "writeAt" | "refusals" | "accepted">;
type Describe = (collection: Collection, args: Document[]) => Description;

const insert = (document: Document | undefined): Write => ({ kind: "insert", document: document as Document });

function single(
  collection: Collection,
  options: Document | undefined,
  write: () => Write,
  changed: (result: Document | null) => Omit<AcceptedWrite, "write"> | undefined,
): Description {
  return {
    options,
    refusals: (reported) => reported.map((one) => ({ target: targetOf(collection), write: write(), ...one })),
    accepted(result) {
      const change = changed(result);
      return change ? [[targetOf(collection), [{ write: write(), ...change }]]] : [];
    },
  };
}

const update =
  (multi: boolean): Describe =>
  (collection, [filter, change, options]) =>
    single(
      collection,
      options,
      () => updateWrite(filter as Document, change as Document, options, multi),
      (result) =>
        Number(result?.modifiedCount) + Number(result?.upsertedCount) > 0
          ? {
              id: result?.upsertedId ?? undefined,
              modifiedCount: Number(result?.modifiedCount),
              matchedCount: Number(result?.matchedCount),
            }
          : undefined,
    );

const findAndModify: Describe = (collection, [filter, change, options]) =>
  single(
    collection,
    options,
    () => updateWrite(filter as Document, change as Document, options, false),
    (result) => {
      const document = options?.includeResultMetadata ? result?.value : result;
      return document || options?.upsert ? { id: document?._id } : undefined;
    },
  );

const remove =
  (multi: boolean): Describe =>
  (collection, [filter, options]) => ({
    options,
    refusals: () => [],
    accepted: (result) =>
      Number(result?.deletedCount) > 0
        ? [[targetOf(collection), [{ write: deleteWrite(filter, options, multi) }]]]
        : [],
  });

const findAndRemove: Describe = (collection, [filter, options]) => ({
  options,
  refusals: () => [],
  accepted(result) {
    const document = options?.includeResultMetadata ? result?.value : result;
    return document ? [[targetOf(collection), [{ write: deleteWrite(filter, options, false), id: document._id }]]] : [];
  },
});

function batchRefusals(collection: Collection, reported: Reported[], toWrite: (op: Document) => Write): Refusal[] {
  const target = targetOf(collection);
  return reported.map(({ op, index, errInfo, movesShard }) => ({
    index,
    errInfo,
    movesShard,
    target,
    write: op && toWrite(op),
  }));
}

function batchAccepted(
  collection: Collection,
  writes: (Write | Delete | undefined)[],
  result: Document | null,
  options: Document | undefined,
): ReturnType<NonNullable<Call["accepted"]>> {
  const modifiedCount = Number(result?.modifiedCount);
  const ids = findUpsertedIds(writes, result?.upsertedIds ?? {}, options?.ordered !== false);
  const accepted = writes.flatMap((write, index): AcceptedWrite[] => {
    if (!write) return [];
    const id = ids?.get(index);
    const mayHaveChanged = write.kind !== "update" || modifiedCount > 0 || id !== undefined || (!ids && write.upsert);
    return mayHaveChanged ? [{ write, index, id, modifiedCount }] : [];
  });
  if (options?.ordered === false) accepted.sort((left, right) => compareTurns(left, right, true));
  return [[targetOf(collection), accepted]];
}

const insertMany: Describe = (collection, [documents, options]) => ({
  options,
  size: documents?.length,
  sent: documents as Document[],
  writeAt: (index) => insert(documents?.[index]),
  refusals(reported, error) {
    if (!hasBlankWriteErrors(error)) return batchRefusals(collection, reported, insert);
    const target = targetOf(collection);
    const all = (documents as Document[]).map((document, index) => ({
      index,
      target,
      write: insert(document),
      suspected: true,
    }));
    const stoppedAt = Number((error as Document).insertedCount);
    return options?.ordered === false ? all : all.slice(stoppedAt, stoppedAt + 1);
  },
  accepted: (result) => batchAccepted(collection, (documents as Document[]).map(insert), result, options),
});

const bulkWrite: Describe = (collection, [operations, options]) => ({
  options,
  size: operations?.length,
  sent: operations as Document[],
  writeAt: (index) => operations?.[index] && bulkOperationWrite(operations[index], options?.let),
  refusals: (reported) => batchRefusals(collection, reported, (op) => sentWrite(op, options?.let)),
  accepted: (result) =>
    batchAccepted(
      collection,
      (operations as Document[]).map((one) => bulkOperationWrite(one, options?.let)),
      result,
      options,
    ),
});

const insertOne: Describe = (collection, [document, options]) =>
  single(
    collection,
    options,
    () => insert(document),
    () => ({}),
  );

export interface WriteMethod {
  readonly describe: Describe;
  /** The position of the options among its arguments. */
  readonly optionsAt: number;
}

/** How each method of `Collection` that writes is told as writes. */
export const COLLECTION_WRITES: ReadonlyMap<string, WriteMethod> = new Map([
  ["insertOne", { describe: insertOne, optionsAt: 1 }],
  ["insertMany", { describe: insertMany, optionsAt: 1 }],
  ["updateOne", { describe: update(false), optionsAt: 2 }],
  ["updateMany", { describe: update(true), optionsAt: 2 }],
  ["replaceOne", { describe: update(false), optionsAt: 2 }],
  ["findOneAndUpdate", { describe: findAndModify, optionsAt: 2 }],
  ["findOneAndReplace", { describe: findAndModify, optionsAt: 2 }],
  ["bulkWrite", { describe: bulkWrite, optionsAt: 1 }],
  ["deleteOne", { describe: remove(false), optionsAt: 1 }],
  ["deleteMany", { describe: remove(true), optionsAt: 1 }],
  ["findOneAndDelete", { describe: findAndRemove, optionsAt: 1 }],
]);

export const BATCH_METHODS: ReadonlySet<unknown> = new Set(["insertMany", "bulkWrite"]);

export function collectionCall(
  operation: string,
  collection: Collection,
  { options, size, sent, writeAt, refusals, accepted }: Description,
): Call {
  const { bsonOptions } = collection;
  const isSortedByKind = options?.ordered === false;
  return {
    operation,
    db: dbOf(collection),
    bsonOptions,
    options,
    size,
    sent,
    isSortedByKind,
    writeAt,
    refusals,
    accepted,
  };
}

const DELETE_BATCH = 3;

/** The `execute` of a builder from `initializeOrderedBulkOp` or `initializeUnorderedBulkOp`. */
export function builderCall(
  operation: string,
  collection: Collection,
  builder: BulkOperationBase,
  options: Document,
): Call {
  const toWrite = (op: Document) => sentWrite(op, options.let);
  const toDelete = (op: Document) => deleteWrite(op.q, { ...op, let: options.let }, op.limit === 0);
  // The builder lets go of some of its batches as it runs.
  const { batches } = builder;
  let described: (Write | Delete)[] | undefined;
  const writes = () => {
    if (described) return described;
    described = [];
    for (const { operations, originalIndexes, batchType } of batches) {
      const describe = batchType === DELETE_BATCH ? toDelete : toWrite;
      for (const [position, op] of operations.entries()) described[originalIndexes[position] as number] = describe(op);
    }
    return described;
  };
  const call = collectionCall(operation, collection, {
    options,
    size: builder.length,
    writeAt: (index) => writes()[index],
    refusals: (reported) => batchRefusals(collection, reported, toWrite),
    accepted: (result) => batchAccepted(collection, writes(), result, options),
  });
  return { ...call, bsonOptions: builder.bsonOptions };
}
