import { randomUUID } from "node:crypto";
import { MongoClient } from "mongodb";
import { afterAll, inject } from "vitest";
import { startMongod } from "../../scripts/mongod/start.mjs";

/** A scratch database for one test file, dropped at its end. Call it at the top of the file. */
export function scratchDatabase(clientOptions = {}) {
  return open(inject("uri"), clientOptions, async () => {});
}

/** The same on a server of the file's own, for tests that change the server: fail points, users, its log. */
export async function privateServer(serverOptions = {}, clientOptions = {}) {
  const { uri, stop } = await startMongod(serverOptions);
  return open(uri, clientOptions, stop);
}

async function open(uri, clientOptions, stop) {
  const client = await MongoClient.connect(uri, { monitorCommands: true, ...clientOptions });
  const db = client.db(`mongo_why_test_${randomUUID().slice(0, 8)}`);
  const { versionArray } = await db.admin().serverInfo();
  afterAll(async () => {
    await db.dropDatabase();
    await client.close();
    await stop();
  });
  let created = 0;

  return {
    uri,
    client,
    db,
    major: versionArray[0],
    wireVersion: (await db.command({ isMaster: 1 })).maxWireVersion,
    hasErrInfo: versionArray[0] >= 5,

    /** A new, unwrapped collection. The stored documents bypass its validator. */
    async collection(options = {}, stored = []) {
      const collection = await db.createCollection(`c${++created}`, options);
      if (stored.length > 0) await collection.insertMany(stored, { bypassDocumentValidation: true });
      // A transaction cannot use a collection that is not yet durable. From 5.0, every write waits for that by default.
      if (versionArray[0] < 5) await db.collection("none").deleteOne({}, { writeConcern: { w: "majority" } });
      return collection;
    },

    /** The commands that this client sends while `work` runs. */
    async commandsDuring(work) {
      const commands = [];
      const record = (event) => commands.push(event);
      client.on("commandStarted", record);
      await work().finally(() => client.off("commandStarted", record));
      return commands;
    },
  };
}
