import type { Document } from "mongodb";

/** How a schema is read and translated. */
export interface SchemaOptions {
  /** Shared definitions: the paths of JSON or YAML files, or their contents. */
  definitions?: string | Document | readonly (string | Document)[];
  /** Replaces definitions by name, the schema's own too: with a schema, or a type such as `"objectId"`. */
  replace?: Readonly<Record<string, Document | string>>;
  /** The folder under which file references resolve. Without it, none do. */
  baseDir?: string;
  /** Replaces or adds a `format`: with a schema such as `{ bsonType: "date" }`, a pattern, or `true` to ignore it. */
  formats?: Readonly<Record<string, Document | string | RegExp | true>>;
  /** Paths that get no rule, and are allowed and not required, such as `"password"` or `"members.*.token"`. */
  omit?: readonly string[];
  /** Drops what cannot be enforced, with a warning, where it would otherwise throw. */
  lossy?: boolean;
}

export const SCHEMA_OPTIONS = ["definitions", "replace", "baseDir", "formats", "omit", "lossy"];
