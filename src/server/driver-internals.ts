import type { Collection, Db, MongoClient } from "mongodb";

// What driver 6 keeps internal. These are the only reads outside its public interface.

interface Internals {
  readonly db?: Db;
  readonly client?: MongoClient;
  readonly s?: { readonly db?: Db };
  readonly topology?: { readonly clusterTime?: { readonly clusterTime?: unknown } };
}

export function dbOf(collection: Collection): Db {
  const { db, s: state } = collection as unknown as Internals;
  return (db ?? state?.db) as Db;
}

export function clientOf(db: Db): MongoClient {
  return (db as unknown as Internals).client as MongoClient;
}

/** The latest cluster time that the client has heard of. A standalone server has none. */
export function lastClusterTime(client: MongoClient): unknown {
  return (client as unknown as Internals | undefined)?.topology?.clusterTime?.clusterTime;
}
