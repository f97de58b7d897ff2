import type { Document } from "mongodb";
import {
  inQuery,
  isDottedName,
  type Location,
  partEntered,
  ROOT_SCHEMA,
  stepsOfTurn,
  type Turn,
  turnsToSchema,
  under,
  VALIDATOR,
} from "../check/location.js";
import { getField, isIndex } from "../mongo/bson/fields.js";
import { type Steps, valueAt } from "../mongo/bson/paths.js";
import { isDocument } from "../mongo/bson/type.js";
import { compilePattern } from "../mongo/pattern/pattern.js";

/** A schema on the way from the root to a rule. */
export interface Stop {
  readonly schema: Document;
  readonly location: Location;
  /** How many steps into the document it applies. */
  readonly depth: number;
}

/** The turn that leads to a stop. The root has none. */
export const turnTo = ({ location }: Stop): Turn | undefined => location.turns.at(-1);

function follow(validator: Document, rule: Location): Stop[] {
  const isTopLevel = rule.clause.length === 1;
  let location = isTopLevel ? ROOT_SCHEMA : inQuery(VALIDATOR, ...rule.clause);
  let schema = valueAt(validator, rule.clause);
  if (!isDocument(schema)) return [];
  let depth = 0;
  const trail: Stop[] = [{ schema, location, depth }];
  for (const turn of turnsToSchema(rule)) {
    schema = valueAt(schema, stepsOfTurn(turn));
    if (!isDocument(schema)) return [];
    location = under(location, turn.keyword, turn.key);
    if (partEntered(turn)) depth++;
    trail.push({ schema, location, depth });
  }
  return trail;
}

const trails = new WeakMap<Document, Map<string, readonly Stop[]>>();

/** The schemas from the root down to the one that holds the rule. Empty if the validator has no such place. */
export function trailTo(validator: Document, rule: Location): readonly Stop[] {
  const known = trails.get(validator) ?? new Map<string, readonly Stop[]>();
  let trail = known.get(rule.pointer);
  if (trail) return trail;
  trail = rule.turns.length > 0 ? follow(validator, rule) : [];
  if (trail.length > 0) trails.set(validator, known.set(rule.pointer, trail));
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
  // A dotted name takes several steps at once, so the depths above it are of no use.
  if (trail.at(-1)?.location.turns.some(isDottedName)) return [];
  return [...new Set(trail.toReversed().flatMap(({ schema, depth }) => descend(schema, steps.slice(depth))))];
}
