import type { Document } from "mongodb";
import { isOfOldDriver, OLDEST_DRIVER, OLDEST_MONGOOSE } from "../../mongo/server/driver-internals.js";
import { warnOnce } from "../../util/warn-once.js";
import { BATCH_METHODS } from "../../wrapper/collection-calls.js";
import { INTERCEPTORS, type Interceptor, type Interceptors, onlyWraps } from "../../wrapper/interceptors.js";
import { getProcessWrapping, isCalledByProxy } from "../../wrapper/process-wide.js";
import { forgetEndedTransactions } from "../../wrapper/transaction-memory.js";
import { keepPositions } from "../mongoose/positions.js";
import type { ClientClass } from "./clients.js";

export { setProcessOptions } from "../../wrapper/process-wide.js";

// The proxy's interceptors, put on the driver's own classes. No handle is replaced, so each keeps its identity.

type Method = (this: object, ...args: unknown[]) => unknown;

/**
 * The driver carries out `insertMany` by `bulkWrite`, and that by a builder, sometimes after a wait. It hands the options
 * down, so this key in them tells the inner calls that the outer one is watched.
 */
const WATCHED = Symbol("mongo-why");

const isWatched = (options: unknown) => (options as { [WATCHED]?: true } | undefined)?.[WATCHED] === true;

function withWatchedOptions(args: unknown[]): unknown[] {
  const [writes, options = { ordered: true }, ...rest] = args;
  return typeof options === "object" ? [writes, { ...options, [WATCHED]: true }, ...rest] : args;
}

const asItIs = (result: unknown) => result;

function patched(original: Method, intercept: Interceptor<object>, isBatch: boolean): Method {
  const method: Method = function (...args) {
    const send = <Result>(own: unknown[]) => original.apply(this, isBatch ? withWatchedOptions(own) : own) as Result;
    if (!this || isCalledByProxy(this) || isWatched(args[isBatch ? 1 : 0])) return send(args);
    forgetEndedTransactions();
    return intercept({ handle: this, args: args as Document[], wrapping: getProcessWrapping(), send, wrap: asItIs });
  };
  return Object.defineProperties(method, { name: { value: original.name }, length: { value: original.length } });
}

const patchedPrototypes = new WeakSet<object>();

function patchClass({ prototype }: Document, interceptors: Interceptors<never>): void {
  if (patchedPrototypes.has(prototype)) return;
  patchedPrototypes.add(prototype);
  for (const [name, intercept] of interceptors) {
    if (typeof prototype[name] !== "function" || onlyWraps(intercept)) continue;
    const isBatch = interceptors === INTERCEPTORS.collection && BATCH_METHODS.has(name);
    prototype[name] = patched(prototype[name], intercept as Interceptor<object>, isBatch);
  }
}

/** Marks a client class that has been dealt with, also for another copy of us, such as one in a bundle. */
const IS_KNOWN = Symbol.for("mongo-why.register");

const markAsKnown = (MongoClient: object) => Object.defineProperty(MongoClient, IS_KNOWN, { value: true });

export function patchDriver({ Collection, Db, MongoClient }: Document): void {
  markAsKnown(MongoClient);
  patchClass(Collection, INTERCEPTORS.collection);
  patchClass(Db, INTERCEPTORS.db);
  patchClass(MongoClient, INTERCEPTORS.client);
}

function leaveOldDriver(MongoClient: object, name: string): void {
  markAsKnown(MongoClient);
  warnOnce(`${name} is older than ${OLDEST_DRIVER}.0, so its calls are left alone`);
}

/** For a copy of which only this class is known. A client that is never connected leads to the others. */
export function patchDriverOf(MongoClient: ClientClass): void {
  if (IS_KNOWN in MongoClient) return;
  const db = new MongoClient("mongodb://127.0.0.1").db("none");
  if (isOfOldDriver(db)) leaveOldDriver(MongoClient, "a MongoDB driver");
  else patchDriver({ MongoClient, Db: db.constructor, Collection: db.collection("none").constructor });
}

/** Makes one copy of the driver explain its refusals, or one of Mongoose keep the positions of its batches. */
export function patchPackage(name: string, version: string, exported: Document): void {
  const major = Number.parseInt(version, 10);
  if (name === "mongoose") {
    if (major >= OLDEST_MONGOOSE)
      for (const owner of [exported.Model, exported.Connection.prototype]) keepPositions(owner);
  } else if (major >= OLDEST_DRIVER) patchDriver(exported);
  else leaveOldDriver(exported.MongoClient, `MongoDB driver ${version}`);
}
