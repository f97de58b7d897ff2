import type { Collection, Document } from "mongodb";
import { isMongooseClient, isOfOldDriver } from "../mongo/server/driver-internals.js";
import type { AnyClient, AnyCollection, AnyDb } from "../mongo/server/handles.js";
import { warnOnce } from "../util/warn-once.js";
import { INTERCEPTORS, type Interceptor, type Interceptors } from "./interceptors.js";
import { createWrapping, mergeOptions, type WrapperOptions, type Wrapping } from "./options.js";
import { callForProxy, inheritProcessOptions, type Method } from "./process-wide.js";
import { forgetEndedTransactions } from "./transaction-memory.js";

/** Read from a proxy, this key gives its `Trap`. */
const TRAP = Symbol("mongo-why");

const getTrap = (value: unknown) => (value as { [TRAP]?: Trap } | null | undefined)?.[TRAP];

/** Handles are known by their methods, as they may come from another copy of the driver. */
function findInterceptors(value: unknown): Interceptors<never> | undefined {
  const handle = value as Document | null | undefined;
  if (typeof handle?.insertOne === "function" && typeof handle.namespace === "string") return INTERCEPTORS.collection;
  if (typeof handle?.collection === "function" && typeof handle.command === "function") return INTERCEPTORS.db;
  if (typeof handle?.db === "function" && typeof handle.startSession === "function") return INTERCEPTORS.client;
  return undefined;
}

export const isCollection = (value: unknown): value is Collection =>
  findInterceptors(value) === INTERCEPTORS.collection;

/** A proxy hands out a stand-in for each method. They are kept, so that reading a method twice gives one function. */
const standIns = new WeakMap<Method, Method>();

function getStandIn(method: Method, name: string | symbol): Method {
  let standIn = standIns.get(method);
  if (standIn) return standIn;
  // The driver's own code always runs on the real handle, never on the proxy.
  standIn = function (...args) {
    const trap = getTrap(this);
    if (!trap) return method.apply(this, args);
    forgetEndedTransactions();
    const { handle } = trap;
    const intercept = trap.interceptors.get(name) as Interceptor<object> | undefined;
    if (!intercept) {
      const result = method.apply(handle, args);
      return result === handle ? this : result;
    }
    return intercept({
      handle,
      args: args as Document[],
      wrapping: inheritProcessOptions(trap.wrapping),
      send: (own) => callForProxy(method, trap, own),
      wrap: (result) => (result === handle ? this : wrap(result, trap.wrapping)),
    });
  };
  Object.defineProperties(standIn, { name: { value: method.name }, length: { value: method.length } });
  standIns.set(method, standIn).set(standIn, standIn);
  return standIn;
}

class Trap implements ProxyHandler<object> {
  /** The wrapped `db` of a collection, or `client` of a database. */
  #parent: unknown;
  #assigned: WeakSet<object> | undefined;

  constructor(
    readonly handle: object,
    readonly interceptors: Interceptors<never>,
    readonly wrapping: Wrapping,
  ) {}

  get(handle: object, name: string | symbol): unknown {
    if (name === TRAP) return this;
    const value = (handle as Record<string | symbol, unknown>)[name];
    if (typeof value === "function") {
      if (name === "constructor" || this.#assigned?.has(value)) return value;
      return getStandIn(value as Method, name);
    }
    const parentName = this.interceptors === INTERCEPTORS.collection ? "db" : "client";
    if (name !== parentName) return value;
    this.#parent ??= wrap(value, this.wrapping);
    return this.#parent;
  }

  /** A function that is put on the proxy, such as a spy, is read back as itself. */
  defineProperty(handle: object, name: string | symbol, descriptor: PropertyDescriptor): boolean {
    if (typeof descriptor.value === "function" && !standIns.has(descriptor.value)) {
      this.#assigned ??= new WeakSet();
      this.#assigned.add(descriptor.value);
    }
    return Reflect.defineProperty(handle, name, descriptor);
  }
}

/** Anything that is no client, database or collection comes back as it is. */
function wrap<Value>(value: Value, wrapping: Wrapping): Value {
  const interceptors = findInterceptors(value);
  if (!interceptors) return value;
  const handle = value as Value & object;
  return new Proxy<typeof handle>(handle, new Trap(handle, interceptors, wrapping));
}

/** The driver's own handle, and the options that it was wrapped with, if it was. */
export function unwrap<Handle extends object>(handle: Handle): [Handle, WrapperOptions] {
  const trap = getTrap(handle);
  return trap ? [trap.handle as Handle, trap.wrapping.options] : [handle, {}];
}

const USE_MONGOOSE_ENTRY = 'call explainMongoose(mongoose) or explainMongoose(connection), from "mongo-why/mongoose"';

/** The instance, a connection, a model or a model's collection. */
function belongsToMongoose(value: unknown): boolean {
  const given = value as Document | null | undefined;
  if (findInterceptors(given)) return false;
  return [given, given?.base, given?.conn?.base].some((one) => typeof one?.createConnection === "function");
}

/**
 * Wraps a client, database or collection, so that a write which fails validation rejects with the same error, now
 * saying which document, which field, what was wanted and what was found. `handle` itself is not changed, and every
 * `Db` and `Collection` that is reached through the result is wrapped too.
 *
 * A handle that is wrapped twice is explained once: the later options win, but both callbacks and both `redact` lists
 * are kept. Sessions, cursors, change streams, GridFS and `instanceof` work as usual. A session's `client` is the
 * unwrapped one, because the driver requires that.
 */
export function explainValidation<Handle extends AnyClient | AnyDb | AnyCollection>(
  handle: Handle,
  options: WrapperOptions = {},
): Handle {
  if (belongsToMongoose(handle)) throw new TypeError(`mongo-why: this is Mongoose's, so ${USE_MONGOOSE_ENTRY}`);
  if (!findInterceptors(handle))
    throw new TypeError("mongo-why: explainValidation takes a MongoClient, a Db or a Collection");
  const wrapped = wrapAgain(handle, options);
  if (!getTrap(handle) && isMongooseClient(handle))
    warnOnce(`models do not write through what explainValidation returns; for them, ${USE_MONGOOSE_ENTRY}`);
  return wrapped;
}

/** Wraps a handle that may be wrapped already. */
export function wrapAgain<Handle extends object>(handle: Handle, options: WrapperOptions): Handle {
  const own = createWrapping(options);
  if (isOfOldDriver(handle)) {
    warnOnce("this MongoDB driver is older than 5.0, so its calls are left alone and nothing is explained");
    return handle;
  }
  if (!getTrap(handle)) return wrap(handle, own);
  const [bare, earlier] = unwrap(handle);
  return wrap(bare, createWrapping(mergeOptions(earlier, options)));
}
