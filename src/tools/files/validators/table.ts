import type { Document } from "mongodb";
import { isDocument } from "../../../mongo/bson/type.js";
import { isLibrarySchema, withoutLibraries } from "../../../schema/sources/index.js";
import { asCollectionOptions, hasOperators } from "../../../schema/validator-form.js";

/** An export with this name is a table, whatever its keys look like. */
export const TABLE_NAME = "validators";

/** Whether a value can be a collection's validator, as `z.object(…)` can and `z.string()` cannot. */
function describesDocument(value: unknown): boolean {
  if (isLibrarySchema(value)) {
    try {
      const { type, bsonType = type ?? "object" } = (withoutLibraries(value) as Document).$jsonSchema;
      return [bsonType].flat().includes("object");
    } catch {
      // Reading the entry reports the fault.
      return true;
    }
  }
  if (!isDocument(value)) return false;
  if (asCollectionOptions(value).validator !== value || hasOperators(value)) return true;
  return (value.bsonType ?? value.type) === "object" || isDocument(value.properties) || Array.isArray(value.required);
}

/** Whether a value holds validators by name, and is not itself a schema, a query or a set of fields. */
export function isTable(value: unknown, name?: string): value is Document {
  if (!isDocument(value) || isLibrarySchema(value)) return false;
  const entries = Object.entries(value);
  if (entries.some(([key]) => key.startsWith("$") || key === "validator")) return false;
  // Alone, these keys are more likely keywords than collections.
  const telling = entries.filter(([key, entry]) => !/^(?:properties|not)$/.test(key) || isLibrarySchema(entry));
  if (!telling.some(([, entry]) => describesDocument(entry))) return false;
  const isEmpty = (entry: unknown) => isDocument(entry) && Object.keys(entry).length === 0;
  return name === TABLE_NAME || entries.every(([, entry]) => describesDocument(entry) || isEmpty(entry));
}
