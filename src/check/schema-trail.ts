// A trail lists the schemas from the root of a `$jsonSchema` down to the one that holds a rule.

import type { Document } from "mongodb";
import { getField, isIndex, type Steps, valueAt } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { memoize } from "../util/memoize.js";
import {
  inQuery,
  isDottedName,
  type Location,
  listSegmentSteps,
  partEntered,
  ROOT_SCHEMA,
  type Segment,
  segmentsToSchema,
  under,
  VALIDATOR,
} from "./location.js";
import { getPattern } from "./run.js";

/** A schema on the way from the root to a rule. */
export interface EnclosingSchema {
  readonly schema: Document;
  readonly location: Location;
  /** How many steps into the document it applies. */
  readonly depth: number;
}

/** The segment that leads to an enclosing schema. The root has none. */
export const lastSegment = ({ location }: EnclosingSchema): Segment | undefined => location.segments.at(-1);

function buildTrail(validator: Document, rule: Location): EnclosingSchema[] {
  const isTopLevel = rule.clause.length === 1;
  let location = isTopLevel ? ROOT_SCHEMA : inQuery(VALIDATOR, ...rule.clause);
  let schema = valueAt(validator, rule.clause);
  if (!isDocument(schema)) return [];
  let depth = 0;
  const trail: EnclosingSchema[] = [{ schema, location, depth }];
  for (const segment of segmentsToSchema(rule)) {
    schema = valueAt(schema, listSegmentSteps(segment));
    if (!isDocument(schema)) return [];
    location = under(location, segment.keyword, segment.key);
    if (partEntered(segment)) depth++;
    trail.push({ schema, location, depth });
  }
  return trail;
}

const getKnownTrails = memoize((_validator: Document) => new Map<string, readonly EnclosingSchema[]>());

/** The schemas from the root down to the one that holds the rule. Empty if the validator has no such place. */
export function findTrail(validator: Document, rule: Location): readonly EnclosingSchema[] {
  if (rule.segments.length === 0) return [];
  const known = getKnownTrails(validator);
  const trail = known.get(rule.pointer) ?? buildTrail(validator, rule);
  if (trail.length > 0) known.set(rule.pointer, trail);
  return trail;
}

/** A schema and its `allOf` parts, at any depth. */
export function flattenAllOf(schema: Document): Document[] {
  return schema.allOf ? [schema, ...schema.allOf.flatMap(flattenAllOf)] : [schema];
}

/** The schemas that declare fields of the value at the end of the trail, nearest first. */
export const listValueSchemas = memoize((trail: readonly EnclosingSchema[]): readonly Document[] => {
  const sameValue = trail.filter(({ depth }) => depth === trail.at(-1)?.depth);
  return [...new Set(sameValue.toReversed().flatMap(({ schema }) => flattenAllOf(schema)))];
});

/** The schemas that one schema has for a field or an item. */
export function listChildSchemas(schema: Document, step: string): Document[] {
  const { properties, patternProperties, additionalProperties, items, additionalItems } = schema;
  if (items && isIndex(step)) {
    const item = Array.isArray(items) ? (items[Number(step)] ?? additionalItems) : items;
    return [item].filter(isDocument);
  }
  const given = [properties && getField(properties, step)];
  for (const source of Object.keys(patternProperties ?? {}))
    if (getPattern(source).test(step)) given.push(patternProperties[source]);
  const named = given.filter(isDocument);
  if (named.length > 0) return named;
  if (!step.includes(".")) return [additionalProperties].filter(isDocument);
  const reached = new Set<Document>();
  descend(schema, step.split("."), 0, reached);
  return [...reached];
}

/** Adds the schemas to which the steps from `depth` on lead. */
function descend(schema: Document, steps: Steps, depth: number, reached: Set<Document>): void {
  const step = steps[depth];
  if (step === undefined) {
    reached.add(schema);
    return;
  }
  for (const part of flattenAllOf(schema))
    for (const child of listChildSchemas(part, step)) descend(child, steps, depth + 1, reached);
}

/** Every schema that is sure to apply at this path, given that those on the trail do. The nearest comes first. */
export function findApplyingSchemas(trail: readonly EnclosingSchema[], steps: Steps): Set<Document> {
  const reached = new Set<Document>();
  // A dotted name takes several steps at once, so the depths above it are of no use.
  if (trail.at(-1)?.location.segments.some(isDottedName)) return reached;
  for (const { schema, depth } of trail.toReversed()) descend(schema, steps, depth, reached);
  return reached;
}
