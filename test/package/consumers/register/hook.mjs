// A loader hook that supplies the source of CommonJS modules, as Yarn's Plug'n'Play does on Node 22.
import { readFileSync } from "node:fs";
import { register } from "node:module";
import { isMainThread } from "node:worker_threads";

if (isMainThread) register(import.meta.url);

export async function load(url, context, nextLoad) {
  const loaded = await nextLoad(url, context);
  return loaded.format === "commonjs" ? { ...loaded, source: readFileSync(new URL(url)) } : loaded;
}
