import type { Document } from "mongodb";
import { setField } from "../mongo/bson/fields.js";
import { inSchema, schemaSteps, valueAt } from "../mongo/bson/paths.js";
import { isDocument } from "../mongo/bson/type.js";
import { holdsSchemas, mapOperand } from "./positions.js";

export type Schema = Document | boolean;

/** Which meaning of `alt_definitions` applies. */
export type Side = "json" | "mongodb";

/** What is known of a schema beyond its keywords. */
export interface Origin {
  /** Where it was written, for messages. */
  readonly schemaPath: string;
  /** The URI that its references are relative to. */
  readonly base: string;
  /** The URI of its file, which `$id` does not change. */
  readonly file: string;
  /** Its `$schema` names draft 7 or an earlier one, in which `$ref` overrides the keywords beside it. */
  readonly isLegacy: boolean;
  readonly reference?: unknown;
}

const DATA_KEYWORDS = new Set([
  "enum",
  "const",
  "default",
  "example",
  "examples",
  "errorMessage",
  "dependentRequired",
  "encrypt",
  "encryptMetadata",
]);

function splitUri(reference: string, base: string): [uri: string, fragment: string] | undefined {
  const [address = "", ...fragment] = reference.split("#");
  if (address === "") return [base, fragment.join("#")];
  return URL.canParse(address, base) ? [new URL(address, base).href, fragment.join("#")] : undefined;
}

/** Copies of a schema and of the files around it, with their `$id`s and anchors indexed. A copy's `$ref` is in its origin. */
export class SchemaGraph {
  readonly #origins = new Map<Document, Origin>();
  readonly #resources = new Map<string, Schema>();
  readonly #sharedDefinitions: Document[] = [];
  readonly #replacements = new Map<string, Schema>();
  readonly #replaced = new Set<string>();
  /** Why each file that could not be loaded was not. */
  readonly unreadable = new Map<string, string>();

  constructor(readonly side: Side) {}

  /** Adds a document, and returns its copy. `shared` offers its definitions to every other document. */
  add(document: Schema, file: string, schemaPath: string, shared = false): Schema {
    const copy = isDocument(document) ? this.copyInto(document, file, schemaPath) : document;
    this.#resources.set(file, copy);
    if (shared && isDocument(copy)) this.#sharedDefinitions.unshift(copy);
    return copy;
  }

  /** Copies a schema whose references are to resolve as those of this file do. */
  copyInto(schema: Document, file: string, schemaPath: string): Document {
    return this.#copy(schema, { schemaPath, base: file, file, isLegacy: false }, new Map());
  }

  /** Puts a schema in the place of every definition of this name, in whichever file. */
  replace(name: string, schema: Schema): void {
    this.#replacements.set(name, schema);
  }

  /** The replacements that nothing has referred to so far. */
  unusedReplacements(): string[] {
    return [...this.#replacements.keys()].filter((name) => !this.#replaced.has(name));
  }

  #replacement(name: string | undefined): Schema | undefined {
    if (name === undefined || !this.#replacements.has(name)) return undefined;
    this.#replaced.add(name);
    return this.#replacements.get(name);
  }

  originOf(schema: Document): Origin {
    return this.#origins.get(schema) as Origin;
  }

  /** The files that references name, and that have been neither added nor tried. */
  missingFiles(): string[] {
    const uris = [...this.#origins.values()].flatMap(
      (origin) =>
        this.#addresses(origin).find(([uri]) => this.#resources.has(uri) || uri.startsWith("file:"))?.[0] ?? [],
    );
    return [...new Set(uris)].filter((uri) => !this.#resources.has(uri) && !this.unreadable.has(uri));
  }

  /** What a schema's `$ref` points to, or else why there is nothing. */
  target(schema: Document): Schema | string {
    const origin = this.originOf(schema);
    const replacement = this.#replacement(
      /(?:definitions|\$defs|schemas)\/([^/]+)$/.exec(String(origin.reference))?.[1],
    );
    if (replacement !== undefined) return replacement;
    const addresses = this.#addresses(origin);
    for (const [uri, fragment] of addresses) {
      const resource = this.#resources.get(uri);
      const found =
        fragment === "" || fragment.startsWith("/")
          ? this.#atPointer(resource, fragment)
          : this.#resources.get(`${uri}#${fragment}`);
      if (found !== undefined) return found;
    }
    const name = /^#\/(?:definitions|\$defs)\/([^/]+)$/.exec(String(origin.reference))?.[1];
    const named = name === undefined ? undefined : this.definition(name, schema);
    if (named !== undefined) return named;
    if (addresses.some(([uri]) => this.#resources.has(uri))) return "points to nothing";
    const file = addresses.find(([uri]) => uri.startsWith("file:"))?.[0];
    if (file)
      return (
        this.unreadable.get(file) ??
        "names a file, and files are read only by convertSchema and the wrapper, under baseDir"
      );
    return addresses.length > 0 ? "is never fetched over the network" : "is not a valid reference";
  }

  /** A definition by its name: from the schema's own file, or else from the shared ones, the last given first. */
  definition(name: string, from: Document): Schema | undefined {
    const found = this.#definitionTables(from).map((table) => valueAt(table, [name]));
    return this.#replacement(name) ?? found.find((schema) => this.#isSchema(schema));
  }

  definitionNames(from: Document): string[] {
    return this.#definitionTables(from).flatMap(Object.keys);
  }

  #definitionTables(from: Document): Document[] {
    const documents = [this.#resources.get(this.originOf(from).file), ...this.#sharedDefinitions];
    const places = [["alt_definitions", this.side], ["definitions"], ["$defs"]];
    return documents.flatMap((document) => places.map((steps) => valueAt(document, steps))).filter(isDocument);
  }

  #isSchema(value: unknown): value is Schema {
    return typeof value === "boolean" || this.#origins.has(value as Document);
  }

  /** By the standard a reference is relative to `$id`. People also write it relative to the file, so that comes second. */
  #addresses({ reference, base, file }: Origin): [string, string][] {
    if (typeof reference !== "string") return [];
    return [splitUri(reference, base), splitUri(reference, file)].filter((address) => address !== undefined);
  }

  #atPointer(resource: Schema | undefined, pointer: string): Schema | undefined {
    if (resource === undefined || pointer === "") return resource;
    const alternative = /^\/(?:definitions|\$defs)\/([^/]+)$/.exec(pointer)?.[1];
    const overridden =
      alternative === undefined ? undefined : valueAt(resource, ["alt_definitions", this.side, alternative]);
    if (this.#isSchema(overridden)) return overridden;
    try {
      const found = valueAt(resource, schemaSteps(pointer));
      return this.#isSchema(found) ? found : undefined;
    } catch {
      return undefined;
    }
  }

  #copy(schema: Document, parent: Origin, copies: Map<Document, Document>): Document {
    const known = copies.get(schema);
    if (known) return known;
    const copy: Document = {};
    copies.set(schema, copy);
    const isLegacy = typeof schema.$schema === "string" ? /draft-0\d/.test(schema.$schema) : parent.isLegacy;
    const id: unknown = isLegacy && schema.$ref !== undefined ? undefined : (schema.$id ?? schema.id);
    const [base, fragment] = (typeof id === "string" && splitUri(id, parent.base)) || [parent.base, ""];
    const origin = { ...parent, base, isLegacy, reference: schema.$ref };
    this.#origins.set(copy, origin);
    if (base !== parent.base && !this.#resources.has(base)) this.#resources.set(base, copy);
    for (const anchor of [fragment, schema.$anchor, schema.$dynamicAnchor])
      if (anchor) this.#resources.set(`${base}#${anchor}`, copy);

    const copyChild = (child: Document, steps: (string | number)[]) =>
      this.#copy(child, { ...origin, schemaPath: inSchema(origin.schemaPath, ...steps) }, copies);
    for (const [keyword, operand] of Object.entries(schema)) {
      if (keyword === "$ref" || operand === undefined) continue;
      setField(copy, keyword, this.#copyOperand(keyword, operand, copyChild));
    }
    return copy;
  }

  #copyOperand(
    keyword: string,
    operand: unknown,
    copyChild: (child: Document, steps: (string | number)[]) => Document,
  ): unknown {
    if (holdsSchemas(keyword)) return mapOperand(keyword, operand, copyChild);
    if (DATA_KEYWORDS.has(keyword) || !isDocument(operand)) return operand;
    if (keyword !== "alt_definitions") return copyChild(operand, [keyword]); // Such as OpenAPI's components.
    const copyTable = (side: Side) =>
      mapOperand("definitions", operand[side], (child, [, name = ""]) => copyChild(child, [keyword, side, name]));
    return { [this.side]: copyTable(this.side) };
  }
}
