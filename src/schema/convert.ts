import type { Document } from "mongodb";
import { isDocument } from "../mongo/bson/type.js";
import { referencesOf, ValidatorConversion, withinStack } from "./conversion.js";
import { isReady } from "./dialect.js";
import type { Schema, SchemaGraph } from "./graph.js";
import { LinkedTranslation } from "./linked-translation.js";
import { Omission } from "./omit/omission.js";
import { type Conversion, type ConvertOptions, type SchemaOptions, TARGETS } from "./options.js";
import { jsonSchemasOf } from "./positions.js";
import type { SchemaFileReader } from "./references.js";
import { SchemaError, type SchemaProblem } from "./schema-error.js";
import { withoutLibraries } from "./sources/index.js";
import { extractMessages } from "./stored-messages.js";
import { toDraft4 } from "./targets/draft4.js";
import { toMongo32 } from "./targets/mongo32.js";
import { hasOperators } from "./validator-form.js";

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

interface Linked {
  readonly root: Document;
  readonly definitions: Document;
  readonly errors: SchemaProblem[];
  readonly warnings: SchemaProblem[];
}

function withReferences(graph: SchemaGraph, root: Schema, options: SchemaOptions): Linked {
  const translation = new LinkedTranslation(graph, options);
  const linked = translation.link(root);
  return { ...linked, errors: [...translation.errors.values()], warnings: [...translation.warnings.values()] };
}

/** A definition may serve an omitted path and another, so references are expanded. */
function withOmission(graph: SchemaGraph, root: Schema, omission: Omission): Linked {
  const translation = omission.translationOf(graph);
  return {
    root: extractMessages(omission.applyTo(translation.translate(root)), "#", new Map()),
    definitions: {},
    errors: omission.stillStanding(translation.errors.values()),
    warnings: [...omission.stillStanding(translation.warnings.values()), ...omission.warnings()],
  };
}

async function convertToDraft4(
  validator: Document,
  options: SchemaOptions,
  read?: SchemaFileReader,
): Promise<Conversion> {
  const rules = conjuncts(validator);
  const schemas = rules.filter(([name]) => name === "$jsonSchema").map(([, schema]) => schema);
  const whole =
    schemas.length > 1
      ? {
          allOf: schemas.map((schema, index) =>
            isReady(schema) ? schema : { $id: `part-${index}`, ...(schema as Document) },
          ),
        }
      : (schemas[0] ?? true);
  const { graph, root } = await referencesOf(whole, "#", options, "json").withFiles(read);
  const omission = new Omission(options);
  const linked = withinStack(() =>
    omission.isEmpty ? withReferences(graph, root, options) : withOmission(graph, root, omission),
  );
  if (linked.errors.length > 0) throw new SchemaError(linked.errors);
  const { output, warnings } = toDraft4(linked.root, linked.definitions);
  const queries = rules.filter(([name]) => name !== "$jsonSchema").map(([name]) => leftOut(name, "draft4"));
  return { output, warnings: [...linked.warnings, ...warnings, ...queries] };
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
