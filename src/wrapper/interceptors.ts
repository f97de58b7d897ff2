// What the wrapper does around each method of a client, a database and a collection. Other methods are passed through.
import type { BulkOperationBase, Collection, Db, Document, MongoClient } from "mongodb";
import { getDb } from "../mongo/server/driver-internals.js";
import { describeClientBulkWrite } from "./client-bulk-write.js";
import { type Arguments, BATCH_METHODS, COLLECTION_WRITES, type WriteMethod } from "./collection-calls.js";
import { watchBuilder, watchCursor } from "./deferred-writes.js";
import type { Wrapping } from "./options.js";
import { sendWithValidator } from "./set-validator.js";
import { watch, watchCall } from "./watch.js";

export interface InterceptedCall<Handle> {
  readonly handle: Handle;
  readonly args: Document[];
  readonly wrapping: Wrapping;
  /** Calls the driver's own method on the unwrapped handle. */
  send<Result = Promise<unknown>>(args: unknown[]): Result;
  /** Wraps a handle that the method gives. */
  wrap(result: unknown): unknown;
}

export type Interceptor<Handle> = (call: InterceptedCall<Handle>) => unknown;
export type Interceptors<Handle> = ReadonlyMap<string | symbol, Interceptor<Handle>>;

const wrapResult: Interceptor<unknown> = ({ send, args, wrap }) => wrap(send(args));
const wrapAwaitedResult: Interceptor<unknown> = async ({ send, args, wrap }) => wrap(await send(args));
const wrapAwaitedList: Interceptor<unknown> = async ({ send, args, wrap }) =>
  (await send<Promise<unknown[]>>(args)).map(wrap);

/** Whether all that an interceptor does is to wrap the handles which its method gives. */
export function onlyWraps(interceptor: unknown): boolean {
  return interceptor === wrapResult || interceptor === wrapAwaitedResult || interceptor === wrapAwaitedList;
}

function interceptWrite(operation: string, method: WriteMethod): Interceptor<Collection> {
  const isBatch = BATCH_METHODS.has(operation);
  return ({ handle: collection, args, wrapping, send }) => {
    const options = args[method.optionsAt];
    const describe = () => method.describe({ operation, collection, options }, args as Arguments);
    // A batch is described at once, as its caller may empty the array while it waits.
    if (isBatch) return watchCall(wrapping, describe(), () => send(args));
    return watch(wrapping, { db: getDb(collection), options, describe }, () => send(args));
  };
}

function interceptBuilder(operation: string): Interceptor<Collection> {
  return ({ handle, args, wrapping, send }) =>
    watchBuilder(wrapping, send<BulkOperationBase>(args), { operation, collection: handle, options: args[0] });
}

const aggregateOnCollection: Interceptor<Collection> = ({ handle, args, wrapping, send }) =>
  watchCursor(wrapping, send(args), { db: getDb(handle), collectionName: handle.collectionName, options: args[1] });

const aggregateOnDb: Interceptor<Db> = ({ handle, args, wrapping, send }) =>
  watchCursor(wrapping, send(args), { db: handle, collectionName: undefined, options: args[1] });

const createCollection: Interceptor<Db> = async ({ handle, args, wrapping, send, wrap }) => {
  const [name, options, ...rest] = args;
  if (!options) return wrap(await send(args));
  const sendOptions = (translated: Document) => send([name, translated, ...rest]);
  return wrap(await sendWithValidator(wrapping, handle, String(name), options, sendOptions));
};

/** Only `create` and `collMod` can set a validator. */
const runCommand: Interceptor<Db> = ({ handle, args, wrapping, send }) => {
  const [command, ...rest] = args;
  const name = command?.collMod ?? command?.create;
  if (!command || typeof name !== "string") return send(args);
  return sendWithValidator(wrapping, handle, name, command, (translated) => send([translated, ...rest]));
};

const clientBulkWrite: Interceptor<MongoClient> = ({ handle, args, wrapping, send }) =>
  watchCall(wrapping, describeClientBulkWrite(handle, args[0] as Document[], args[1]), () => send(args));

const COLLECTION_INTERCEPTORS: Interceptors<Collection> = new Map([
  ...Array.from(COLLECTION_WRITES, ([name, method]) => [name, interceptWrite(name, method)] as const),
  ["initializeOrderedBulkOp", interceptBuilder("initializeOrderedBulkOp")],
  ["initializeUnorderedBulkOp", interceptBuilder("initializeUnorderedBulkOp")],
  ["aggregate", aggregateOnCollection],
  ["rename", wrapAwaitedResult],
]);

const DB_INTERCEPTORS: Interceptors<Db> = new Map([
  ["collection", wrapResult],
  ["collections", wrapAwaitedList],
  ["renameCollection", wrapAwaitedResult],
  ["createCollection", createCollection],
  ["command", runCommand],
  ["aggregate", aggregateOnDb],
]);

const CLIENT_INTERCEPTORS: Interceptors<MongoClient> = new Map([
  ["db", wrapResult],
  ["connect", wrapAwaitedResult],
  ["bulkWrite", clientBulkWrite],
]);

export const INTERCEPTORS = { client: CLIENT_INTERCEPTORS, db: DB_INTERCEPTORS, collection: COLLECTION_INTERCEPTORS };
