import fc from "fast-check";
import { mapChildren } from "../../src/schema/positions.js";
import { propertyRuns } from "./property.js";
import { schemaExample } from "./schema-arbitraries.js";

function withBsonTypes(schema) {
  const { type, ...rest } = mapChildren(schema, withBsonTypes);
  return type ? { ...rest, bsonType: [type].flat().map((name) => (name === "boolean" ? "bool" : name)) } : rest;
}

/** Random schemas as the targets receive them, each with documents. Every other one is negated. */
export function* targetExamples(quickRuns) {
  for (const [index, seed] of fc.sample(fc.noBias(fc.integer()), propertyRuns(quickRuns)).entries()) {
    const { validator, documents } = schemaExample(seed, 20);
    const schema = withBsonTypes(validator.$jsonSchema);
    yield { schema: index % 2 ? { not: schema } : schema, documents };
  }
}
