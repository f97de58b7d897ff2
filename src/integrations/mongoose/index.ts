import type { Document } from "mongodb";
import { registerConnection } from "../../explain/drift/code-schema.js";
import { OLDEST_MONGOOSE } from "../../mongo/server/driver-internals.js";
import type { MongooseConnection } from "../../mongo/server/handles.js";
import { warnOnce } from "../../util/warn-once.js";
import { createWrapping, mergeOptions, type WrapperOptions } from "../../wrapper/options.js";
import { unwrap, wrapAgain } from "../../wrapper/proxy.js";
import { keepPositions } from "./positions.js";

/** The `mongoose` instance, or one of its connections. They are typed by their shape, as Mongoose is optional. */
export type MongooseOrConnection = { createConnection(...args: never): unknown } | MongooseConnection;

/** The options of each instance and connection that is explained. */
const explained = new WeakMap<object, WrapperOptions>();

/** Notes the options, and tells whether they are the target's first. */
function addOptions(target: object, options: WrapperOptions): boolean {
  const earlier = explained.get(target);
  explained.set(target, earlier ? mergeOptions(earlier, options) : options);
  return !earlier;
}

/** The connections that were given to `explainMongoose` themselves, and so may have options of their own. */
const named = new WeakSet<object>();

/** A connection from `useDb` has the very `client` of its parent, as it does without us. */
function sharedClient(connection: Document, own: object | undefined): unknown {
  const { _parent: parent } = connection;
  const parents: object | undefined = explained.has(parent) && !named.has(connection) ? parent.client : undefined;
  return own && parents && unwrap(own)[0] === unwrap(parents)[0] ? parents : own;
}

/** Mongoose assigns these on each connect, and releases its buffered writes before any event tells of it. */
function wrapWhenSet(connection: Document, name: "db" | "client"): void {
  let handle = connection[name];
  Object.defineProperty(connection, name, {
    configurable: true,
    enumerable: true,
    get: () => (name === "client" ? sharedClient(connection, handle) : handle),
    set(given) {
      handle = given && wrapAgain(given, explained.get(connection) ?? {});
      if (given && name === "db") registerConnection(unwrap(given)[0], connection);
    },
  });
}

function explainConnection(connection: Document, options: WrapperOptions): void {
  if (addOptions(connection, options)) {
    for (const name of ["db", "client"] as const) wrapWhenSet(connection, name);
    connection.on("model", keepPositions);
    keepPositions(connection);
    const { useDb } = connection;
    connection.useDb = function (...args: unknown[]) {
      const other = useDb.apply(this, args);
      if (!explained.has(other)) explainConnection(other, explained.get(connection) ?? {});
      return other;
    };
  }
  Object.assign(connection, { db: connection.db, client: connection.client });
  for (const collection of Object.values<Document>(connection.collections)) {
    collection.collection &&= wrapAgain(collection.collection, options);
  }
  for (const model of Object.values<Document>(connection.models)) keepPositions(model);
  for (const other of connection.otherDbs) {
    if (other._parent === connection) explainConnection(other, options);
  }
}

function explainInstance(mongoose: Document, options: WrapperOptions): void {
  if (addOptions(mongoose, options))
    mongoose.events.on("createConnection", (connection: Document) =>
      explainConnection(connection, explained.get(mongoose) ?? {}),
    );
  for (const connection of mongoose.connections) explainConnection(connection, options);
}

/**
 * Explains the refused writes of every model, before or after connecting, and returns `target`. Given `mongoose`, it
 * covers all its connections, and given a connection, that one and those from its `useDb`.
 *
 * A failure's `index` is the position in the caller's array, even if Mongoose reordered the batch or left documents
 * out. If it left some out of `insertMany`, the explanation is added only after the model's `post` hooks have run.
 */
export function explainMongoose<Target extends MongooseOrConnection>(
  target: Target,
  options: WrapperOptions = {},
): Target {
  const given = target as Document | undefined;
  // `import * as mongoose` gives a module, whose default export is the instance.
  const instance = given?.default?.connections ? given.default : given;
  const checked = createWrapping(options, "explainMongoose").options;
  const version = instance?.version ?? given?.base?.version;
  if (Number.parseInt(version, 10) < OLDEST_MONGOOSE)
    warnOnce(
      `Mongoose ${version} is older than ${OLDEST_MONGOOSE}.0, so its calls are left alone and nothing is explained`,
    );
  else if (Array.isArray(instance?.connections)) explainInstance(instance, checked);
  else if (typeof given?.useDb === "function") {
    named.add(given);
    explainConnection(given, checked);
  } else throw new TypeError("mongo-why: explainMongoose takes mongoose itself, or a Connection such as Model.db");
  return target;
}
