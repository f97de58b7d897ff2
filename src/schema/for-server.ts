import type { Document } from "mongodb";
import { inSchema } from "../mongo/bson/fields.js";
import { printable, quoted } from "../mongo/bson/literal.js";
import { isDocument, typeOf } from "../mongo/bson/type.js";
import { isInvalidPattern, refusedPatterns } from "../mongo/server/patterns.js";
import type { Reader } from "../mongo/server/reader.js";
import { ValidatorConversion, withinStack } from "./conversion.js";
import type { Conversion, SchemaOptions } from "./options.js";
import { portablePattern } from "./portable-pattern.js";
import { listAllSchemas, ownPatterns, type PlacedPattern } from "./positions.js";
import type { SchemaFileReader } from "./refs/files.js";

export const schemaPatterns = (validator: Document): PlacedPattern[] =>
  withinStack(() => listAllSchemas(validator)).flatMap(ownPatterns);

function queryPatterns(value: unknown, schemaPath: string): PlacedPattern[] {
  if (typeOf(value) === "regex")
    return [{ pattern: (value as Document).source ?? (value as Document).pattern, schemaPath }];
  if (!isDocument(value) && !Array.isArray(value)) return [];
  return Object.entries(value).flatMap(([name, operand]) => {
    const inner = inSchema(schemaPath, name);
    if (name === "$regex" && typeof operand === "string") return [{ pattern: operand, schemaPath: inner }];
    return name === "$jsonSchema" ? [] : queryPatterns(operand, inner);
  });
}

/** The patterns that some servers take as they are, and others do not. */
export function unportablePatterns(validator: Document): string[] {
  const patterns = new Set(schemaPatterns(validator).map(({ pattern }) => pattern));
  return [...patterns].filter((pattern) => portablePattern(pattern) !== pattern);
}

/** Converts what this server would refuse, and no more. It is asked only where servers differ on a pattern. */
export async function convertForServer(
  reader: Reader,
  validator: Document,
  options: SchemaOptions,
  read?: SchemaFileReader,
): Promise<Conversion> {
  const doubtful = unportablePatterns(validator);
  // The portable form means the same, so it is the safe choice where the server cannot be asked.
  const refused = new Set(await refusedPatterns(reader, doubtful).catch(() => doubtful));
  return new ValidatorConversion(validator, options, (pattern) => !refused.has(pattern)).withFiles(read);
}

/** The server does not say which pattern it refuses. Where this is such an error, its message gets the places. */
export async function locateRefusedPattern(reader: Reader, validator: Document, error: unknown): Promise<void> {
  if (!isInvalidPattern(error)) return;
  const placed = [...schemaPatterns(validator), ...queryPatterns(validator, "#")];
  const sources = [...new Set(placed.map(({ pattern }) => pattern))];
  const refused = new Set(await refusedPatterns(reader, sources).catch(() => []));
  const places = placed
    .filter(({ pattern }) => refused.has(pattern))
    .map(({ pattern, schemaPath }) => {
      const portable = portablePattern(pattern);
      const advice = portable === pattern ? "" : `; write ${quoted(portable, 120)}`;
      return `${printable(schemaPath)} is ${quoted(pattern, 120)}${advice}`;
    });
  if (places.length === 0) return;
  const message = `${error.message} (${places.slice(0, 5).join(", and ")})`;
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
}
