import type { Document } from "mongodb";
import { isDocument } from "../bson/type.js";
import type { SchemaOptions } from "./options.js";
import { jsonSchemasOf, mapJsonSchemas, visitSchemas } from "./positions.js";
import { SchemaError, type SchemaProblem } from "./schema-error.js";
import { refusedKeywords } from "./server-grammar.js";
import { Sources } from "./sources.js";
import { Translation } from "./translate.js";

function serverTakes(root: Document): boolean {
  let takes = true;
  visitSchemas(root, "#", (schema) => {
    takes &&= refusedKeywords(schema).length === 0;
  });
  return takes;
}

/** The validator to send. It is the very object that was given, if the server takes that. */
export async function prepareValidator(
  validator: Document,
  options: SchemaOptions = {},
): Promise<{ validator: Document; warnings: SchemaProblem[] }> {
  const translated = new Map<string, Document>();
  const [errors, warnings]: [SchemaProblem[], SchemaProblem[]] = [[], []];
  for (const [schema, schemaPath] of isDocument(validator) ? jsonSchemasOf(validator) : []) {
    if (!isDocument(schema) || serverTakes(schema)) continue;
    const { graph, root } = await new Sources(schema, schemaPath, options, "mongodb").withFiles();
    const translation = new Translation(graph, options);
    translated.set(schemaPath, translation.translate(root));
    errors.push(...translation.errors.values());
    warnings.push(...translation.warnings.values());
  }
  if (errors.length > 0) throw new SchemaError(errors);
  return {
    validator:
      translated.size === 0
        ? validator
        : mapJsonSchemas(validator, (schema, schemaPath) => translated.get(schemaPath) ?? schema),
    warnings,
  };
}
