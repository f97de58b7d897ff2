import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";

/** Keywords whose meaning depends on the others of their family, when they stand in one schema. */
const FAMILIES = [
  ["properties", "patternProperties", "additionalProperties"],
  ["items", "additionalItems"],
  ["minimum", "exclusiveMinimum"],
  ["maximum", "exclusiveMaximum"],
];

const isAnnotation = (keyword: string) => keyword === "title" || keyword === "description";

/** Custom messages that are not about one keyword would spread to whatever they were merged with. */
const hasWideMessages = ({ errorMessage }: Document) =>
  isDocument(errorMessage) && ["_", "properties", "items"].some((name) => name in errorMessage);

function clashes(left: Document, right: Document): boolean {
  return Object.keys(right).some((keyword) => {
    if (isAnnotation(keyword) || keyword === "allOf" || keyword === "errorMessage") return false;
    if (keyword === "bsonType" && left.bsonType === right.bsonType) return false;
    return (FAMILIES.find((family) => family.includes(keyword)) ?? [keyword]).some((name) => name in left);
  });
}

/** One schema that holds where all of these do. A part is merged in if it can be, and goes under `allOf` if not. */
export function conjoin(parts: readonly Document[]): Document {
  const [only, ...others] = parts.filter((part) => Object.keys(part).length > 0);
  if (!only || others.length === 0) return only ?? {};
  let whole: Document = {};
  for (const part of [only, ...others]) {
    const addition = clashes(whole, part) || hasWideMessages(part) || "$ref" in part ? { allOf: [part] } : part;
    const merged: Document = { ...whole, ...addition, ...whole };
    if (whole.allOf && addition.allOf) merged.allOf = [...whole.allOf, ...addition.allOf];
    if (whole.errorMessage && addition.errorMessage)
      merged.errorMessage = { ...whole.errorMessage, ...addition.errorMessage };
    whole = merged;
  }
  return whole;
}
