import { readFile, realpath } from "node:fs/promises";
import { isAbsolute, relative, sep } from "node:path";
import type { FileInfo } from "@apidevtools/json-schema-ref-parser";
import { lineCounter, SyntaxFault } from "../syntax/syntax-fault.js";
import { reviveWrappers } from "../syntax/wrappers.js";
import { parseYamlSyntax } from "../syntax/yaml.js";
import { loadRefParser } from "./load-ref-parser.js";

/** Reads one schema file. The command line has its own, which knows more syntaxes. */
export type SchemaFileReader = (path: string) => Promise<unknown>;

/** A file that is named `.json` is read as JSON, and any other as YAML, which takes JSON too. */
export async function readJsonOrYaml(path: string): Promise<unknown> {
  const text = new TextDecoder("utf-8", { fatal: true }).decode(await readFile(path));
  try {
    return reviveWrappers(/\.json$/i.test(path) ? JSON.parse(text) : parseYamlSyntax(text));
  } catch (error) {
    if (error instanceof SyntaxFault) throw new Error(`line ${lineCounter(text)(error.offset)}: ${error.message}`);
    throw error;
  }
}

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
