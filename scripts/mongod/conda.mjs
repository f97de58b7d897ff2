// conda-forge's builds of mongod and mongos.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "./cache.mjs";

export const CONDA_VERSIONS = ["7.0.34", "8.0.23", "8.3.7"];

export const hasMicromamba = () => spawnSync("micromamba", ["--version"]).status === 0;

/** Returns the path of this version's mongod. Its mongos stands beside it. */
export function installFromConda(version) {
  const prefix = join(CACHE, `conda-${version}`);
  // An environment cannot be built elsewhere and moved, so a marker tells a whole one from an interrupted one.
  const marker = join(prefix, "complete");
  if (!existsSync(marker)) {
    console.error(`Installing mongod ${version} in ${prefix}`);
    const channel = ["--override-channels", "--channel", "conda-forge"];
    execFileSync("micromamba", ["create", "--yes", "--prefix", prefix, ...channel, `mongodb=${version}`], {
      stdio: "pipe",
    });
    writeFileSync(marker, "");
  }
  return join(prefix, "bin", "mongod");
}
