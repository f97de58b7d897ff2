import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { ownPatterns, visitSchemas } from "./positions.js";
import { refusedKeywords } from "./server-grammar.js";

/** Whether the server at hand takes a pattern as it is. */
export type TakesPattern = (pattern: string) => boolean;

/** Whether a server takes the schema as it is, and survives it. */
export function isReady(root: unknown, takesPattern: TakesPattern = () => true): boolean {
  let ready = isDocument(root);
  const inspect = (schema: Document) => {
    ready &&= refusedKeywords(schema).length === 0 && !Object.hasOwn(schema.properties ?? {}, "");
    ready &&= ownPatterns(schema, "#").every(({ pattern }) => takesPattern(pattern));
  };
  if (isDocument(root)) visitSchemas(root, "#", inspect);
  return ready;
}

/** Whether its patterns are JavaScript's. Without `$schema`, one that is ready or has a `bsonType` is written for MongoDB. */
export function isStandard(root: unknown): boolean {
  if (!isDocument(root) || root.$schema !== undefined) return true;
  let hasBsonType = false;
  visitSchemas(root, "#", (schema) => {
    hasBsonType ||= schema.bsonType !== undefined;
  });
  return !hasBsonType && !isReady(root);
}
