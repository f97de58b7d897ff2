import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { jsonSchemasOf, mapJsonSchemas } from "../positions.js";
import { SchemaError } from "../schema-error.js";
import { fromArkType } from "./arktype.js";
import { fromMongoose } from "./mongoose.js";
import { without } from "./parts.js";
import { fromValibot } from "./valibot.js";
import { fromZod } from "./zod.js";

// Each library is known by the shape of its schemas, so none of them is loaded.

function zod3(): never {
  const suggestion = 'import it from "zod/v4", or pass its JSON Schema';
  throw new SchemaError([{ schemaPath: "#", keyword: "$jsonSchema", message: "is a schema of Zod 3", suggestion }]);
}

const fromStandard = (given: Document): Document => given["~standard"].jsonSchema.output({ target: "draft-2020-12" });

function readerFor(value: unknown): ((given: Document) => Document) | undefined {
  if ((typeof value !== "object" && typeof value !== "function") || value === null) return undefined;
  const given = value as Document;
  if (given.instanceOfSchema === true || (given.modelName && given.schema?.instanceOfSchema)) return fromMongoose;
  const { vendor, jsonSchema } = given["~standard"] ?? {};
  if (vendor === "zod" && given._zod) return fromZod;
  if (vendor === "zod" && given._def) return zod3;
  if (vendor === "valibot" && given.kind === "schema") return fromValibot;
  if (vendor === "arktype" && typeof given.toJsonSchema === "function") return fromArkType;
  // What `z.toJSONSchema` gives has this too, and is JSON Schema already.
  const isJsonSchema = ["$schema", "type", "properties", "anyOf"].some((keyword) => Object.hasOwn(given, keyword));
  return typeof jsonSchema?.output === "function" && !isJsonSchema ? fromStandard : undefined;
}

export const isLibrarySchema = (value: unknown): boolean => readerFor(value) !== undefined;

/** The driver adds an `_id` that the library never saw. */
function admittingId(schema: Document, root: Document): Document {
  const name = /^#\/\$defs\/([^/]+)$/.exec(schema.$ref)?.[1];
  const { $ref: _reference, ...beside } = schema;
  const { propertyNames, ...own } =
    name !== undefined && root.$defs?.[name] ? { ...beside, ...root.$defs[name] } : schema;
  const result: Document = propertyNames
    ? without(own, "keys", "are not checked on the document itself, which also has an _id")
    : own;
  for (const keyword of ["anyOf", "oneOf", "allOf"]) {
    if (Array.isArray(own[keyword])) result[keyword] = own[keyword].map((part: Document) => admittingId(part, root));
  }
  if (own.additionalProperties !== undefined) result.properties = { _id: {}, ...own.properties };
  return result;
}

/** The JSON Schema of what the driver stores for a library's schema. Anything else comes back as it is. */
function jsonSchemaOf(value: Document): Document {
  const schema = readerFor(value)?.(value);
  return schema ? admittingId(schema, schema) : value;
}

/** A validator in which JSON Schema stands for each library's schema. Input that has none comes back as it is. */
export function withoutLibraries<Input>(input: Input): Input | Document {
  if (isLibrarySchema(input)) return { $jsonSchema: jsonSchemaOf(input as Document) };
  if (!isDocument(input) || !jsonSchemasOf(input).some(([schema]) => isLibrarySchema(schema))) return input;
  return mapJsonSchemas(input, jsonSchemaOf);
}
