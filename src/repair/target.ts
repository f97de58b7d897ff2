import type { Collection, Document } from "mongodb";
import type { WrapperOptions } from "../driver/options.js";
import { isCollection, unwrap } from "../driver/proxy.js";
import { decrypts } from "../server/auto-encryption.js";
import { type CollectionRules, readCollectionRules } from "../server/collection-rules.js";
import { readerFor } from "../server/collections.js";
import { dbOf, innerCollection } from "../server/driver-internals.js";
import { hello } from "../server/hello.js";
import type { Reader } from "../server/reader.js";

/** The collection that a repair or an undo is for. */
export interface RepairTarget {
  /** Unwrapped, so that a refusal which we deal with is not reported as the application's. */
  readonly collection: Collection;
  readonly wrappedWith: WrapperOptions;
  readonly reader: Reader;
  readonly stored: CollectionRules;
}

export async function openTarget(given: unknown, caller: string): Promise<RepairTarget> {
  const inner = innerCollection(given);
  if (!isCollection(inner)) throw new TypeError(`mongo-why: ${caller} takes a Collection`);
  const [collection, wrappedWith] = unwrap(inner);
  if (decrypts(dbOf(collection)))
    throw new Error(`mongo-why: ${caller} needs a client without autoEncryption, or it would handle decrypted values`);
  const reader = readerFor(dbOf(collection), collection.collectionName);
  // Its reply shows whether this driver's BSON values are ours.
  await hello(reader);
  const stored = await readCollectionRules(reader);
  if (!stored) throw new Error(`mongo-why: ${reader.namespace} does not exist`);
  return { collection, wrappedWith, reader, stored };
}

export const CANNOT_UNDO = "this user lacks the privilege bypassDocumentValidation, which undo needs";

/** Whether the user is known to lack it. With no login, or a server that will not say, nothing is known. */
export async function lacksBypass({ reader }: RepairTarget): Promise<boolean> {
  const status = await reader.command({ connectionStatus: 1, showPrivileges: true }).catch(() => undefined);
  const { authenticatedUsers = [], authenticatedUserPrivileges: privileges } = status?.authInfo ?? {};
  const covers = ({ anyResource, db, collection }: Document) =>
    anyResource || (["", reader.db.databaseName].includes(db) && ["", reader.collectionName].includes(collection));
  const grants = ({ resource, actions }: Document) =>
    covers(resource) && (actions.includes("bypassDocumentValidation") || actions.includes("anyAction"));
  return authenticatedUsers.length > 0 && Array.isArray(privileges) && !privileges.some(grants);
}
