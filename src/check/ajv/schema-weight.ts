import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { keywordsWhere } from "../../mongo/keywords.js";

const BY_NAME = keywordsWhere(({ holds }) => holds === "by name");
const DIRECT = keywordsWhere(({ holds }) => holds === "direct");

/** About how much code a schema compiles to, in keywords and required names. The count stops once it is over `limit`. */
export function weighSchema(schema: unknown, limit: number): number {
  if (!isDocument(schema)) return 1;
  let weight = Object.keys(schema).length + (schema.required?.length ?? 0);
  for (const child of listChildren(schema)) {
    if (weight > limit) break;
    weight += 1 + weighSchema(child, limit - weight);
  }
  return weight;
}

function* listChildren(schema: Document): Generator<unknown> {
  for (const keyword of DIRECT) if (schema[keyword] !== undefined) yield* [schema[keyword]].flat();
  for (const keyword of BY_NAME) for (const name in schema[keyword]) yield schema[keyword][name];
}
