import { mergeOptions, type WrapperOptions, type Wrapping, wrappingOf } from "./options.js";

// What the proxy and `mongo-why/register` share, so that a call which passes through both is explained once.

/** `undefined` until `configure` is called. */
let options: WrapperOptions | undefined;
let own: Wrapping | undefined;
let merged = new WeakMap<Wrapping, Wrapping>();

export function setProcessOptions(given: WrapperOptions): void {
  options = wrappingOf(given, "configure").options;
  own = undefined;
  merged = new WeakMap();
}

/** For calls on handles that nobody has wrapped. It is made on first use, as a program may set NODE_ENV after loading us. */
export function processWrapping(): Wrapping {
  // A flag that is meant to explain must not make a validator work that fails without it, unless it is asked to.
  own ??= { ...wrappingOf(options ?? {}), translates: options?.schema !== undefined };
  return own;
}

/** A wrapped handle's own options, over those of the process. */
export function overProcessOptions(wrapping: Wrapping): Wrapping {
  if (!options) return wrapping;
  const both = merged.get(wrapping) ?? wrappingOf(mergeOptions(options, wrapping.options));
  merged.set(wrapping, both);
  return both;
}

/** The same for options that wrap nothing. */
export const withProcessOptions = (given: WrapperOptions): WrapperOptions => mergeOptions(options ?? {}, given);

interface ProxyCall {
  readonly handle: object;
  readonly wrapping: Wrapping;
}

let caller: ProxyCall | undefined;

/** Calls a method of the driver for the proxy, which watches the call itself. */
export function callForProxy<Result>(
  method: (...args: unknown[]) => unknown,
  proxy: ProxyCall,
  args: unknown[],
): Result {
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
