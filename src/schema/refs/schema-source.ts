import type { Document } from "mongodb";
import { inSchema } from "../../mongo/bson/fields.js";
import { isContainer, isDocument } from "../../mongo/bson/type.js";
import { BY_NAME, holdsSchemas } from "../positions.js";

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
  /** Its `$schema` names draft 2019-09 or a later one, in which `id` is no keyword. */
  readonly isModern: boolean;
  readonly reference?: unknown;
}

/** A value as it was written, in the source that holds it. */
export interface Spot {
  readonly source: SchemaSource;
  readonly value: unknown;
}

export interface Address {
  readonly uri: string;
  readonly fragment: string;
}

/** A table holds schemas by name, and `sides` is the operand of `alt_definitions`. Nothing in data declares an `$id`. */
type Role = "schema" | "table" | "sides" | "data";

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

export function addressOf(reference: string, base: string): Address | undefined {
  const [path = "", ...rest] = reference.split("#");
  const fragment = rest.join("#");
  if (path === "") return { uri: base, fragment };
  if (!URL.canParse(path, base)) return undefined;
  return { uri: new URL(path, base).href, fragment };
}

function roleUnder(keyword: string, operand: Document): Role {
  if (DATA_KEYWORDS.has(keyword)) return "data";
  if (keyword === "alt_definitions") return "sides";
  if (BY_NAME.has(keyword)) return "table";
  if (Array.isArray(operand)) return holdsSchemas(keyword) ? "table" : "data";
  return "schema";
}

function withDialect(schema: Document, around: Origin): Origin {
  if (typeof schema.$schema !== "string") return around;
  return { ...around, isLegacy: /draft-0\d/.test(schema.$schema), isModern: /draft\/20\d\d/.test(schema.$schema) };
}

function declaredId(schema: Document, { base, isLegacy, isModern }: Origin): Address | undefined {
  if (isLegacy && schema.$ref !== undefined) return undefined;
  const id: unknown = isModern ? schema.$id : (schema.$id ?? schema.id);
  return typeof id === "string" ? addressOf(id, base) : undefined;
}

/**
 * One file or given object, with its `$id`s and anchors. Every object in it has an origin, even what looks like data,
 * because a pointer can make a schema of anything: OpenAPI has them under `parameters/0` and `responses/default`.
 */
export class SchemaSource {
  readonly root: Spot;
  readonly #origins = new Map<Document, Origin>();
  readonly #tables = new Set<unknown>();
  readonly #named = new Map<string, Spot>();
  /** Data comes last, so that an object that also stands as a schema is known as one. */
  readonly #data: [Document, Origin][] = [];

  constructor(
    content: unknown,
    file: string,
    schemaPath: string,
    private readonly side: Side,
  ) {
    this.root = { source: this, value: content };
    if (isDocument(content))
      this.#index(content, { schemaPath, base: file, file, isLegacy: false, isModern: false }, "schema");
    for (const [value, around] of this.#data) this.#index(value, around, "data");
  }

  originOf(value: unknown): Origin | undefined {
    return this.#origins.get(value as Document);
  }

  origins(): Iterable<Origin> {
    return this.#origins.values();
  }

  isTable(value: unknown): boolean {
    return this.#tables.has(value);
  }

  /** What has this `$id`, or with a fragment this anchor. */
  named(uri: string): Spot | undefined {
    return this.#named.get(uri);
  }

  #index(value: Document, around: Origin, role: Role): void {
    if (this.#origins.has(value)) return;
    const origin = role === "schema" ? this.#declare(value, around) : around;
    this.#origins.set(value, { ...origin, reference: value.$ref });
    if (role === "table") this.#tables.add(value);
    for (const [name, child] of Object.entries(value)) {
      if (!isContainer(child)) continue;
      const inner = { ...origin, schemaPath: inSchema(origin.schemaPath, name) };
      const childRole = this.#roleOf(name, child, role, origin);
      if (childRole === "data") this.#data.push([child, inner]);
      else this.#index(child, inner, childRole);
    }
  }

  #roleOf(name: string, child: Document, holder: Role, { schemaPath }: Origin): Role {
    if (holder === "data") return "data";
    if (holder === "sides") return name === this.side ? "table" : "data";
    if (holder === "table") return Array.isArray(child) ? "data" : "schema";
    const isOpenApiModels = name === "schemas" && schemaPath.endsWith("#/components");
    return isOpenApiModels ? "table" : roleUnder(name, child);
  }

  /** Notes the names that a schema gives itself, and returns the origin that holds inside it. */
  #declare(schema: Document, around: Origin): Origin {
    const origin = withDialect(schema, around);
    const { uri: base, fragment } = declaredId(schema, origin) ?? { uri: around.base, fragment: "" };
    const spot = { source: this, value: schema };
    if (base !== around.base && !this.#named.has(base)) this.#named.set(base, spot);
    for (const anchor of [fragment, schema.$anchor, schema.$dynamicAnchor]) {
      if (anchor) this.#named.set(`${base}#${anchor}`, spot);
    }
    return { ...origin, base };
  }
}
