import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { jsonSchemasOf, mapJsonSchemas } from "../positions.js";
import { fromArkType } from "./arktype.js";
import { fromMongoose } from "./mongoose.js";
import { without } from "./parts.js";
import { refuseUnread, unreadLibraryOf } from "./unread.js";
import { fromValibot } from "./valibot.js";
import { fromZod } from "./zod.js";

// Each library is known by the shape of its schemas, so none of them is loaded.

const TYPEBOX_KIND = Symbol.for("TypeBox.Kind");

function isClosed(schema: Document): boolean {
  const branches: unknown[] = [schema.anyOf, schema.oneOf, schema.allOf].flat();
  if (schema.additionalProperties === false || schema.unevaluatedProperties === false) return true;
  return branches.filter(isDocument).some(isClosed);
}

/** TypeBox gives JSON Schema, so all that it can need is room for an `_id`. */
const isClosedTypeBox = (given: Document) => (TYPEBOX_KIND in given || "~kind" in given) && isClosed(given);

const fromStandard = (given: Document): Document => given["~standard"].jsonSchema.output({ target: "draft-2020-12" });

function readerFor(value: unknown): ((given: Document) => Document) | undefined {
  if ((typeof value !== "object" && typeof value !== "function") || value === null) return undefined;
  const given = value as Document;
  if (given.instanceOfSchema === true || (given.modelName && given.schema?.instanceOfSchema)) return fromMongoose;
  const { vendor, jsonSchema } = given["~standard"] ?? {};
  if (vendor === "zod" && given._zod) return fromZod;
  if (vendor === "valibot" && given.kind === "schema") return fromValibot;
  if (vendor === "arktype" && typeof given.toJsonSchema === "function") return fromArkType;
  if (isClosedTypeBox(given)) return (schema) => schema;
  // What `z.toJSONSchema` gives has this too, and is JSON Schema already.
  const isJsonSchema = ["$schema", "type", "properties", "anyOf"].some((keyword) => Object.hasOwn(given, keyword));
  if (typeof jsonSchema?.output === "function" && !isJsonSchema) return fromStandard;
  return unreadLibraryOf(given) ? refuseUnread : undefined;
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
  if ((own.additionalProperties ?? own.unevaluatedProperties) !== undefined)
    result.properties = { _id: {}, ...own.properties };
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
