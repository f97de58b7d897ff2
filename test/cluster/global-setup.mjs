import { startShardedCluster } from "../../scripts/mongod/start.mjs";

export default async function setup(project) {
  const sharded = await startShardedCluster();
  project.provide("uri", sharded.uri);
  return sharded.stop;
}
