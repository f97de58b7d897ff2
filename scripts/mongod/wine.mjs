// Runs MongoDB's Windows build on Linux, for a machine that can get no Linux build of that series.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { CACHE } from "./cache.mjs";

/** Debian's wine64 package puts nothing on the PATH. */
export function findWine() {
  const folders = ["/usr/lib/wine", ...(process.env.PATH ?? "").split(delimiter)];
  return folders.flatMap((folder) => [join(folder, "wine64"), join(folder, "wine")]).find(existsSync);
}

const shellWord = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** Sets up a Wine prefix of our own, and returns a script that runs the mongod.exe beside it. */
export function wineLauncher() {
  const wine = findWine();
  if (!wine) throw new Error("Wine is not installed");
  const settings = { WINEPREFIX: join(CACHE, "wine"), WINEDEBUG: "-all", WINEDLLOVERRIDES: "mscoree=;mshtml=" };
  mkdirSync(settings.WINEPREFIX, { recursive: true });
  execFileSync(wine, ["winecfg", "-v", "win10"], { env: { ...process.env, ...settings }, stdio: "ignore" });
  return [
    "#!/bin/sh",
    ...Object.entries(settings).map(([name, value]) => `export ${name}=${shellWord(value)}`),
    // Wine lacks the performance counters that the diagnostics read.
    `exec ${shellWord(wine)} "$(dirname "$0")/mongod.exe" --setParameter diagnosticDataCollectionEnabled=false "$@"`,
    "",
  ].join("\n");
}
