import type { Document } from "mongodb";
import { partEntered } from "../check/location.js";
import { type EnclosingSchema, lastSegment, listValueSchemas } from "../check/schema-trail.js";
import { getSteps, type Violation } from "../check/violation.js";
import { isIndex, valueAt } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";

export interface Annotations {
  readonly title?: string;
  readonly description?: string;
}

const isText = (value: unknown): value is string => typeof value === "string" && value !== "";

const normalizeName = (text: string) => text.toLowerCase().replace(/[\s_-]/g, "");

const isAnnotated = ({ schema }: EnclosingSchema) => schema.title !== undefined || schema.description !== undefined;

function isFieldSchema(enclosing: EnclosingSchema): boolean {
  const segment = lastSegment(enclosing);
  const part = segment && partEntered(segment);
  return part === "declared field" || part === "undeclared field";
}

/** The schemas of the field that an issue is about, nearest first. Those of an array's item include the array's. */
function listFieldSchemas({ keyword, field }: Violation, trail: readonly EnclosingSchema[]): Document[] {
  if (keyword === "additionalProperties") return [];
  if (field === undefined) {
    const start = Math.max(trail.findLastIndex(isFieldSchema), 0);
    const schemas = trail.slice(start).map(({ schema }) => schema);
    return schemas.reverse();
  }
  // The name of a missing field may be a path.
  const nested = field.split(".").flatMap((name) => ["properties", name]);
  return listValueSchemas(trail)
    .map((schema) => valueAt(schema, ["properties", field]) ?? valueAt(schema, nested))
    .filter(isDocument);
}

/** The nearest title that is more than the field's name, and the field's own description. */
export function findAnnotations(violation: Violation, trail: readonly EnclosingSchema[]): Annotations {
  // Without the validator, `errInfo` has put them on the violation.
  const isFromErrInfo = trail.length === 0;
  if (!isFromErrInfo && violation.field === undefined && !trail.some(isAnnotated)) return {};
  const own = isFromErrInfo ? [violation] : listFieldSchemas(violation, trail);
  const enclosing = trail.map(({ schema }) => schema);
  const titles = [...own, ...enclosing.reverse()].map(({ title }) => title).filter(isText);
  const description = own.map((schema) => schema.description).find(isText);
  if (titles.length === 0) return { description };
  const name = normalizeName(getSteps(violation).findLast((step) => !isIndex(step)) ?? "");
  return { title: titles.find((title) => normalizeName(title) !== name), description };
}
