import { rmSync } from "node:fs";
import { MongoMemoryReplSet } from "mongodb-memory-server-core";
import { DEFAULT_SERIES, findBinary, resolveVersion } from "./binary.mjs";

const defaultVersion = () => resolveVersion(process.env.MONGODB_VERSION || DEFAULT_SERIES[0]);

const running = new Set();
for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
  process.once(signal, () => Promise.allSettled([...running].map((stop) => stop())).then(() => process.exit(status)));
}

/** Starts a one-node replica set on loopback. With `auth`, the URI holds a root user's credentials. */
export async function startMongod({ version, auth = false, args = [] } = {}) {
  version ??= await defaultVersion();
  const root = { customRootName: "root", customRootPwd: "root" };
  const replicaSet = new MongoMemoryReplSet({
    binary: { version, systemBinary: await findBinary(version) },
    instanceOpts: [{ launchTimeout: 60_000 }],
    replSet: {
      count: 1,
      ip: "127.0.0.1",
      storageEngine: "wiredTiger",
      args: ["--setParameter", "enableTestCommands=1", "--wiredTigerCacheSizeGB", "1", ...args],
      auth: { enable: auth, ...root },
    },
  });
  // A test runner can exit on Ctrl-C without waiting for `stop`, which would leave the data folder behind.
  const discard = () => {
    for (const { instanceInfo } of replicaSet.servers) {
      instanceInfo?.instance.mongodProcess?.kill("SIGKILL");
      if (instanceInfo?.tmpDir) rmSync(instanceInfo.tmpDir, { recursive: true, force: true, maxRetries: 3 });
    }
  };
  process.once("exit", discard);
  const starting = replicaSet.start();
  const stop = async () => {
    await starting.catch(() => {});
    if (running.delete(stop)) await replicaSet.stop({ doCleanup: true });
    process.off("exit", discard);
  };
  running.add(stop);
  await starting;
  const uri = replicaSet.getUri();
  return { uri: auth ? uri.replace("//", "//root:root@") : uri, stop };
}

/** The server that MONGODB_URI names, or else a new one. */
export function useMongod(options) {
  return process.env.MONGODB_URI ? { uri: process.env.MONGODB_URI, stop: async () => {} } : startMongod(options);
}
