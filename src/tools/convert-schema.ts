import type { Document } from "mongodb";
import { lintAsServerReads } from "../check/lint/index.js";
import { mapFields } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { convertWith } from "../schema/convert.js";
import { type Conversion, type ConvertOptions, rejectBadOptions, SCHEMA_OPTIONS } from "../schema/options.js";
import type { SchemaFileReader } from "../schema/refs/files.js";

/** A copy in which no array or plain object is the caller's, or stands in two places. */
function unshared(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(unshared);
  return isDocument(value) && Object.getPrototypeOf(value) === Object.prototype ? mapFields(value, unshared) : value;
}

/**
 * A conversion whose warnings also hold lint's errors, such as that the result accepts no document.
 * @internal
 */
export async function convertAndLint(
  schema: object | boolean,
  options: ConvertOptions,
  read?: SchemaFileReader,
): Promise<Conversion> {
  const { output, warnings } = await convertWith(schema, options, read);
  const findings = options.target === "draft4" ? [] : lintAsServerReads(output);
  const errors = findings
    .filter(({ severity }) => severity === "error")
    .map(({ rule, schemaPath, message }) => ({ schemaPath, keyword: rule, message }));
  return { output, warnings: [...warnings, ...errors] };
}

/**
 * Translates standard JSON Schema (drafts 4, 7 and 2020-12), a schema of Mongoose, Zod, Valibot or ArkType, or a whole
 * validator that holds some, keeping its meaning. Rejects with one `SchemaError` that lists every place of a JSON Schema
 * which cannot be enforced.
 *
 * A name with a dot is a path to MongoDB, and gets a warning. The driver's `_id` does not count towards
 * `maxProperties`, and a warning says when it counts towards `minProperties`. References may expand to 16 MB and 175
 * levels.
 */
export async function convertSchema(schema: object | boolean, options: ConvertOptions = {}): Promise<Conversion> {
  rejectBadOptions("convertSchema", options, [...SCHEMA_OPTIONS, "target"]);
  const { output, warnings } = await convertAndLint(schema, options);
  return { output: unshared(output) as Document, warnings };
}
