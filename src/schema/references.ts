import { relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { type Schema, SchemaGraph } from "./graph.js";
import type { SchemaOptions } from "./options.js";
import { crawlFiles, readInside, readJsonOrYaml, type SchemaFileReader } from "./refs/files.js";
import type { Side } from "./refs/schema-source.js";
import { SchemaError } from "./schema-error.js";
import { isStandard } from "./server-grammar.js";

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
    this.graph = new SchemaGraph(side, isStandard(schema));
    this.#folder = resolve(options.baseDir ?? ".");
    const uri = this.#uriOf(options.schemaFile ?? "(schema)");
    this.root = this.graph.schemaAt(this.graph.addFile(schema, uri, schemaPath).root);
    if (options.surroundings) this.graph.addFile(options.surroundings, uri, schemaPath);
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
      this.#shareObject(given, index);
    }
    return this;
  }

  async withFiles(read: SchemaFileReader = readJsonOrYaml): Promise<this> {
    for (const [index, given] of this.#definitions().entries()) {
      if (typeof given !== "string") {
        this.#shareObject(given, index);
        continue;
      }
      const document = await read(resolve(this.#folder, given)).catch((error: Error) => {
        throw new SchemaError([
          { schemaPath: given, keyword: "definitions", message: `cannot be read: ${error.message}` },
        ]);
      });
      this.#share(document, this.#uriOf(given), given);
    }
    const { resolver } = this.graph;
    await crawlFiles(resolver.missingFiles(), async (uri) => {
      try {
        return await this.#load(uri, read);
      } catch (error) {
        // It is a problem only if the translation comes to the reference.
        resolver.unreadable.set(uri, (error as Error).message);
        return [];
      }
    });
    return this;
  }

  #definitions(): (string | Document)[] {
    return [this.options.definitions ?? []].flat();
  }

  #uriOf(path: string): string {
    return pathToFileURL(resolve(this.#folder, path)).href;
  }

  #shareObject(given: unknown, index: number): void {
    const label = `definitions[${index}]`;
    this.#share(given, this.#uriOf(`(${label})`), label);
  }

  #share(given: unknown, uri: string, label: string): void {
    this.graph.resolver.share(this.graph.addFile(asDefinitions(given, label), uri, `${label}#`));
  }

  /** Adds a file, and returns those that it needs in turn. */
  async #load(uri: string, read: SchemaFileReader): Promise<string[]> {
    if (this.options.baseDir === undefined)
      throw new Error("names a file, and files are read only under the baseDir option");
    const path = fileURLToPath(uri);
    const content = await readInside(this.#folder, path, read);
    if (!isDocument(content) && typeof content !== "boolean") throw new Error("names a file that holds no schema");
    const source = this.graph.addFile(content, uri, `${relative(this.#folder, path)}#`);
    return this.graph.resolver.missingFiles([source]);
  }
}
