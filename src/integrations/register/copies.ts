import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { createRequire, Module } from "node:module";
import { basename, dirname, join, sep } from "node:path";
import type { Document } from "mongodb";
import { type ClientClass, watchForClients } from "./clients.js";
import { guarded } from "./guarded.js";

/** The packages that are looked for, each with a name that its main module exports. */
const EXPORT_BY_PACKAGE: Readonly<Record<string, string>> = { mongodb: "MongoClient", mongoose: "Mongoose" };

type OnCopy = (name: string, version: string, exported: Document) => void;

export interface Patches {
  readonly patchPackage: OnCopy;
  readonly patchDriverOf: (MongoClient: ClientClass) => void;
}

interface LoadedModule {
  readonly filename?: string;
  readonly exports?: unknown;
  readonly loaded?: boolean;
}

/** A copy is known by its package.json, as its folder may have an alias for a name. */
function report({ filename, exports }: LoadedModule, onCopy: OnCopy): void {
  if (!filename || basename(filename) !== "index.js" || Object(exports) !== exports) return;
  if (!Object.values(EXPORT_BY_PACKAGE).some((name) => Object.hasOwn(exports as object, name))) return;
  const folder = dirname(filename);
  const manifest = join(basename(folder) === "lib" ? dirname(folder) : folder, "package.json");
  if (!existsSync(manifest)) return;
  const { name, version } = JSON.parse(readFileSync(manifest, "utf8"));
  if (Object.hasOwn(EXPORT_BY_PACKAGE, name)) onCopy(name, version, exports as Document);
}

/** The folders of all the copies in these node_modules folders, at any depth. pnpm's store is read like a scope. */
function installedIn(roots: readonly string[]): Set<string> {
  const copies = new Set<string>();
  // Workspaces link to each other, so a folder is known by its real path. The set grows as it is gone through.
  const folders = new Set<string>();
  const addFolder = (path: string) => existsSync(path) && folders.add(realpathSync(path));
  for (const root of roots) addFolder(root);
  for (const folder of folders) {
    for (const name of readdirSync(folder)) {
      const path = join(folder, name);
      if (Object.hasOwn(EXPORT_BY_PACKAGE, name) && existsSync(path)) copies.add(realpathSync(path));
      addFolder(name.startsWith("@") || name === ".pnpm" ? path : join(path, "node_modules"));
    }
  }
  return copies;
}

interface NodeModule {
  readonly _cache: unknown;
  readonly prototype: { load(this: LoadedModule, filename: string): unknown };
}

const nodeModule = Module as unknown as NodeModule;

/**
 * The hook is on `load`, because `import` of a CommonJS package passes through that too. require-in-the-middle sees only
 * `require`, and knows a package by its folder's name.
 */
function afterEachLoad(onLoad: (module: LoadedModule) => void, ownFolder: string | undefined): void {
  const { load } = nodeModule.prototype;
  // Where it is we who load the driver, our own code is not ready for it until our files have loaded.
  const waiting: LoadedModule[] = [];
  let ownLoads = 0;
  nodeModule.prototype.load = function (...args) {
    const isOwn = ownFolder !== undefined && String(args[0]).startsWith(ownFolder + sep);
    if (isOwn) ownLoads++;
    try {
      const result = load.apply(this, args);
      waiting.push(this);
      return result;
    } finally {
      if (isOwn) ownLoads--;
      if (ownLoads === 0) for (const module of waiting.splice(0)) onLoad(module);
    }
  };
}

function canResolve(load: NodeJS.Require, name: string): boolean {
  try {
    load.resolve(name);
    return true;
  } catch {
    return false;
  }
}

/** Jest's loader, and that of Vitest's vm pools, have no hook. So every installed copy is loaded now. */
function loadInstalled(): void {
  const load = createRequire(join(process.cwd(), "package.json"));
  const folders = installedIn(load.resolve.paths("mongodb") ?? []);
  // Yarn's Plug'n'Play has no node_modules.
  const names = Object.keys(EXPORT_BY_PACKAGE).filter((name) => canResolve(load, name));
  for (const copy of [...folders, ...names]) guarded(() => load(copy));
}

/** Has each copy patched that is loaded, now or later. `ownFolder` holds the files that `patches` loads. */
export function watchForCopies(patches: Patches, ownFolder?: string): void {
  // Any path will do for the cache, and the working folder may be gone.
  const { cache } = createRequire(process.execPath);
  const onLoad = (module: LoadedModule) => guarded(() => report(module, patches.patchPackage));
  const reportLoaded = () => {
    for (const module of Object.values(cache)) if (module?.loaded) onLoad(module);
  };
  if (cache === nodeModule._cache) {
    if (typeof nodeModule.prototype.load === "function") afterEachLoad(onLoad, ownFolder);
    // A module whose source comes from a loader hook does not pass through `load`, nor does one in a bundle, or on Bun.
    watchForClients((MongoClient) => {
      reportLoaded();
      guarded(() => patches.patchDriverOf(MongoClient));
    });
  } else {
    guarded(loadInstalled);
  }
  reportLoaded();
}
