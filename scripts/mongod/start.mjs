// Real deployments on loopback: one node, a set of three, and a sharded cluster. Each gives `{ uri, stop }`.
import { randomBytes } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { findBinary } from "./binary.mjs";
import { ServerProcesses } from "./processes.mjs";

const ELECTION_MS = 60_000;

async function asAdmin(host, work) {
  const client = await MongoClient.connect(`mongodb://${host}/?directConnection=true`);
  try {
    return await work(client.db("admin"));
  } finally {
    await client.close();
  }
}

async function untilMember(admin, state) {
  const giveUpAt = Date.now() + ELECTION_MS;
  while (!(await admin.command({ isMaster: 1 }))[state]) {
    if (Date.now() > giveUpAt) throw new Error("the replica set did not come up");
    await sleep(50);
  }
}

/** Gives the members' addresses. Only the first can be the primary. */
async function startSet(processes, name, { size = 1, args = [] }) {
  const binary = await findBinary();
  const starting = Array.from({ length: size }, () => processes.startMongod(binary, ["--replSet", name, ...args]));
  const hosts = await Promise.all(starting);
  const members = hosts.map((host, _id) => ({ _id, host, priority: _id === 0 ? 1 : 0 }));
  const settings = size > 1 ? { heartbeatIntervalMillis: 500, electionTimeoutMillis: 5000 } : {};
  await asAdmin(hosts[0], async (admin) => {
    await admin.command({ replSetInitiate: { _id: name, members, settings, configsvr: args.includes("--configsvr") } });
    await untilMember(admin, "ismaster");
  });
  for (const host of hosts.slice(1)) await asAdmin(host, (admin) => untilMember(admin, "secondary"));
  return hosts;
}

async function deploy(start) {
  const processes = new ServerProcesses();
  try {
    return { uri: await start(processes), stop: processes.stop };
  } catch (error) {
    await processes.stop();
    throw error;
  }
}

/** A replica set, of one node by default. With `auth`, the URI holds a root user's credentials. */
export function startMongod({ size = 1, auth = false, args = [] } = {}) {
  return deploy(async (processes) => {
    const keyFile = join(processes.folder, "key");
    if (auth) writeFileSync(keyFile, randomBytes(24).toString("hex"), { mode: 0o600 });
    const hosts = await startSet(processes, "rs", { size, args: auth ? ["--keyFile", keyFile, ...args] : args });
    if (auth) await asAdmin(hosts[0], (admin) => admin.command({ createUser: "root", pwd: "root", roles: ["root"] }));
    return `mongodb://${auth ? "root:root@" : ""}${hosts.join()}/?replicaSet=rs`;
  });
}

export const SHARDS = ["first", "second"];

/** A mongos, a config server and two shards. */
export function startShardedCluster() {
  return deploy(async (processes) => {
    const mongos = join(dirname(await findBinary()), process.platform === "win32" ? "mongos.exe" : "mongos");
    if (!existsSync(mongos))
      throw new Error(
        `A sharded cluster needs ${mongos}. Install micromamba, or set MONGOD_BINARY to a whole installation.`,
      );
    const [config, ...shards] = await Promise.all([
      startSet(processes, "config", { args: ["--configsvr"] }),
      ...SHARDS.map((name) => startSet(processes, name, { args: ["--shardsvr"] })),
    ]);
    const router = await processes.start(mongos, ["--configdb", `config/${config}`]);
    await asAdmin(router, async (admin) => {
      for (const [position, name] of SHARDS.entries())
        await admin.command({ addShard: `${name}/${shards[position]}`, name });
      await admin.command({ balancerStop: 1 });
    });
    return `mongodb://${router}/`;
  });
}

/** The server that MONGODB_URI names, or else a new one. */
export function useMongod() {
  return process.env.MONGODB_URI ? { uri: process.env.MONGODB_URI, stop: async () => {} } : startMongod();
}
