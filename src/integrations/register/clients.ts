import { EventEmitter } from "node:events";
import { Module } from "node:module";
import type { Document, MongoClient } from "mongodb";

// However a copy of the driver was loaded, it makes a client before it writes.

export type ClientClass = typeof MongoClient;

const CLIENT_MEMBERS = ["bsonOptions", "connect", "db", "startSession"];

/** The driver's own class among an object's prototypes. It is known by its members, as a bundler may rename it. */
function clientClassOf(object: object): ClientClass | undefined {
  const prototype: Document | null = Object.getPrototypeOf(object);
  if (prototype === null || !("bsonOptions" in prototype)) return undefined;
  const isClient = CLIENT_MEMBERS.every((name) => Object.hasOwn(prototype, name));
  return clientClassOf(prototype) ?? (isClient ? (prototype.constructor as ClientClass) : undefined);
}

type Method = (this: object, ...args: unknown[]) => unknown;

/** A client is an EventEmitter, and Node passes each new one to `init`, for the sake of `node:domain`. */
function onEachEmitter(notice: (object: object) => void): void {
  const emitters = EventEmitter as unknown as { init: Method };
  const { init } = emitters;
  emitters.init = function (...args) {
    const result = init.apply(this, args);
    notice(this);
    return result;
  };
}

/** Every write starts from one of these. */
const WAYS_TO_WRITE = ["db", "bulkWrite"];

/** Bun does not call `init`. It shows what each `require` gives, which can be the class of a driver that is half loaded. */
function onEachUseOfClient(notice: (object: object) => boolean): void {
  const watched = new WeakSet<object>();
  const watch = (prototype: Document) => {
    watched.add(prototype);
    for (const name of WAYS_TO_WRITE.filter((one) => Object.hasOwn(prototype, one))) {
      const method: Method = prototype[name];
      prototype[name] = function (this: object, ...args: unknown[]) {
        // The first call starts again, as the method has been patched meanwhile.
        return (notice(this) ? prototype[name] : method).apply(this, args);
      };
    }
  };
  const modules = Module.prototype as unknown as { require: Method };
  const { require: load } = modules;
  modules.require = function (...args) {
    const exported = load.apply(this, args);
    const prototype = args[0] === "./mongo_client" ? (exported as Document)?.MongoClient?.prototype : undefined;
    if (prototype && !watched.has(prototype)) watch(prototype);
    return exported;
  };
}

/** Calls back once for each copy of the driver, before its first client can write. */
export function watchForClients(onClass: (MongoClient: ClientClass) => void): void {
  const known = new WeakSet<ClientClass>();
  const notice = (object: object) => {
    const found = clientClassOf(object);
    if (!found || known.has(found)) return false;
    known.add(found);
    onClass(found);
    return true;
  };
  if (process.versions.bun) onEachUseOfClient(notice);
  else onEachEmitter(notice);
}
