// The keys of a map are data, as its values are. This file finds them in a violation's path.

import type { Document } from "mongodb";
import { isDottedName, partEntered, segmentsToSchema } from "../../check/location.js";
import { listChildSchemas } from "../../check/schema-trail.js";
import { getSteps, type Violation } from "../../check/violation.js";
import { getField, isIndex, type Steps } from "../../mongo/bson/fields.js";
import { clip } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import { jsonSchemasOf } from "../../schema/positions.js";
import { memoize } from "../../util/memoize.js";
import { HIDDEN, type Privacy } from "./privacy.js";

export const LONGEST_NAME = 200;

export const clipName = (name: string): string => clip(name, LONGEST_NAME);

/** The path of a violation, with `HIDDEN` for each name that is data and must not be shown, and long names clipped. */
export function shownSteps(violation: Violation, privacy: Privacy, validator?: Document): Steps {
  const { keyword, field } = violation;
  const steps = getSteps(violation);
  const hiddenDepths = findKeyDepths(violation).filter((depth) => privacy.hidesKey(steps.slice(0, depth + 1)));
  const isExtraField = keyword === "additionalProperties" && field !== undefined;
  if (isExtraField && hidesUndeclared(field, violation, privacy, validator)) hiddenDepths.push(steps.length - 1);
  return steps.map((step, depth) => (hiddenDepths.includes(depth) ? HIDDEN : clipName(step)));
}

/** Whether to hide an undeclared name of the object that a rule applied to. */
export function hidesUndeclared(name: string, violation: Violation, privacy: Privacy, validator?: Document): boolean {
  const path = [...violation.steps, name];
  return mayBeMap(violation, validator) ? privacy.hidesKey(path) : privacy.hidesName(path);
}

/** The positions in a violation's path of the names that `patternProperties` or `additionalProperties` governs. */
function findKeyDepths({ location, steps }: Violation): number[] {
  const depths: number[] = [];
  let depth = 0;
  for (const segment of segmentsToSchema(location)) {
    const part = partEntered(segment);
    if (part === "undeclared field") depths.push(depth++);
    if (part === "item") depth++;
    if (part === "declared field") depth = skipName(segment.key ?? "", steps, depth);
  }
  return depths;
}

/** The depth after a declared name. A dotted name takes several steps and any indexes, except in `errInfo`. */
function skipName(name: string, steps: Steps, start: number): number {
  if (steps[start] === name) return start + 1;
  let depth = start;
  for (const part of name.split(".")) {
    while (steps[depth] !== part && isIndex(steps[depth] ?? "")) depth++;
    depth++;
  }
  return depth;
}

const COMBINERS: ReadonlySet<string> = new Set(["allOf", "anyOf", "oneOf"]);

const describesMap = (schema: Document | undefined): boolean =>
  schema?.patternProperties !== undefined || isDocument(schema?.additionalProperties);

/** Whether the rule's own schema, or any other, may take the object that the rule applied to for a map. */
function mayBeMap({ steps, schema, location, isInOr }: Violation, validator: Document | undefined): boolean {
  if (describesMap(schema) || location.segments.some(isDottedName)) return true;
  // `errInfo` tells only the broken rules of the other branches, so any of those branches may describe a map.
  if (!validator) return isInOr || location.segments.some(({ keyword }) => COMBINERS.has(keyword));
  let node = getRootNode(validator);
  for (const step of steps) node = node.enter(step);
  return node.isMap;
}

const getRootNode = memoize((validator: Document) => new SchemaNode(jsonSchemasOf(validator).map(([root]) => root)));

/** All the schemas that may apply to one value, in whichever alternative. */
class SchemaNode {
  readonly isMap: boolean;
  readonly #schemas: readonly Document[];
  readonly #declared: ReadonlySet<string>;
  /** Items and undeclared names share the entry `undefined`, so that no document can make this grow. */
  readonly #children = new Map<string | undefined, SchemaNode>();

  constructor(given: readonly unknown[]) {
    const schemas = new Set(given.filter(isDocument));
    for (const { allOf, anyOf, oneOf, dependencies = {} } of schemas)
      for (const part of [allOf, anyOf, oneOf, Object.values(dependencies)].flat().filter(isDocument))
        schemas.add(part);
    this.#schemas = [...schemas];
    this.#declared = new Set(this.#schemas.flatMap(({ properties = {} }) => Object.keys(properties)));
    this.isMap = this.#schemas.some(describesMap);
  }

  enter(step: string): SchemaNode {
    const name = this.#declared.has(step) ? step : undefined;
    const child = this.#children.get(name) ?? new SchemaNode(this.#schemas.flatMap((one) => listCandidates(one, name)));
    this.#children.set(name, child);
    return child;
  }
}

/** The schemas for a field that this schema declares, or else all that it has for other fields and for items. */
function listCandidates(schema: Document, name: string | undefined): unknown[] {
  const { properties = {}, patternProperties = {}, additionalProperties, items, additionalItems } = schema;
  if (name !== undefined && getField(properties, name)) return listChildSchemas(schema, name);
  return [Object.values(patternProperties), additionalProperties, items, additionalItems].flat();
}
