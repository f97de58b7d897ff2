import { once } from "node:events";
import { connect } from "node:net";
import { BSON, MongoClient } from "mongodb";
import { listElements } from "../../src/mongo/bson/elements.js";

const OP_MSG = 2013;

/** The document's bytes, with each top-level null as the deprecated type undefined. */
export function withUndefined(document) {
  const bytes = Buffer.from(BSON.serialize(document));
  for (const { type, start } of listElements(bytes)) if (type === 10) bytes[start] = 6;
  return bytes;
}

const int32 = (number) => Buffer.from(new Int32Array([number]).buffer);

/** Inserts bytes that the driver cannot write, past the validator, on a server with no users. */
export async function insertBytes(uri, { dbName, collectionName }, bytes) {
  const command = BSON.serialize({ insert: collectionName, bypassDocumentValidation: true, $db: dbName });
  const sequence = Buffer.concat([Buffer.from("documents\0"), bytes]);
  const body = Buffer.concat([int32(0), Buffer.of(0), command, Buffer.of(1), int32(sequence.length + 4), sequence]);
  const [{ host, port }] = new MongoClient(uri).options.hosts;
  const socket = connect(port, host);
  socket.write(Buffer.concat([int32(body.length + 16), int32(1), int32(0), int32(OP_MSG), body]));
  const [reply] = await once(socket, "data");
  socket.destroy();
  const { n, errmsg } = BSON.deserialize(reply.subarray(21));
  if (n !== 1) throw new Error(`the bytes were not inserted: ${errmsg}`);
}
