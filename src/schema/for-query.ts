import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { listSchemas, mapChildren, mapJsonSchemas } from "./positions.js";

// MongoDB 8.0.23 and 8.3.7 crash on a query whose `$jsonSchema` has a `not` of `maxProperties`. So a validator is never
// sent as a query in that form. `oneOf: [S, {}]` means the same as `not: S`, as `{}` always matches.

const countsFields = (root: Document) =>
  listSchemas(root).some(({ schema }) => "maxProperties" in schema || "minProperties" in schema);

function safeSchema(schema: Document): Document {
  const safe = mapChildren(schema, safeSchema);
  if (!isDocument(safe.not) || !countsFields(safe.not)) return safe;
  const { not, ...rest } = safe;
  return { ...rest, allOf: [...(rest.allOf ?? []), { oneOf: [not, {}] }] };
}

/** A filter that matches the same documents as this validator or part of one, and that is safe to send as a query. */
export const forQuery = (filter: Document): Document => mapJsonSchemas(filter, safeSchema);
