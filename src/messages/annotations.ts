import type { Document } from "mongodb";
import { partEntered } from "../check/location.js";
import { type EnclosingSchema, lastSegment, listValueSchemas } from "../check/schema-trail.js";
import { stepsOf, type Violation } from "../check/violation.js";
import { isIndex } from "../mongo/bson/fields.js";
import { valueAt } from "../mongo/bson/paths.js";
import { isDocument } from "../mongo/bson/type.js";

export interface Annotations {
  readonly title: string | undefined;
  readonly description: string | undefined;
}

const isText = (value: unknown): value is string => typeof value === "string" && value !== "";

const bare = (text: string) => text.toLowerCase().replace(/[\s_-]/g, "");

const NONE: Annotations = { title: undefined, description: undefined };

const isAnnotated = ({ schema }: EnclosingSchema) => schema.title !== undefined || schema.description !== undefined;

function isField(stop: EnclosingSchema): boolean {
  const segment = lastSegment(stop);
  const part = segment && partEntered(segment);
  return part === "declared field" || part === "undeclared field";
}

/** The schemas that `properties` has for a missing field, whose name may be a path. */
function declarationsOf(field: string, trail: readonly EnclosingSchema[]): Document[] {
  const asPath = () => field.split(".").flatMap((name) => ["properties", name]);
  return listValueSchemas(trail)
    .map((schema) => valueAt(schema, ["properties", field]) ?? valueAt(schema, asPath()))
    .filter(isDocument);
}

/** The nearest title that is not just the field's name, and the description of the field that the issue is about. An item shares its array's. */
export function annotationsOf(violation: Violation, trail: readonly EnclosingSchema[]): Annotations {
  const { field, keyword } = violation;
  if (field === undefined && trail.length > 0 && !trail.some(isAnnotated)) return NONE;
  const name = stepsOf(violation).findLast((step) => !isIndex(step)) ?? "";
  const saysMore = (title: unknown) => isText(title) && bare(title) !== bare(name);
  if (trail.length === 0) return { title: [violation.title].find(saysMore), description: violation.description };
  const enclosing = trail.map(({ schema }) => schema).reverse();
  let own: Document[];
  if (field === undefined) {
    const fieldAt = Math.max(trail.findLastIndex(isField), 0);
    own = enclosing.slice(0, trail.length - fieldAt);
  } else {
    own = keyword === "additionalProperties" ? [] : declarationsOf(field, trail);
  }
  return {
    title: [...own, ...enclosing].find(({ title }) => saysMore(title))?.title,
    description: own.find(({ description }) => isText(description))?.description,
  };
}
