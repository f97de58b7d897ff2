// conda-forge's builds of mongod, mongos, mongoimport and Node.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "./cache.mjs";

export const CONDA_VERSIONS = ["7.0.34", "8.0.23", "8.3.7"];

export const hasMicromamba = () => spawnSync("micromamba", ["--version"]).status === 0;

const TOOLS_VERSION = "100.13.0";
const NODE_VERSION = "24.16.0";

/** Returns the path of one program of a package, which is installed on first use. */
function install({ program, name, version, folder }) {
  const prefix = join(CACHE, folder);
  // An environment cannot be built elsewhere and moved, so a marker tells a whole one from an interrupted one.
  const marker = join(prefix, "complete");
  if (!existsSync(marker)) {
    console.error(`Installing ${program} ${version} in ${prefix}`);
    const channel = ["--override-channels", "--channel", "conda-forge"];
    execFileSync("micromamba", ["create", "--yes", "--prefix", prefix, ...channel, `${name}=${version}`], {
      stdio: "pipe",
    });
    writeFileSync(marker, "");
  }
  return join(prefix, "bin", program);
}

/** Returns the path of this version's mongod. Its mongos stands beside it. */
export const installFromConda = (version) =>
  install({ program: "mongod", name: "mongodb", version, folder: `conda-${version}` });

export function installMongoimport() {
  if (!hasMicromamba()) throw new Error("mongoimport comes from conda-forge; install micromamba");
  const version = TOOLS_VERSION;
  return install({ program: "mongoimport", name: "mongo-tools", version, folder: `conda-tools-${version}` });
}

/** Returns the path of a Node that the latest driver supports. Its npm stands beside it. */
export function installNode24() {
  if (!hasMicromamba()) throw new Error("Node 24 comes from conda-forge; install micromamba");
  return install({ program: "node", name: "nodejs", version: NODE_VERSION, folder: `conda-node-${NODE_VERSION}` });
}
