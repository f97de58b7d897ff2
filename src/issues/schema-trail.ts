import type { Document } from "mongodb";
import { schemaSteps, valueAt } from "../bson/paths.js";
import { isDocument } from "../bson/type.js";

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

const NAMED_CHILDREN = new Set(["properties", "patternProperties", "dependencies"]);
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

/** The schemas that declare fields of the value at the end of the trail, nearest first. */
export function schemasOfValue(trail: readonly Stop[]): Document[] {
  const withParts = (schema: Document): Document[] => [schema, ...(schema.allOf ?? []).flatMap(withParts)];
  const sameValue = trail.filter(({ depth }) => depth === trail.at(-1)?.depth);
  return sameValue.toReversed().flatMap(({ schema }) => withParts(schema));
}
