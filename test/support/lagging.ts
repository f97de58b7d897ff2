import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";

/** Runs `work` while the secondaries of a replica set copy nothing. */
export async function whileLagging({ client }, work) {
  const { passives } = await client.db("admin").command({ hello: 1 });
  const secondaries = passives.map((host) => new MongoClient(`mongodb://${host}/?directConnection=true`));
  const setMode = (mode) =>
    Promise.all(secondaries.map((one) => one.db("admin").command({ configureFailPoint: "stopReplProducer", mode })));
  await setMode("alwaysOn");
  try {
    // A secondary meets the fail point only when its wait for the next entries ends.
    await client
      .db("lagging")
      .collection("nudge")
      .insertOne({}, { writeConcern: { w: 1 } });
    await sleep(500);
    return await work();
  } finally {
    await setMode("off");
    await Promise.all(secondaries.map((one) => one.close()));
  }
}
