import type { Document } from "mongodb";
import { inSchema, schemaSteps, setField } from "../mongo/bson/fields.js";
import { isDocument } from "../mongo/bson/type.js";
import { referencesOf, ValidatorConversion, withinStack } from "./conversion.js";
import type { Schema, SchemaGraph } from "./graph.js";
import { Omission } from "./omit/omission.js";
import { type Conversion, type ConvertOptions, type SchemaOptions, TARGETS } from "./options.js";
import { jsonSchemasOf } from "./positions.js";
import type { SchemaFileReader } from "./refs/files.js";
import { SchemaError, type SchemaProblem } from "./schema-error.js";
import { isReady } from "./server-grammar.js";
import { withoutLibraries } from "./sources/index.js";
import { extractMessages } from "./stored-messages.js";
import { toDraft4 } from "./targets/draft4.js";
import { toMongo32 } from "./targets/mongo32.js";
import { Translation } from "./translate.js";
import { hasOperators } from "./validator-form.js";

/** A translation that keeps references, to a table of just the definitions that are used. */
class LinkedTranslation extends Translation {
  readonly #references = new Map<Document, string>();
  readonly definitions = new Map<string, Document>();

  constructor(graph: SchemaGraph, options: SchemaOptions, root: Schema) {
    super(graph, options);
    if (typeof root !== "boolean") this.#references.set(root, "#");
  }

  protected override follow(target: Schema): Document {
    if (typeof target === "boolean") return this.translate(target);
    if (!this.#references.has(target)) {
      const [file = "", pointer = ""] = this.graph.originOf(target).schemaPath.split("#");
      const stem = schemaSteps(pointer).at(-1) || file.replace(/^.*[/\\]|\.\w+$/g, "") || "definition";
      let name = stem;
      for (let number = 2; this.definitions.has(name); number++) name = `${stem}${number}`;
      this.definitions.set(name, target);
      this.#references.set(target, inSchema("#", "definitions", name));
    }
    return { $ref: this.#references.get(target) };
  }
}

/** The rules of a validator that all have to hold, with each `$and` opened. */
function conjuncts(validator: Document): [string, unknown][] {
  return Object.entries(validator).flatMap(([name, operand]): [string, unknown][] => {
    if (name === "$comment") return [];
    return name === "$and" && Array.isArray(operand) ? operand.flatMap(conjuncts) : [[name, operand]];
  });
}

/** Neither of the other targets can hold a `$jsonSchema` that is only an alternative, nor an `$expr`. */
function leftOut(name: string, target: string): SchemaProblem {
  return {
    schemaPath: `#/${name}`,
    keyword: name,
    message: `is a query rule that ${target} cannot express, and was left out`,
  };
}

async function convertToDraft4(validator: Document, options: SchemaOptions, read?: SchemaFileReader) {
  const rules = conjuncts(validator);
  const schemas = rules.filter(([name]) => name === "$jsonSchema").map(([, schema]) => schema);
  const withOwnBase = (schema: unknown, index: number) =>
    isReady(schema) ? schema : { $id: `part-${index}`, ...(schema as Document) };
  const whole = schemas.length > 1 ? { allOf: schemas.map(withOwnBase) } : (schemas[0] ?? true);
  const { graph, root } = await referencesOf(whole, "#", options, "json").withFiles(read);
  const omission = new Omission(options);
  // A definition may serve an omitted path and another, so with `omit` the references are expanded.
  const linked = new LinkedTranslation(graph, options, root);
  const translation = omission.isEmpty ? linked : omission.translationOf(graph);
  const translate = (schema: Schema) =>
    withinStack(() => extractMessages(omission.applyTo(translation.translate(schema)), "#", new Map()));
  const translatedRoot = translate(root);
  // Translating a definition can add further ones, which the loop then reaches.
  const definitions: Document = {};
  for (const [name, schema] of linked.definitions) setField(definitions, name, translate(schema));

  const errors = omission.stillStanding(translation.errors.values());
  if (errors.length > 0) throw new SchemaError(errors);
  const { output, warnings } = toDraft4(translatedRoot, definitions);
  const losses = [...omission.stillStanding(translation.warnings.values()), ...omission.warnings()];
  const queries = rules.filter(([name]) => name !== "$jsonSchema").map(([name]) => leftOut(name, "draft4"));
  return { output, warnings: [...losses, ...warnings, ...queries] };
}

function convertToMongo32({ output, warnings }: Conversion): Conversion {
  const parts = conjuncts(output).map(([name, operand]): Conversion => {
    if (name === "$jsonSchema") return toMongo32(operand as Document);
    const rule = { [name]: operand };
    const isNewer = jsonSchemasOf(rule).length > 0 || JSON.stringify(rule).includes('"$expr"');
    return isNewer ? { output: {}, warnings: [leftOut(name, "mongo32")] } : { output: rule, warnings: [] };
  });
  const rules = parts.map((part) => part.output).filter((rule) => Object.keys(rule).length > 0);
  return {
    output: rules.length > 1 ? { $and: rules } : (rules[0] ?? {}),
    warnings: [...warnings, ...parts.flatMap((part) => part.warnings)],
  };
}

export async function convertWith(
  given: object | boolean,
  options: ConvertOptions,
  read?: SchemaFileReader,
): Promise<Conversion> {
  const { target = "mongo36" } = options;
  if (!TARGETS.includes(target)) throw new TypeError(`mongo-why: target must be one of ${TARGETS.join(", ")}`);
  const schema = withoutLibraries(given);
  const validator = isDocument(schema) && hasOperators(schema) ? schema : { $jsonSchema: schema };
  if (target === "draft4") return convertToDraft4(validator, options, read);
  const conversion = await new ValidatorConversion(validator, options).withFiles(read);
  return target === "mongo32" ? convertToMongo32(conversion) : conversion;
}
