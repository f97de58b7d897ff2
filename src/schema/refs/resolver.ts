import { type Steps, schemaSteps, valueAt } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { Pointers } from "./pointers.js";
import { type Address, addressOf, type Origin, type SchemaSource, type Side, type Spot } from "./schema-source.js";

/** By the standard a reference is relative to `$id`. People also write it relative to the file, so that comes second. */
function addressesOf({ reference, base, file }: Origin): Address[] {
  if (typeof reference !== "string") return [];
  const bases = base === file ? [base] : [base, file];
  return bases.flatMap((from) => addressOf(reference, from) ?? []);
}

function parsePointer(pointer: string): Steps | undefined {
  try {
    return schemaSteps(pointer);
  } catch {
    return undefined;
  }
}

const isFile = ({ uri }: Address) => uri.startsWith("file:");

const isSchemaLike = (value: unknown) => isDocument(value) || typeof value === "boolean";

/** Finds what a reference names, among the sources that it has been given. */
export class Resolver {
  readonly #sources: SchemaSource[] = [];
  readonly #files = new Map<string, SchemaSource>();
  /** The last one given comes first. */
  readonly #shared: SchemaSource[] = [];
  readonly #targets = new Map<Origin, Spot | undefined>();
  readonly #direct = new Pointers(() => undefined);
  readonly #throughReferences = new Pointers((holder) => this.target(holder));
  /** Why each file that could not be loaded was not. */
  readonly unreadable = new Map<string, string>();

  constructor(private readonly side: Side) {}

  /** A source with no `file` of its own is a part that was given apart, such as a replacement. */
  add(source: SchemaSource, file?: string): void {
    this.#sources.push(source);
    if (file !== undefined) this.#files.set(file, source);
  }

  /** Offers a source's definitions to every other. */
  share(source: SchemaSource): void {
    this.#shared.unshift(source);
  }

  /** The files that references may mean, and that are not here yet. */
  missingFiles(sources: readonly SchemaSource[] = this.#sources): string[] {
    const uris = new Set<string>();
    for (const source of sources) {
      const declarers = [source, ...this.#shared];
      for (const origin of source.origins()) {
        for (const address of addressesOf(origin)) {
          if (declarers.some((declarer) => declarer.named(address.uri))) break;
          if (isFile(address) && !this.#files.has(address.uri)) uris.add(address.uri);
        }
      }
    }
    return [...uris];
  }

  /** Where the `$ref` of this object leads. */
  target({ source, value }: Spot): Spot | undefined {
    const origin = source.originOf(value);
    if (typeof origin?.reference !== "string") return undefined;
    if (!this.#targets.has(origin)) {
      // A pointer can pass the very object whose `$ref` it is, and must not follow that again.
      this.#targets.set(origin, undefined);
      this.#targets.set(origin, this.#search(origin, source));
    }
    return this.#targets.get(origin);
  }

  whyNoTarget(origin: Origin, source: SchemaSource): string {
    const addresses = addressesOf(origin);
    if (addresses.length === 0) return "is not a valid reference";
    if (addresses.some(({ uri }) => this.#resource(uri, source))) return "points to nothing";
    const file = addresses.find(isFile);
    if (!file) return "is never fetched over the network";
    const notTried = "names a file, and files are read only by convertSchema and the wrapper, under baseDir";
    return this.unreadable.get(file.uri) ?? notTried;
  }

  /** A definition by its name: from this file, or else from the shared ones. */
  definition(name: string, file: string): Spot | undefined {
    for (const { source, value: table } of this.definitionTables(file)) {
      const value = valueAt(table, [name]);
      if (isSchemaLike(value)) return { source, value };
    }
    return undefined;
  }

  definitionTables(file: string): Spot[] {
    const places = [["alt_definitions", this.side], ["definitions"], ["$defs"]];
    const tables: Spot[] = [];
    for (const source of [this.#files.get(file) ?? [], this.#shared].flat()) {
      for (const steps of places) {
        let table: Spot | undefined = { source, value: valueAt(source.root.value, steps) };
        // A table can be a `$ref` to another.
        while (table && isDocument(table.value) && !tables.includes(table)) {
          tables.push(table);
          table = this.target(table);
        }
      }
    }
    return tables;
  }

  /** The standard has no pointer through a `$ref`, so that is tried last. */
  #search(origin: Origin, source: SchemaSource): Spot | undefined {
    const addresses = addressesOf(origin);
    const firstFound = (pointers: Pointers) => {
      for (const address of addresses) {
        const found = this.#at(address, source, pointers);
        if (found && isSchemaLike(found.value)) return found;
      }
      return undefined;
    };
    return firstFound(this.#direct) ?? this.#byName(origin) ?? firstFound(this.#throughReferences);
  }

  #byName({ reference, file }: Origin): Spot | undefined {
    const name = /^#\/(?:definitions|\$defs)\/([^/]+)$/.exec(String(reference))?.[1];
    return name === undefined ? undefined : this.definition(name, file);
  }

  /** A source's own `$id`s come first, because files that were copied from one another often share theirs. */
  #resource(uri: string, from: SchemaSource): Spot | undefined {
    const nearest = from.named(uri) ?? this.#files.get(uri)?.root;
    return nearest ?? this.#sources.find((source) => source.named(uri))?.named(uri);
  }

  #at({ uri, fragment }: Address, from: SchemaSource, pointers: Pointers): Spot | undefined {
    const resource = this.#resource(uri, from);
    if (!resource || fragment === "") return resource;
    const { source, value } = resource;
    if (!fragment.startsWith("/"))
      return from.named(`${uri}#${fragment}`) ?? source.named(`${source.originOf(value)?.base}#${fragment}`);
    const name = /^\/(?:definitions|\$defs)\/([^/]+)$/.exec(fragment)?.[1];
    const alternative = name === undefined ? undefined : valueAt(value, ["alt_definitions", this.side, name]);
    if (isSchemaLike(alternative)) return { source, value: alternative };
    const steps = parsePointer(fragment);
    return steps && pointers.find(resource, steps);
  }
}
