// Finds the schema that the application's own code holds for a collection, and translates it on first use.
import type { Db, Document } from "mongodb";
import { getRuleSet, type RuleSet } from "../../check/rule-set.js";
import { inSchema, type Steps, schemaSteps } from "../../mongo/bson/fields.js";
import { asSent } from "../../mongo/bson/typed.js";
import type { Reader } from "../../mongo/server/reader.js";
import { convertForServer } from "../../schema/for-server.js";
import type { SchemaOptions } from "../../schema/options.js";
import { listAllSchemas, listSchemas, mapChildren } from "../../schema/positions.js";
import { asCollectionOptions, asValidator } from "../../schema/validator-form.js";
import { warnOnce } from "../../util/warn-once.js";
import type { Settings } from "../options.js";
import type { Target } from "../write.js";

/** An entry of the option `validators`, or a Mongoose model. */
export interface SchemaSource {
  readonly schema: object;
  readonly modelName?: string;
}

export interface CodeSchema {
  readonly ruleSet: RuleSet;
  /** The paths that have a rule which was lost in translation, such as a Zod `refine`. */
  readonly undecidedPaths: readonly Steps[];
}

/** In an undecided path, this stands for any item or field. */
export const ANY_STEP = "*";

const connections = new WeakMap<Db, Document>();

/** Lets refusals on this database be compared with the models of a Mongoose connection. */
export function registerConnection(db: Db, connection: Document): void {
  connections.set(db, connection);
}

export function findSchemaSource({ db, collectionName }: Target, { validators }: Settings): SchemaSource | undefined {
  const schema = validators && Object.hasOwn(validators, collectionName) ? validators[collectionName] : undefined;
  if (schema) return { schema };

  // A discriminator's schema is part of its base model's.
  const models = Object.values<Document>(connections.get(db)?.models ?? {});
  const [model, another] = models.filter(
    (one) => !one.baseModelName && one.collection?.collectionName === collectionName,
  );
  // Of several models for one collection, it is not known which made the write.
  if (!model || another) return undefined;
  return { schema: model, modelName: model.modelName };
}

const translations = new WeakMap<object, { options?: SchemaOptions; result: Promise<CodeSchema | undefined> }>();

/** Resolves to `undefined` for a schema that cannot be translated. */
export function loadCodeSchema(source: SchemaSource, reader: Reader, options?: SchemaOptions) {
  let translation = translations.get(source.schema);
  if (!translation || translation.options !== options) {
    const result = translate(source, reader, options).catch((error: Error) => {
      if (!source.modelName)
        warnOnce(`the schema for ${reader.collectionName} in validators is not used: ${error.message}`);
      return undefined;
    });
    translation = { options, result };
    translations.set(source.schema, translation);
  }
  return reader.deadline.race(translation.result);
}

/** These warnings are about Mongoose's hooks, which change a document and are no rules. */
const NO_RULES = new Set(["save", "validateBeforeSave"]);

async function translate(source: SchemaSource, reader: Reader, options?: SchemaOptions): Promise<CodeSchema> {
  const written = asValidator(asCollectionOptions(source.schema).validator);
  const { output, warnings } = await convertForServer(reader, written, { ...options, lossy: true });
  const lost = warnings.filter(({ keyword }) => !NO_RULES.has(keyword)).map(({ schemaPath }) => schemaPath);
  const undecidedPaths = [...lost, ...listRepeatedLosses(written, lost)].map(findUndecidedPath);
  return { ruleSet: getRuleSet(asSent(output)), undecidedPaths };
}

const TO_DEFINITION = /(?:definitions|\$defs|schemas)\//;

/**
 * A lost rule is reported once, where it is written. Gives the further places where it may apply: through a `$ref`, or
 * through an object that is used twice. A loss in a definition needs none, as it leaves the whole document undecided.
 */
function listRepeatedLosses(written: Document, lost: readonly string[]): string[] {
  if (lost.length === 0) return [];
  const all = listAllSchemas(written);
  const referring = all.filter(({ schema }) => typeof schema.$ref === "string" && !TO_DEFINITION.test(schema.$ref));
  const places = referring.map(({ schemaPath }) => inSchema(schemaPath, "$ref"));
  const known = [...lost, ...places];
  const lossy = all.filter(({ schemaPath }) => known.some((place) => place.startsWith(`${schemaPath}/`)));
  const lossySchemas = new Set(lossy.map(({ schema }) => schema));
  const firstPlaces = new Map(all.map(({ schema, schemaPath }) => [schema, schemaPath]));
  for (const { schema, schemaPath } of all) {
    mapChildren(schema, (child, steps) => {
      const place = inSchema(schemaPath, ...steps);
      if (place === firstPlaces.get(child)) return;
      if (listSchemas(child).some((inner) => lossySchemas.has(inner.schema))) places.push(inSchema(place, "$ref"));
    });
  }
  return places;
}

/** The path in a document that a warning is about. Under any other keyword, such as `anyOf`, that is all that is above it. */
function findUndecidedPath(schemaPath: string): Steps {
  const keywords = schemaPath.startsWith("#") ? schemaSteps(schemaPath) : [];
  const steps: string[] = [];
  // The last one names the rule that was lost.
  while (keywords.length > 1) {
    const keyword = keywords.shift();
    if (keyword === "properties") steps.push(...(keywords.shift() ?? "").split("."));
    else if (keyword === "items" || keyword === "additionalProperties") steps.push(ANY_STEP);
    else if (keyword === "allOf") keywords.shift();
    else if (keyword !== "then" && keyword !== "else") break;
  }
  return steps;
}
