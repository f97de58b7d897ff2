import type { Document } from "mongodb";
import { getField } from "../../mongo/bson/fields.js";
import { inSchema, schemaSteps } from "../../mongo/bson/paths.js";
import { ALL_TYPES } from "../../mongo/bson/type.js";
import { visitSchemas } from "../positions.js";
import type { SchemaProblem } from "../schema-error.js";
import { extensible, type JsonPlace } from "./ejson-logic.js";
import { toJson } from "./ejson-schema.js";
import { PLAIN_TYPES, TYPE_DEFINITIONS } from "./ejson-types.js";

const DRAFT_4 = "http://json-schema.org/draft-04/schema#";

function referencesIn(schema: Document): string[] {
  const references: string[] = [];
  visitSchemas(schema, "#", ({ $ref }) => typeof $ref === "string" && references.push($ref));
  return references;
}

/** A root that describes fields is a document and no wrapper, unless it also stands for something nested. */
function rootTypes(root: Document, definitions: Document) {
  const isNested = [root, ...Object.values(definitions)].flatMap(referencesIn).includes("#");
  const isForDocuments = root.bsonType === undefined && (root.properties || root.required) && !isNested;
  return isForDocuments ? ALL_TYPES.filter((type) => PLAIN_TYPES.has(type)) : ALL_TYPES;
}

/** A draft-4 schema that accepts, as Extended JSON, what a schema in MongoDB's dialect accepts. */
export function toDraft4(root: Document, definitions: Document): { output: Document; warnings: SchemaProblem[] } {
  const takenNames = new Set(Object.keys(definitions));
  const references = new Map<string, string>();
  const builders = new Map<string, () => [name: string, schema: Document]>();

  const freeName = (wanted: string) => {
    let name = wanted;
    for (let suffix = 2; takenNames.has(name); suffix++) name = `${wanted}${suffix}`;
    takenNames.add(name);
    return name;
  };
  const refer = (key: string, pickName: () => string, build: () => Document) => {
    if (!references.has(key)) {
      const name = pickName();
      const reference = inSchema("#", "definitions", name);
      references.set(key, reference);
      builders.set(reference, () => [name, build()]);
    }
    return { $ref: references.get(key) };
  };

  const place: JsonPlace = {
    schemaPath: "#",
    types: ALL_TYPES,
    loose: true,
    warnings: new Map(),
    typeRef: (name) =>
      refer(
        name,
        () => freeName(name),
        () => TYPE_DEFINITIONS[name] as Document,
      ),
    userRef(schemaPath, loose) {
      if (schemaPath === "#" && loose) return { $ref: "#" };
      const [, name = "root"] = schemaSteps(schemaPath);
      const source = schemaPath === "#" ? root : (getField(definitions, name) as Document);
      return refer(
        `${loose} ${schemaPath}`,
        () => (loose ? name : freeName(`${name}Strict`)),
        () => toJson(source, { ...place, schemaPath, loose }),
      );
    },
  };

  const body = toJson(root, { ...place, types: rootTypes(root, definitions) });
  const used = new Map<string, Document>();
  const pending = new Set(referencesIn(body));
  for (const reference of pending) {
    const definition = builders.get(reference)?.();
    if (!definition) continue;
    used.set(...definition);
    for (const next of referencesIn(definition[1])) pending.add(next);
  }
  const output = {
    $schema: DRAFT_4,
    ...extensible(body),
    ...(used.size > 0 && { definitions: Object.fromEntries(used) }),
  };
  // The copy shares nothing with the input or with the table of types.
  return { output: JSON.parse(JSON.stringify(output)), warnings: [...place.warnings.values()] };
}
