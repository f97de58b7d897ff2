import { readFile, realpath } from "node:fs/promises";
import { isAbsolute, relative, sep } from "node:path";
import type { FileInfo } from "@apidevtools/json-schema-ref-parser";
import { warnOnce } from "../../util/warn-once.js";
import { reviveLeniently } from "../syntax/wrappers.js";
import { loadRefParser } from "./load-ref-parser.js";

/** Reads one schema file. The command line has its own, which knows more syntaxes. */
export type SchemaFileReader = (path: string) => Promise<unknown>;

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export const readJsonOrYaml: SchemaFileReader = async (path) => {
  const text = (await readFile(path, "utf8")).replace(/^\ufeff/, "");
  const warn = (problem: string) => warnOnce(`${path}: ${problem}`);
  const json = /\.ya?ml$/i.test(path) ? undefined : parseJson(text);
  if (json !== undefined) return reviveLeniently(json, warn);
  const { parseYamlLeniently } = await import("../syntax/yaml.js");
  return reviveLeniently(parseYamlLeniently(text, warn), warn);
};

function checkInside(folder: string, path: string): void {
  const way = relative(folder, path);
  if (way.split(sep)[0] === ".." || isAbsolute(way)) throw new Error("names a file outside baseDir");
}

function cannotBeRead(error: Error): never {
  throw new Error(`names a file that cannot be read (${error.message})`);
}

/** Rejects with the end of a sentence about the reference. */
export async function readInside(folder: string, path: string, read: SchemaFileReader): Promise<unknown> {
  checkInside(folder, path);
  // Checked again with links followed, as one may lead out of the folder.
  checkInside(await realpath(folder).catch(cannotBeRead), await realpath(path).catch(cannotBeRead));
  return read(path).catch(cannotBeRead);
}

/**
 * Has json-schema-ref-parser visit these files, and those that they lead to, once each. `load` reads one and returns
 * the URIs that it refers to. The parser is handed those and not the content, since it would overlook an `$id`.
 */
export async function crawlFiles(uris: readonly string[], load: (uri: string) => Promise<string[]>): Promise<void> {
  if (uris.length === 0) return;
  const asReferences = (list: readonly string[]) => ({ allOf: list.map(($ref) => ({ $ref })) });
  // One file at a time, so that their order, which settles a contested `$id`, does not depend on the disk.
  let previous: Promise<unknown> = Promise.resolve();
  const read = ({ url }: FileInfo) => {
    const loading = previous.then(() => load(url)).then(asReferences);
    previous = loading;
    return loading;
  };
  await loadRefParser().resolve("crawl:/start", asReferences(uris), {
    resolve: { http: false, file: false, underBaseDir: { canRead: /^file:/, read } },
    parse: {
      json: false,
      yaml: false,
      text: false,
      binary: false,
      asRead: { canParse: true, parse: ({ data }: FileInfo) => data },
    },
  });
}
