import { type Collection, MongoClient, ReadPreference, type ReadPreferenceMode } from "mongodb";
import { UserError } from "../files/user-error.js";
import { type CollectionRules, readCollectionRules } from "../server/collection-rules.js";
import { Deadline } from "../server/deadline.js";
import { dbOf } from "../server/driver-internals.js";
import { Reader } from "../server/reader.js";

export interface ConnectionFlags {
  readonly uri?: string;
  readonly readPreference?: ReadPreferenceMode;
}

const SERVER_SELECTION_MS = 5000;

export const uriOf = (flags: ConnectionFlags): string | undefined => flags.uri || process.env.MONGODB_URI || undefined;

/** Connects, does the work on `DB.COLLECTION`, and disconnects. */
export async function withCollection<Result>(
  namespace: string,
  flags: ConnectionFlags,
  work: (collection: Collection) => Promise<Result>,
): Promise<Result> {
  const [, dbName, collectionName] = /^([^./\\ "$]+)\.(.+)$/.exec(namespace) ?? [];
  if (!dbName || !collectionName)
    throw new UserError(`name the collection as DB.COLLECTION, such as shop.orders, not "${namespace}"`);
  const uri = uriOf(flags);
  if (!uri) throw new UserError("no server is named: pass --uri, or set MONGODB_URI");
  const client = new MongoClient(uri, {
    ...(!/[?&]serverSelectionTimeoutMS=/i.test(uri) && { serverSelectionTimeoutMS: SERVER_SELECTION_MS }),
    ...(flags.readPreference && { readPreference: new ReadPreference(flags.readPreference) }),
  });
  try {
    await client.connect();
    return await work(client.db(dbName).collection(collectionName));
  } finally {
    await client.close();
  }
}

export const readerOf = (collection: Collection): Reader =>
  new Reader(dbOf(collection), collection.collectionName, new Deadline(Number.POSITIVE_INFINITY));

/** The collection's validation options. A collection that does not exist is most likely misspelt. */
export async function existingRules(collection: Collection): Promise<CollectionRules> {
  const rules = await readCollectionRules(readerOf(collection));
  if (!rules) throw new UserError(`${collection.namespace} does not exist`);
  return rules;
}

/** The server would refuse a validator for these too, but only after the audit, and never in a dry run. */
export async function checkTakesValidator(collection: Collection): Promise<void> {
  const filter = { name: collection.collectionName };
  const { cursor } = await readerOf(collection).command({ listCollections: 1, filter, nameOnly: true });
  const type = cursor.firstBatch[0]?.type;
  if (type === "view" || type === "timeseries")
    throw new UserError(
      `${collection.namespace} is a ${type === "view" ? "view" : "time series collection"}, which cannot have a validator`,
    );
}
