import type { Document } from "mongodb";
import { setField } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { mapOperand } from "./positions.js";
import { Resolver } from "./refs/resolver.js";
import { type Origin, SchemaSource, type Side, type Spot } from "./refs/schema-source.js";

export type Schema = Document | boolean;

/** The schemas that a translation reads: copies of what was written, with each `$ref` moved to the copy's origin. */
export class SchemaGraph {
  readonly resolver: Resolver;
  /** By origin, since one object can stand in two sources and mean something else in each. */
  readonly #copies = new Map<Origin, Document>();
  readonly #spots = new Map<Document, Spot>();
  readonly #replacements = new Map<string, Schema>();
  readonly #replaced = new Set<string>();

  /** Unless `isStandard`, the patterns in the schemas are PCRE's. */
  constructor(
    readonly side: Side,
    readonly isStandard: boolean,
  ) {
    this.resolver = new Resolver(side);
  }

  addFile(content: Schema, file: string, schemaPath: string): SchemaSource {
    const source = new SchemaSource(content, file, schemaPath, this.side);
    this.resolver.add(source, file);
    return source;
  }

  /** Copies a schema whose references are to resolve as those of this file do. */
  copyInto(schema: Document, file: string, schemaPath: string): Schema {
    const source = new SchemaSource(schema, file, schemaPath, this.side);
    this.resolver.add(source);
    return this.schemaAt(source.root);
  }

  schemaAt(spot: Spot): Schema {
    const { source, value } = spot;
    if (!isDocument(value)) return value as boolean;
    const origin = source.originOf(value) as Origin;
    const known = this.#copies.get(origin);
    if (known) return known;
    const copy: Document = {};
    this.#copies.set(origin, copy);
    this.#spots.set(copy, spot);
    const copyChild = (child: Document) => this.schemaAt({ source, value: child });
    for (const [keyword, operand] of Object.entries(value)) {
      if (keyword !== "$ref" && operand !== undefined) setField(copy, keyword, mapOperand(keyword, operand, copyChild));
    }
    return copy;
  }

  originOf(schema: Document): Origin {
    const { source, value } = this.#spots.get(schema) as Spot;
    return source.originOf(value) as Origin;
  }

  /** Puts a schema in the place of every definition of this name, in whichever file. */
  replace(name: string, schema: Schema): void {
    this.#replacements.set(name, schema);
  }

  /** The replacements that nothing has referred to so far. */
  unusedReplacements(): string[] {
    return [...this.#replacements.keys()].filter((name) => !this.#replaced.has(name));
  }

  /** What a schema's `$ref` points to, or else why there is nothing. */
  target(schema: Document): Schema | string {
    const origin = this.originOf(schema);
    const name = /(?:definitions|\$defs|schemas)\/([^/]+)$/.exec(String(origin.reference))?.[1];
    const replacement = this.#replacement(name);
    if (replacement !== undefined) return replacement;
    const spot = this.#spots.get(schema) as Spot;
    const found = this.resolver.target(spot);
    if (found && !found.source.isTable(found.value)) return this.schemaAt(found);
    return this.resolver.whyNoTarget(origin, spot.source);
  }

  /** A definition by its name: from the schema's own file, or else from the shared ones, the last given first. */
  definition(name: string, from: Document): Schema | undefined {
    const replacement = this.#replacement(name);
    if (replacement !== undefined) return replacement;
    const found = this.resolver.definition(name, this.originOf(from).file);
    return found && this.schemaAt(found);
  }

  definitionNames(from: Document): string[] {
    const tables = this.resolver.definitionTables(this.originOf(from).file);
    return tables.flatMap(({ value }) => Object.keys(value as Document)).filter((name) => name !== "$ref");
  }

  #replacement(name: string | undefined): Schema | undefined {
    if (name === undefined || !this.#replacements.has(name)) return undefined;
    this.#replaced.add(name);
    return this.#replacements.get(name);
  }
}
