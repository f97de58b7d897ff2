import type { Document } from "mongodb";
import { equalityKey } from "../../mongo/bson/equality.js";
import { getField } from "../../mongo/bson/fields.js";
import { withParts } from "../schema-trail.js";

/** The values that a schema allows in one of its fields, if it lists them. */
export function listedFor(schema: Document, name: string): unknown[] | undefined {
  const fields = withParts(schema).map((part) => getField(part.properties ?? {}, name) as Document | undefined);
  return fields.find((field) => field?.enum)?.enum;
}

/** A field for which each of the alternatives lists other values, and all those values. */
export function commonTag(branches: readonly Document[]): { name: string; values: unknown[] } | undefined {
  const [first, second] = branches;
  if (!first || !second) return undefined;
  for (const name of withParts(first).flatMap((part) => Object.keys(part.properties ?? {}))) {
    if (!branches.every((branch) => listedFor(branch, name))) continue;
    const values = branches.flatMap((branch) => listedFor(branch, name) ?? []);
    if (new Set(values.map(equalityKey)).size === values.length) return { name, values };
  }
  return undefined;
}
