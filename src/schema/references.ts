import { readFile, realpath } from "node:fs/promises";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { type Schema, SchemaGraph, type Side } from "./graph.js";
import { warnOnce } from "./option-warnings.js";
import type { SchemaOptions } from "./options.js";
import { SchemaError } from "./schema-error.js";
import { reviveWrappers } from "./syntax/wrappers.js";

/** Reads one schema file. The command line has its own, which knows more syntaxes. */
export type SchemaFileReader = (path: string) => Promise<unknown>;

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const readJsonOrYaml: SchemaFileReader = async (path) => {
  const text = (await readFile(path, "utf8")).replace(/^\ufeff/, "");
  const json = /\.ya?ml$/i.test(path) ? undefined : parseJson(text);
  if (json !== undefined) return reviveWrappers(json);
  const { parseYamlLeniently } = await import("./syntax/yaml.js");
  return reviveWrappers(parseYamlLeniently(text, (problem) => warnOnce(`${path}: ${problem}`)));
};

/** A file of definitions may also be just the table of them. */
function asDefinitions(document: unknown, label: string): Document {
  if (!isDocument(document))
    throw new SchemaError([{ schemaPath: label, keyword: "definitions", message: "must be an object of definitions" }]);
  const isSchema = ["definitions", "$defs", "alt_definitions", "$id", "$schema"].some((keyword) => keyword in document);
  return isSchema ? document : { definitions: document };
}

/**
 * A schema among the documents that it may refer to. The command line also knows the `schemaFile` that it came from,
 * and where the schema is only a part of that file, the `surroundings` in which its `#/…` references resolve.
 */
export class References {
  readonly graph: SchemaGraph;
  readonly root: Schema;
  readonly #folder: string;

  constructor(
    schema: Schema,
    schemaPath: string,
    private readonly options: SchemaOptions & { schemaFile?: string; surroundings?: Schema },
    side: Side,
  ) {
    this.graph = new SchemaGraph(side);
    this.#folder = resolve(options.baseDir ?? ".");
    const uri = this.#uriOf(options.schemaFile ?? "(schema)");
    this.root = this.graph.add(schema, uri, schemaPath);
    if (options.surroundings) this.graph.add(options.surroundings, uri, schemaPath);
    for (const [name, given] of Object.entries(options.replace ?? {})) {
      const replacement = typeof given === "string" ? { bsonType: given } : given;
      if (!isDocument(replacement)) throw new TypeError(`mongo-why: replace.${name} must be a schema or a type's name`);
      this.graph.replace(name, this.graph.copyInto(replacement, uri, `replace.${name}#`));
    }
  }

  /** Adds the definitions that were given as objects, for callers that cannot wait for files. */
  withoutFiles(): this {
    for (const [index, given] of this.#definitions().entries()) {
      if (typeof given === "string")
        throw new TypeError("mongo-why: createValidator reads no files; pass it the output of convertSchema");
      this.#share(given, index);
    }
    return this;
  }

  async withFiles(read: SchemaFileReader = readJsonOrYaml): Promise<this> {
    for (const [index, given] of this.#definitions().entries()) {
      if (typeof given !== "string") {
        this.#share(given, index);
        continue;
      }
      const document = await read(resolve(this.#folder, given)).catch((error: Error) => {
        throw new SchemaError([
          { schemaPath: given, keyword: "definitions", message: `cannot be read: ${error.message}` },
        ]);
      });
      this.graph.add(asDefinitions(document, given), this.#uriOf(given), `${given}#`, true);
    }
    for (let uris = this.graph.missingFiles(); uris.length > 0; uris = this.graph.missingFiles()) {
      for (const uri of uris)
        await this.#load(uri, read).catch((error: Error) => this.graph.unreadable.set(uri, error.message));
    }
    return this;
  }

  #definitions(): (string | Document)[] {
    return [this.options.definitions ?? []].flat();
  }

  #uriOf(path: string): string {
    return pathToFileURL(resolve(this.#folder, path)).href;
  }

  #share(given: unknown, index: number): void {
    const label = `definitions[${index}]`;
    this.graph.add(asDefinitions(given, label), this.#uriOf(`(${label})`), `${label}#`, true);
  }

  async #load(uri: string, read: SchemaFileReader): Promise<void> {
    if (this.options.baseDir === undefined)
      throw new Error("names a file, and files are read only under the baseDir option");
    const isOutside = (folder: string, path: string) =>
      relative(folder, path).split(sep)[0] === ".." || isAbsolute(relative(folder, path));
    const path = fileURLToPath(uri);
    const unreadable = (error: Error) =>
      Promise.reject(new Error(`names a file that cannot be read (${error.message})`));
    // Checked again with links followed, as one may lead out of the folder.
    if (
      isOutside(this.#folder, path) ||
      isOutside(await realpath(this.#folder).catch(unreadable), await realpath(path).catch(unreadable))
    ) {
      throw new Error("names a file outside baseDir");
    }
    const document = await read(path).catch(unreadable);
    if (!isDocument(document) && typeof document !== "boolean") throw new Error("names a file that holds no schema");
    this.graph.add(document, uri, `${relative(this.#folder, path)}#`);
  }
}
