import type { Document } from "mongodb";
import { listChildSchemas } from "../../check/schema-trail.js";
import { getField } from "../../mongo/bson/fields.js";
import type { Steps } from "../../mongo/bson/paths.js";
import { isDocument } from "../../mongo/bson/type.js";
import { jsonSchemasOf } from "../../schema/positions.js";

export const describesMap = (schema: Document | undefined): boolean =>
  schema?.patternProperties !== undefined || isDocument(schema?.additionalProperties);

const partsOf = ({ allOf, anyOf, oneOf, dependencies }: Document): Document[] =>
  [allOf, anyOf, oneOf, Object.values(dependencies ?? {})].flat().filter(isDocument);

const schemasOfOthers = ({ patternProperties, additionalProperties, items, additionalItems }: Document): unknown[] =>
  [Object.values(patternProperties ?? {}), additionalProperties, items, additionalItems].flat();

/** All the schemas that may apply to one value, in whichever alternative. */
class Place {
  readonly isMap: boolean;
  readonly #schemas: readonly Document[];
  readonly #declared: ReadonlySet<string>;
  /** Items and undeclared names share the entry `undefined`, so that no document can make this grow. */
  readonly #below = new Map<string | undefined, Place>();

  constructor(given: readonly unknown[]) {
    const schemas = new Set(given.filter(isDocument));
    for (const schema of schemas) for (const part of partsOf(schema)) schemas.add(part);
    this.#schemas = [...schemas];
    this.#declared = new Set(this.#schemas.flatMap(({ properties }) => Object.keys(properties ?? {})));
    this.isMap = this.#schemas.some(describesMap);
  }

  enter(step: string): Place {
    const name = this.#declared.has(step) ? step : undefined;
    const inside = (schema: Document) =>
      name !== undefined && getField(schema.properties ?? {}, name)
        ? listChildSchemas(schema, name)
        : schemasOfOthers(schema);
    const place = this.#below.get(name) ?? new Place(this.#schemas.flatMap(inside));
    this.#below.set(name, place);
    return place;
  }
}

const roots = new WeakMap<Document, Place>();

/** Whether any schema of the validator may take the object at this path for a map. */
export function hasMapAt(validator: Document, steps: Steps): boolean {
  let place = roots.get(validator) ?? new Place(jsonSchemasOf(validator).map(([schema]) => schema));
  roots.set(validator, place);
  for (const step of steps) place = place.enter(step);
  return place.isMap;
}
