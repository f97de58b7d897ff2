import { setFlagsFromString } from "node:v8";
import { type Collection, type Db, MongoClient, ReadPreference, type ReadPreferenceMode } from "mongodb";
import { type CollectionRules, readCollectionRules } from "../mongo/server/collection-rules.js";
import { createReader } from "../mongo/server/collections.js";
import { getDb } from "../mongo/server/driver-internals.js";
import type { Reader } from "../mongo/server/reader.js";
import { UserError } from "../tools/files/user-error.js";

export interface ConnectionFlags {
  readonly uri?: string;
  readonly readPreference?: ReadPreferenceMode;
}

const SERVER_SELECTION_MS = 5000;

const uriOf = (flags: ConnectionFlags): string | undefined => flags.uri || process.env.MONGODB_URI || undefined;

/** The database, and the collection where one is named. */
export function splitNamespace(namespace: string): [database: string | undefined, collection: string | undefined] {
  const [, database, collection] = /^([^./\\ "$]+)(?:\.(.+))?$/s.exec(namespace) ?? [];
  return [database, collection];
}

/** Connects, does the work on `DB.COLLECTION`, and disconnects. */
export async function withCollection<Result>(
  namespace: string,
  flags: ConnectionFlags,
  work: (collection: Collection) => Promise<Result>,
): Promise<Result> {
  const [database, name] = splitNamespace(namespace);
  if (!database || !name)
    throw new UserError(`name the collection as DB.COLLECTION, such as shop.orders, not "${namespace}"`);
  return withDatabase(database, flags, (db) => work(db.collection(name)));
}

export async function withDatabase<Result>(
  name: string,
  flags: ConnectionFlags,
  work: (db: Db) => Promise<Result>,
): Promise<Result> {
  if (splitNamespace(name)[0] !== name) throw new UserError(`name a database, such as shop, not "${name}"`);
  const uri = uriOf(flags);
  if (!uri) throw new UserError("no server is named: pass --uri, or set MONGODB_URI");
  // The commands stream documents and keep next to none, yet V8 would let their garbage grow the heap by some 70 MB.
  setFlagsFromString("--heap-growing-percent=30");
  const client = new MongoClient(uri, {
    ...(!/[?&]serverSelectionTimeoutMS=/i.test(uri) && { serverSelectionTimeoutMS: SERVER_SELECTION_MS }),
    ...(flags.readPreference && { readPreference: new ReadPreference(flags.readPreference) }),
  });
  try {
    await client.connect();
    return await work(client.db(name));
  } finally {
    await client.close();
  }
}

export const readerOf = (collection: Collection): Reader => createReader(getDb(collection), collection.collectionName);

/** The collection's validation options. A collection that does not exist is most likely misspelt. */
export async function existingRules(collection: Collection): Promise<CollectionRules> {
  const rules = await readCollectionRules(readerOf(collection));
  if (!rules) throw new UserError(`${collection.namespace} does not exist`);
  return rules;
}
