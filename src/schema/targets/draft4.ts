import { isDeepStrictEqual } from "node:util";
import type { Document } from "mongodb";
import { getField, inSchema, schemaSteps } from "../../mongo/bson/fields.js";
import { ALL_TYPES } from "../../mongo/bson/type.js";
import { listSchemas } from "../positions.js";
import type { SchemaProblem } from "../schema-error.js";
import { areDisjoint, MOST_OVERLAPPING_BRANCHES } from "./disjoint.js";
import { enumRule } from "./ejson-enum.js";
import { objectRules } from "./ejson-objects.js";
import { allOf, anyOf, dropped, extensible, type JsonPlace, PLAIN_TYPES, TYPE_DEFINITIONS } from "./ejson-types.js";
import { arrayRules, numberRules, stringRules, typeRule } from "./ejson-values.js";
import { negated, pairsOf, typesOf, within } from "./place.js";

const branchesOf = (schema: Document, keyword: string, place: JsonPlace): Document[] =>
  schema[keyword].map((branch: Document, index: number) => toJson(branch, within(place, keyword, index)));

/** Branches that differ in BSON can overlap in JSON: a relaxed 5 is an int, a long and a double. */
function oneOfRule(schema: Document, place: JsonPlace): Document {
  const branches = branchesOf(schema, "oneOf", place);
  if (areDisjoint(schema.oneOf, place.types)) return anyOf(branches);
  const opposites = branchesOf(schema, "oneOf", negated(place));
  if (isDeepStrictEqual(branches, opposites)) return { oneOf: branches };
  if (branches.length > MOST_OVERLAPPING_BRANCHES)
    return allOf([anyOf(branches), dropped(place, "oneOf", "that only one of so many branches matches")]);
  return { anyOf: branches, not: anyOf(pairsOf(opposites).map((pair) => ({ allOf: pair }))) };
}

/** One schema of MongoDB's dialect, for the same values as Extended JSON. */
function toJson(schema: Document, outer: JsonPlace): Document {
  if (typeof schema.$ref === "string") return outer.userRef(schema.$ref, outer.loose);
  const place = { ...outer, types: typesOf(schema, outer.types) };
  const { title, description } = schema;
  return allOf([
    { ...(title !== undefined && { title }), ...(description !== undefined && { description }) },
    schema.bsonType === undefined ? {} : typeRule(schema, place, outer.types),
    schema.enum ? enumRule(schema.enum, place) : {},
    schema.encrypt ? allOf([place.typeRef("binData"), dropped(place, "encrypt", "that a value is encrypted")]) : {},
    numberRules(schema, place),
    stringRules(schema, place),
    arrayRules(schema, place, toJson),
    objectRules(schema, place, toJson),
    schema.allOf ? { allOf: branchesOf(schema, "allOf", place) } : {},
    schema.anyOf ? { anyOf: branchesOf(schema, "anyOf", place) } : {},
    schema.oneOf ? oneOfRule(schema, place) : {},
    schema.not ? { not: toJson(schema.not, negated(within(place, "not"))) } : {},
  ]);
}

const DRAFT_4 = "http://json-schema.org/draft-04/schema#";

const referencesIn = (root: Document): string[] =>
  listSchemas(root).flatMap(({ schema }) => (typeof schema.$ref === "string" ? schema.$ref : []));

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
  // `isReserved`: the name is that of one of the input's definitions, and is kept for it.
  const refer = (key: string, wantedName: string, build: () => Document, isReserved = false) => {
    if (!references.has(key)) {
      const name = isReserved ? wantedName : freeName(wantedName);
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
    typeRef: (name) => refer(name, name, () => TYPE_DEFINITIONS[name] as Document),
    userRef(schemaPath, loose) {
      if (schemaPath === "#" && loose) return { $ref: "#" };
      const [, name = "root"] = schemaSteps(schemaPath);
      const source = schemaPath === "#" ? root : (getField(definitions, name) as Document);
      const build = () => toJson(source, { ...place, schemaPath, loose });
      return refer(`${loose} ${schemaPath}`, loose ? name : `${name}Strict`, build, loose);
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
