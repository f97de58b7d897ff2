import { Binary, BSON, MongoClient } from "mongodb";

/** Stands for a ciphertext: a value of subtype 6, in which the text cannot be seen. */
export const encrypted = (text) =>
  new Binary(
    Buffer.from(text).map((byte) => byte ^ 0xff),
    6,
  );

function decrypted(value) {
  if (value instanceof Binary && value.sub_type === 6)
    return Buffer.from(value.buffer.map((byte) => byte ^ 0xff)).toString();
  if (Array.isArray(value)) return value.map(decrypted);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, decrypted(inner)]));
}

/** The driver's own connection for `autoEncryption`, with a stand-in for libmongocrypt, which has no portable build. */
export function decryptingClient(uri, autoEncryption, encrypt = (command) => command) {
  const client = new MongoClient(uri, { monitorCommands: true });
  const autoEncrypter = {
    init: async () => {},
    close: async () => {},
    encrypt: async (_namespace, command) => encrypt(command),
    decrypt: async (bytes) => BSON.serialize(decrypted(BSON.deserialize(bytes, { promoteValues: false }))),
  };
  const encrypter = { connectInternalClient: async () => {}, close: async () => {} };
  Object.assign(client.options, { autoEncryption, autoEncrypter, encrypter });
  return client;
}
