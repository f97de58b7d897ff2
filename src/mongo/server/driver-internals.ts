import type { Collection, Db, Document, MongoClient, TopologyDescription } from "mongodb";

// What the driver keeps internal. Nothing else goes outside its public interface.

interface Internals {
  readonly db?: Db;
  readonly client?: MongoClient;
  readonly s?: { readonly db?: Db; readonly hasBeenClosed?: boolean };
  readonly closeLock?: Promise<void>;
  readonly autoEncrypter?: Document;
  readonly topology?: {
    readonly clusterTime?: { readonly clusterTime?: unknown };
    readonly description?: TopologyDescription;
  };
}

export function getDb(collection: Collection): Db {
  const { db, s: state } = collection as unknown as Internals;
  return (db ?? state?.db) as Db;
}

export function getClient(db: Db): MongoClient {
  return (db as unknown as Internals).client as MongoClient;
}

/** The driver's own collection, also from inside Mongoose's. */
export function innerCollection<Given>(given: Given): Given {
  const inner = (given as Document | null)?.collection;
  return typeof inner?.insertOne === "function" ? inner : given;
}

export const isMongooseClient = (client: unknown): boolean =>
  (client as MongoClient | undefined)?.options?.driverInfo?.name === "Mongoose";

export function getAutoEncryption(client: MongoClient | undefined): Document | undefined {
  return client?.options?.autoEncryption ?? (client as unknown as Internals | undefined)?.autoEncrypter;
}

/** The latest cluster time that the client has heard of. A standalone server has none. */
export function getLastClusterTime(client: MongoClient): unknown {
  return (client as unknown as Internals | undefined)?.topology?.clusterTime?.clusterTime;
}

/** Whether the client talks to mongos, also through a load balancer. */
export function isSharded(client: MongoClient): boolean {
  const servers = (client as unknown as Internals | undefined)?.topology?.description?.servers.values() ?? [];
  for (const { type } of servers) if (type === "Mongos" || type === "LoadBalancer") return true;
  return false;
}

/** Whether `close()` has been called, and the client not connected again. Older drivers do not tell until it has ended. */
export function isClosed(client: MongoClient): boolean {
  const { closeLock, topology, s: state } = client as unknown as Internals;
  return Boolean(closeLock) || (state?.hasBeenClosed === true && !topology);
}

export const OLDEST_DRIVER = 5;
export const OLDEST_MONGOOSE = 7;

/** Whether a client, database or collection is of a driver that has callbacks and BSON values which we cannot tell apart. */
export function isOfOldDriver(handle: Document): boolean {
  const db: Document = handle.s?.db ?? handle;
  const client: Document = db.client ?? db.s?.client ?? db;
  // From 7.0 the metadata is a promise, and before 4.0 a database or a client has only a topology.
  const version: unknown = client.options?.metadata?.driver?.version;
  if (typeof version === "string") return Number.parseInt(version, 10) < OLDEST_DRIVER;
  return db.s?.promiseLibrary !== undefined;
}

/** The driver gives a cursor's signal to its first command only. This is for a cursor of our own. */
export function signalEveryBatch(cursor: object, signal: AbortSignal): void {
  const { cursorOptions } = cursor as { cursorOptions?: Document };
  if (cursorOptions) cursorOptions.signal = signal;
}

/** The driver makes one of these objects for each transaction. */
export interface DriverTransaction {
  readonly isStarting: boolean;
  readonly isActive: boolean;
}

export function getTransaction(session: unknown): DriverTransaction | undefined {
  const { transaction } = session as { transaction?: DriverTransaction };
  return typeof transaction?.isActive === "boolean" ? transaction : undefined;
}
