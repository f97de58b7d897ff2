import type { AggregationCursor, BulkOperationBase, Collection, Db, Document, MongoClient } from "mongodb";
import { dbOf } from "../mongo/server/driver-internals.js";
import { clientBulkWriteCall } from "./client-bulk-write.js";
import { BATCH_METHODS, COLLECTION_WRITES, collectionCall, type WriteMethod } from "./collection-calls.js";
import { watchBuilder, watchCursor } from "./deferred-writes.js";
import type { Wrapping } from "./options.js";
import { sendWithValidator } from "./set-validator.js";
import { startOf, watch } from "./watch.js";

export interface Invocation<Handle> {
  readonly handle: Handle;
  readonly args: Document[];
  readonly wrapping: Wrapping;
  /** Calls the driver's own method on the unwrapped handle. */
  send<Result>(args: unknown[]): Result;
  /** Wraps a handle that the method gives. */
  wrap(result: unknown): unknown;
}

export type Interceptor<Handle> = (invocation: Invocation<Handle>) => unknown;
export type Interceptors<Handle> = ReadonlyMap<string | symbol, Interceptor<Handle>>;

const givesHandle: Interceptor<unknown> = ({ send, args, wrap }) => wrap(send(args));
const resolvesToHandle: Interceptor<unknown> = async ({ send, args, wrap }) => wrap(await send(args));

const resolvesToHandles: Interceptor<unknown> = async ({ send, args, wrap }) =>
  (await send<Promise<unknown[]>>(args)).map(wrap);

/** Whether all that it does is to wrap the handles which a method gives. */
export const onlyWraps = (interceptor: unknown): boolean =>
  interceptor === givesHandle || interceptor === resolvesToHandle || interceptor === resolvesToHandles;

/** A batch is described at once, as its caller may empty the array while it waits. */
function writeInterceptor(name: string, { describe, optionsAt }: WriteMethod): Interceptor<Collection> {
  const isBatch = BATCH_METHODS.has(name);
  return ({ handle, args, wrapping, send }) => {
    const call = () => collectionCall(name, handle, describe(handle, args));
    const start = isBatch ? startOf(call()) : { db: dbOf(handle), options: args[optionsAt], call };
    return watch(wrapping, start, () => send<Promise<unknown>>(args));
  };
}

export const COLLECTION_INTERCEPTORS: Interceptors<Collection> = new Map<string, Interceptor<Collection>>([
  ...[...COLLECTION_WRITES].map(([name, method]): [string, Interceptor<Collection>] => [
    name,
    writeInterceptor(name, method),
  ]),
  ...["initializeOrderedBulkOp", "initializeUnorderedBulkOp"].map((name): [string, Interceptor<Collection>] => [
    name,
    ({ handle, args, wrapping, send }) => watchBuilder(wrapping, send<BulkOperationBase>(args), name, handle, args[0]),
  ]),
  [
    "aggregate",
    ({ handle, args, wrapping, send }) =>
      watchCursor(wrapping, send<AggregationCursor>(args), dbOf(handle), handle.collectionName, args[1]),
  ],
  ["rename", resolvesToHandle],
]);

const createCollection: Interceptor<Db> = async ({ handle, args, wrapping, send, wrap }) => {
  const [name, options, ...rest] = args;
  return wrap(
    await (options
      ? sendWithValidator(wrapping, handle, String(name), options, (own) =>
          send<Promise<unknown>>([name, own, ...rest]),
        )
      : send(args)),
  );
};

const command: Interceptor<Db> = ({ handle, args, wrapping, send }) => {
  const [body, ...rest] = args;
  const name = body?.collMod ?? body?.create;
  return body && typeof name === "string"
    ? sendWithValidator(wrapping, handle, name, body, (own) => send<Promise<unknown>>([own, ...rest]))
    : send(args);
};

export const DB_INTERCEPTORS: Interceptors<Db> = new Map<string, Interceptor<Db>>([
  ["collection", givesHandle],
  ["collections", resolvesToHandles],
  ["renameCollection", resolvesToHandle],
  ["createCollection", createCollection],
  ["command", command],
  [
    "aggregate",
    ({ handle, args, wrapping, send }) =>
      watchCursor(wrapping, send<AggregationCursor>(args), handle, undefined, args[1]),
  ],
]);

export const CLIENT_INTERCEPTORS: Interceptors<MongoClient> = new Map<string, Interceptor<MongoClient>>([
  ["db", givesHandle],
  ["connect", resolvesToHandle],
  [
    "bulkWrite",
    ({ handle, args, wrapping, send }) =>
      watch(wrapping, startOf(clientBulkWriteCall(handle, args[0] as Document[], args[1])), () =>
        send<Promise<unknown>>(args),
      ),
  ],
]);
