// Handles are typed by their shape. The driver's classes have private members, so a `MongoClient` from Mongoose's own
// copy of the driver is not assignable to ours, nor a `Collection<Order>` to a `Collection<Document>`.

type Method = (...args: never) => unknown;

/** A `MongoClient` of any copy of the driver. */
export interface AnyClient {
  db: Method;
  startSession: Method;
}

/** A `Db` of any copy of the driver. */
export interface AnyDb {
  collection: Method;
  command: Method;
}

/** A `Collection` of any schema, and of any copy of the driver. */
export interface AnyCollection {
  readonly collectionName: string;
  insertOne: Method;
}

/** A `Connection` of Mongoose. */
export interface MongooseConnection {
  useDb: Method;
}
