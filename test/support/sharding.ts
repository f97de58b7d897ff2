import { setTimeout as sleep } from "node:timers/promises";
import { SHARDS } from "../../scripts/mongod/start.mjs";

/** A shard takes part in one move at a time, and test files share the cluster. */
async function whenShardIsFree(move) {
  for (;;) {
    try {
      return await move();
    } catch (error) {
      if (!/Unable to start new (balancer operation|migration)/.test(error.message)) throw error;
      await sleep(100);
    }
  }
}

/** A new collection, sharded so that the tenants "acme" and "zed" live on different shards. */
export async function byTenant(server, options = {}, stored = []) {
  const admin = server.client.db("admin");
  await admin.command({ enableSharding: server.db.databaseName, primaryShard: SHARDS[0] });
  const collection = await server.collection(options);
  const middle = { tenant: "m" };
  await admin.command({ shardCollection: collection.namespace, key: { tenant: 1 } });
  await admin.command({ split: collection.namespace, middle });
  await whenShardIsFree(() =>
    admin.command({ moveChunk: collection.namespace, find: middle, to: SHARDS[1], _waitForDelete: true }),
  );
  if (stored.length > 0) await collection.insertMany(stored, { bypassDocumentValidation: true });
  return collection;
}
