import type { Document } from "mongodb";
import { quoted } from "../mongo/bson/literal.js";
import { parseUserPath } from "../mongo/bson/user-path.js";
import { nearestName } from "./nearest-name.js";
import type { SchemaProblem } from "./schema-error.js";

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

export const TARGETS = ["mongo36", "mongo32", "draft4"] as const;

/** Options of `convertSchema`. */
export interface ConvertOptions extends SchemaOptions {
  /**
   * - `mongo36`, the default: `{ $jsonSchema }`.
   * - `mongo32`: a validator of query operators.
   * - `draft4`: a standard schema for the same data as Extended JSON.
   *
   * `draft4` is inexact in these ways, without a warning:
   * - Bounds and `multipleOf` are not checked inside wrappers such as `{ "$numberInt": "5" }`, nor `multipleOf` for
   *   numbers of 16 digits or more. An `enum` of numbers accepts any `$numberDecimal` if the type allows decimals.
   * - A plain `5` passes as `int`, `long` and `double`, a `$numberLong` of ten digits or more as `double`, and any
   *   wrapper as `object`.
   * - It can refuse longs beyond 2^53 under `uniqueItems`, a double that is a multiple only when rounded to 15 digits,
   *   and a symbol that equals a string in an `enum`.
   * - Ajv needs `ownProperties: true` for a field named like `toString`, and can still throw in `enum` and
   *   `uniqueItems`.
   *
   * `mongo32` is tested on MongoDB 4.4 to 6.0. Write it with `EJSON.stringify`, as it may hold regular expressions. It
   * is inexact in these ways, without a warning:
   * - A query looks inside arrays, so `{ $type: "string" }` also accepts `["a"]`.
   * - An array size above 5 is checked by index, so an item with a field named like that index can pass wrongly.
   * - The collection's collation applies to `$in`, but not to the `enum` that it replaces.
   */
  target?: (typeof TARGETS)[number];
}

/** The result of `convertSchema`. */
export interface Conversion {
  output: Document;
  /** Each place at which the output checks less than the input, or reads it in MongoDB's own way. */
  warnings: SchemaProblem[];
}

function checkNames(caller: string, options: unknown, known: readonly string[]): void {
  const unknown = Object.keys(options ?? {}).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const meant = nearestName(unknown, known);
  const advice = meant ? `; did you mean ${quoted(meant)}?` : "";
  throw new TypeError(`mongo-why: ${caller} has no option ${quoted(unknown)}${advice}`);
}

export function checkPaths(option: string, paths: unknown): void {
  if (paths === undefined) return;
  if (!Array.isArray(paths) || paths.some((path) => typeof path !== "string"))
    throw new TypeError(`mongo-why: ${option} must be an array of paths, such as ["cards.*.number"]`);
  const malformed = paths.find((path) => !parseUserPath(path));
  if (malformed !== undefined)
    throw new TypeError(`mongo-why: ${option} has ${quoted(malformed)}, which is no path such as "cards.*.number"`);
}

/**
 * Throws for an option that would otherwise be ignored: an unknown name, or a path that can match nothing. Each public
 * function calls it first, as a misspelt `redact` would show a secret, and a misspelt `dryRun` would write.
 */
export function rejectBadOptions(caller: string, options: object, known: readonly string[]): void {
  checkNames(caller, options, known);
  const { schema, redact, reveal } = (options ?? {}) as Record<string, unknown>;
  checkNames("the option schema", schema, SCHEMA_OPTIONS);
  checkPaths("redact", redact);
  checkPaths("reveal", reveal);
}
