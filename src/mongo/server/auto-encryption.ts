import type { Db, Document } from "mongodb";
import { getAutoEncryption, getClient } from "./driver-internals.js";

// A client with `autoEncryption` decrypts every reply, `errInfo` too. What it hands us is then not what the server
// judged, and is a secret that a probe would put into the server's log.

export const DECRYPTS = "this client decrypts what it reads, so stored documents are not looked at";
export const ENCRYPTS = "this client encrypts what it writes, so the document that the server saw is not known";

export const decrypts = (db: Db): boolean => getAutoEncryption(getClient(db)) !== undefined;

/** Whether the driver may encrypt values on their way to this collection. `serverAsks` is what its own options say. */
export function encryptsFor(db: Db, namespace: string, serverAsks: () => boolean): boolean {
  const options: Document | undefined = getAutoEncryption(getClient(db));
  if (!options || options.bypassAutoEncryption || options.bypassEncryption || options.bypassQueryAnalysis) return false;
  return Boolean(options.schemaMap?.[namespace] ?? options.encryptedFieldsMap?.[namespace]) || serverAsks();
}
