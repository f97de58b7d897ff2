import type { Collection, Db, Document, MongoClient } from "mongodb";

// What the driver keeps internal. Nothing else goes outside its public interface.

interface Internals {
  readonly db?: Db;
  readonly client?: MongoClient;
  readonly s?: { readonly db?: Db };
  readonly autoEncrypter?: Document;
  readonly topology?: { readonly clusterTime?: { readonly clusterTime?: unknown } };
}

export function dbOf(collection: Collection): Db {
  const { db, s: state } = collection as unknown as Internals;
  return (db ?? state?.db) as Db;
}

export function clientOf(db: Db): MongoClient {
  return (db as unknown as Internals).client as MongoClient;
}

/** The driver's own collection, also from inside Mongoose's. */
export function innerCollection<Given>(given: Given): Given {
  const inner = (given as Document | null)?.collection;
  return typeof inner?.insertOne === "function" ? inner : given;
}

export const isMongooseClient = (client: unknown): boolean =>
  (client as MongoClient | undefined)?.options?.driverInfo?.name === "Mongoose";

/** The options of a client that has `autoEncryption`. */
export function autoEncryptionOf(client: MongoClient | undefined): Document | undefined {
  return client?.options?.autoEncryption ?? (client as unknown as Internals | undefined)?.autoEncrypter;
}

/** The latest cluster time that the client has heard of. A standalone server has none. */
export function lastClusterTime(client: MongoClient): unknown {
  return (client as unknown as Internals | undefined)?.topology?.clusterTime?.clusterTime;
}

/** The driver makes one of these objects for each transaction. */
export interface DriverTransaction {
  readonly isStarting: boolean;
  readonly isActive: boolean;
  transition(state: unknown): void;
}

export function transactionOf(session: unknown): DriverTransaction | undefined {
  const { transaction } = session as { transaction?: DriverTransaction };
  return typeof transaction?.transition === "function" ? transaction : undefined;
}

/** No event tells of a commit or an abort. */
export function whenOver(transaction: DriverTransaction, listener: () => void): void {
  const { transition } = transaction;
  transaction.transition = (state) => {
    transition.call(transaction, state);
    if (!transaction.isActive) listener();
  };
}
