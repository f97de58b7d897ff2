import type { Document } from "mongodb";
import { getField, isIndex } from "../mongo/bson/fields.js";
import { type Steps, schemaSteps, valueAt } from "../mongo/bson/paths.js";
import { isDocument } from "../mongo/bson/type.js";
import { compilePattern } from "../mongo/pattern/pattern.js";

/** A schema on the way from the root to a rule. */
export interface Stop {
  readonly schema: Document;
  /** The keyword under which it stands; `$jsonSchema` for the root. */
  readonly via: string;
  /** Its place in the validator, as steps of a `schemaPath`. */
  readonly place: readonly string[];
  /** How many steps into the document it applies. */
  readonly depth: number;
}

export const NAMED_CHILDREN = new Set(["properties", "patternProperties", "dependencies"]);
const ENTERS_VALUE = new Set(["properties", "patternProperties", "additionalProperties", "items", "additionalItems"]);

function follow(validator: Document, steps: string[]): Stop[] {
  const isNested = /^\$(?:and|or|nor)$/.test(steps[0] ?? "");
  let position = isNested ? steps.indexOf("$jsonSchema") + 1 : 0;
  let schema = valueAt(validator, isNested ? steps.slice(0, position) : ["$jsonSchema"]);
  let via = "$jsonSchema";
  let depth = 0;
  const trail: Stop[] = [];
  while (isDocument(schema) && position < steps.length) {
    trail.push({ schema, via, place: steps.slice(0, position), depth });
    via = steps[position++] as string;
    schema = valueAt(schema, [via]);
    if (NAMED_CHILDREN.has(via) || Array.isArray(schema)) schema = valueAt(schema, steps.slice(position, ++position));
    if (ENTERS_VALUE.has(via)) depth++;
  }
  return position >= steps.length ? trail : [];
}

const trails = new WeakMap<Document, Map<string, readonly Stop[]>>();

/** The schemas from the root down to the one that holds the rule. Empty if the validator has no such place. */
export function trailTo(validator: Document, schemaPath: string): readonly Stop[] {
  const known = trails.get(validator) ?? new Map<string, readonly Stop[]>();
  const trail = known.get(schemaPath) ?? follow(validator, schemaSteps(schemaPath));
  if (trail.length > 0) trails.set(validator, known.set(schemaPath, trail));
  return trail;
}

/** A schema and its `allOf` parts, at any depth. */
export const withParts = (schema: Document): Document[] => [schema, ...(schema.allOf ?? []).flatMap(withParts)];

/** The schemas that declare fields of the value at the end of the trail, nearest first. */
export function schemasOfValue(trail: readonly Stop[]): Document[] {
  const sameValue = trail.filter(({ depth }) => depth === trail.at(-1)?.depth);
  return [...new Set(sameValue.toReversed().flatMap(({ schema }) => withParts(schema)))];
}

/** The schemas that one schema has for a field or an item. */
export function schemasUnder(schema: Document, step: string): Document[] {
  const { properties = {}, patternProperties = {}, additionalProperties, items, additionalItems } = schema;
  if (items && isIndex(step))
    return [Array.isArray(items) ? (items[Number(step)] ?? additionalItems) : items].filter(isDocument);
  const matching = Object.keys(patternProperties).filter((source) => compilePattern(source).test(step));
  const named = [getField(properties, step), ...matching.map((source) => patternProperties[source])].filter(isDocument);
  if (named.length > 0) return named;
  return step.includes(".") ? descend(schema, step.split(".")) : [additionalProperties].filter(isDocument);
}

function descend(schema: Document, [step, ...rest]: Steps): Document[] {
  if (step === undefined) return [schema];
  return withParts(schema).flatMap((part) => schemasUnder(part, step).flatMap((child) => descend(child, rest)));
}

/** Every schema that is sure to apply at this path, given that those on the trail do. The nearest comes first. */
export function schemasAt(trail: readonly Stop[], steps: Steps): Document[] {
  const last = trail.at(-1);
  // A dotted name takes several steps at once, so the depths above it are of no use.
  const isDotted = last?.place.some((step, at) => last.place[at - 1] === "properties" && step.includes("."));
  if (last && isDotted) return [];
  return [...new Set(trail.toReversed().flatMap(({ schema, depth }) => descend(schema, steps.slice(depth))))];
}
