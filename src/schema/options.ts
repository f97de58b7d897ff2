import type { Document } from "mongodb";

/** How a schema is read and translated. */
export interface SchemaOptions {
  /**
   * Shared definitions: the paths of JSON or YAML files, or their contents.
   *
   * Refer to one with `$ref: "#/definitions/Address"` or `type: "Address"`. The schema's own definitions win, and then
   * the last one given. `alt_definitions: { json, mongodb }` gives a name one meaning for `draft4` and another for
   * MongoDB.
   */
  definitions?: string | Document | readonly (string | Document)[];
  /** Replaces definitions by name, the schema's own too: with a schema, or a type such as `"objectId"`. */
  replace?: Readonly<Record<string, Document | string>>;
  /** The folder under which file references resolve. Without it, none do. */
  baseDir?: string;
  /**
   * Replaces or adds a `format`: with a schema such as `{ bsonType: "date" }`, a pattern, or `true` to ignore it.
   *
   * A schema's type replaces the declared one, and a schema that names its own format extends the built-in one. For
   * example, `{ uri: { format: "iri" } }` allows the non-ASCII URLs that `z.url()` accepts.
   */
  formats?: Readonly<Record<string, Document | string | RegExp | true>>;
  /**
   * Paths that get no rule, and are allowed and not required, such as `"password"` or `"members.*.token"`.
   *
   * `*` is any item or field, and `**` any depth. Query rules beside `$jsonSchema` are not changed. A `not`, an `if` or
   * an `enum` of objects that depends on the path is dropped with a warning, so omitting a discriminator's key also
   * frees the fields of its variants. With several collections, each path applies to all of them.
   */
  omit?: readonly string[];
  /**
   * Drops what cannot be enforced, with a warning, where it would otherwise throw.
   *
   * To accept no less than before, a `not` or `$nor` around a dropped rule is dropped too, a `oneOf` may become an
   * `anyOf`, and an `if` accepts whatever fits its `else`.
   */
  lossy?: boolean;
}

export const SCHEMA_OPTIONS = ["definitions", "replace", "baseDir", "formats", "omit", "lossy"];
