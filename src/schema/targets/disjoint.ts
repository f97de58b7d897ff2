import type { Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import type { BsonType } from "../../mongo/bson/type.js";
import { pairsOf, typesOf } from "./place.js";

function tagsOf(schema: Document, name: string): string[] | undefined {
  const members: unknown[] | undefined = (getField(schema.properties ?? {}, name) as Document | undefined)?.enum;
  const isTag = !name.includes(".") && schema.required?.includes(name);
  return isTag && members?.every((member) => typeof member === "string") ? members : undefined;
}

function excludeEachOther(left: Document, right: Document, possible: readonly BsonType[]): boolean {
  const shared = typesOf(left, typesOf(right, possible));
  if (shared.some((type) => type !== "object")) return false;
  const tellsApart = (name: string) => {
    const [leftTags, rightTags] = [tagsOf(left, name), tagsOf(right, name)];
    return leftTags && rightTags && !leftTags.some((tag) => rightTags.includes(tag));
  };
  return shared.length === 0 || (left.required ?? []).some(tellsApart);
}

/** Whether their types or a tag field show that no value matches two branches. Then `oneOf` means `anyOf`. */
export const areDisjoint = (branches: readonly Document[], possible: readonly BsonType[]): boolean =>
  pairsOf(branches).every(([left, right]) => excludeEachOther(left, right, possible));

/** Excluding every pair of branches grows with their square. */
export const MOST_OVERLAPPING_BRANCHES = 8;
