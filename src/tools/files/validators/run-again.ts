import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import type { Document } from "mongodb";

// A file runs when it is read, and may also run when another file imports it. Mongoose refuses a model's name the second time.

/** What a file exports, if it has run already. Node does not tell this of an ES module that it loaded itself. */
export function earlierExports(filename: string): unknown {
  if (!existsSync(filename)) return undefined;
  const module = createRequire(filename).cache[realpathSync(filename)];
  return module?.loaded ? module.exports : undefined;
}

/** The default instance of each copy of Mongoose that has been loaded. */
function loadedMongooses(filename: string): Document[] {
  const found: Document[] = [];
  for (const [path, module] of Object.entries(createRequire(filename).cache)) {
    if (/mongoose[^/\\]*[/\\]index\.js$/.test(path) && typeof module?.exports?.Mongoose === "function")
      found.push(module.exports);
  }
  return found;
}

/** The models that have been defined so far, exported or not. */
export const definedModels = (filename: string): Document[] =>
  loadedMongooses(filename).flatMap(({ models }) => Object.values<Document>(models));

function allowRedefinedModels(filename: string): void {
  // Not by `set`, which throws in a release that lacks the option.
  for (const { options } of loadedMongooses(filename)) options.overwriteModels = true;
}

/** Runs a module whose models may be defined already, or are defined twice as it runs, by imports in a circle. */
export async function redefiningModels<Result>(filename: string, run: () => Promise<Result>): Promise<Result> {
  allowRedefinedModels(filename);
  try {
    return await run();
  } catch (error) {
    if ((error as Error | undefined)?.name !== "OverwriteModelError") throw error;
    allowRedefinedModels(filename);
    return run();
  }
}
