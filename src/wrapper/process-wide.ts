import { getOrCreate } from "../util/memoize.js";
import { createWrapping, mergeOptions, type WrapperOptions, type Wrapping } from "./options.js";

// What the proxy and `mongo-why/register` share, so that a call which passes through both is explained once.

/** What `configure` was given. `undefined` until it is called. */
let processOptions: WrapperOptions | undefined;
let processWrapping: Wrapping | undefined;
let mergedWrappings = new WeakMap<Wrapping, Wrapping>();

export function setProcessOptions(given: WrapperOptions): void {
  processOptions = createWrapping(given, "configure").options;
  processWrapping = undefined;
  mergedWrappings = new WeakMap();
}

/** For calls on handles that nobody has wrapped. It is made on first use, as a program may set NODE_ENV after loading us. */
export function getProcessWrapping(): Wrapping {
  // `register` must not make a validator work that fails without it, so it translates none unless it is asked to.
  processWrapping ??= { ...createWrapping(processOptions ?? {}), translates: processOptions?.schema !== undefined };
  return processWrapping;
}

/** Adds the options of the process to those of a wrapped handle, whose own win. */
export function inheritProcessOptions(wrapping: Wrapping): Wrapping {
  if (!processOptions) return wrapping;
  return getOrCreate(mergedWrappings, wrapping, () => createWrapping(withProcessOptions(wrapping.options)));
}

export const withProcessOptions = (given: WrapperOptions): WrapperOptions => mergeOptions(processOptions ?? {}, given);

interface ProxyCall {
  readonly handle: object;
  readonly wrapping: Wrapping;
}

/** Set while a proxy is inside a method of the driver, which `register` may have patched. */
let caller: ProxyCall | undefined;

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Calls a method of the driver for the proxy, which watches the call itself. */
export function callForProxy<Result>(method: Method, proxy: ProxyCall, args: unknown[]): Result {
  const outer = caller;
  caller = proxy;
  try {
    return method.apply(proxy.handle, args) as Result;
  } finally {
    caller = outer;
  }
}

export const isCalledByProxy = (handle: object): boolean => caller?.handle === handle;

/** The options of the proxy through which a method of this handle is being called, if it is. */
export const callingProxyOptions = (handle: object): WrapperOptions =>
  caller?.handle === handle ? caller.wrapping.options : {};
