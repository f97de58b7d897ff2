import type { Document } from "mongodb";
import { isDocument } from "../../mongo/bson/type.js";
import { admitDriverId } from "../driver-id.js";
import { jsonSchemasOf, mapJsonSchemas } from "../positions.js";
import { fromArkType } from "./arktype.js";
import { fromMongoose } from "./mongoose.js";
import { fromTypeBox, isTypeBox } from "./typebox.js";
import { refuseUnread, unreadLibraryOf } from "./unread.js";
import { fromValibot } from "./valibot.js";
import { fromZod } from "./zod.js";

// Each library is known by the shape of its schemas, so none of them is loaded.

/** `$schema` keeps the standard's meaning where the server would take the output as it is. */
const fromStandard = (given: Document): Document => ({
  $schema: "https://json-schema.org/draft/2020-12/schema",
  ...given["~standard"].jsonSchema.output({ target: "draft-2020-12" }),
});

function findLibraryReader(value: unknown): ((given: Document) => Document) | undefined {
  if ((typeof value !== "object" && typeof value !== "function") || value === null) return undefined;
  const given = value as Document;
  if (given.instanceOfSchema === true || (given.modelName && given.schema?.instanceOfSchema)) return fromMongoose;
  const { vendor, jsonSchema } = given["~standard"] ?? {};
  if (vendor === "zod" && given._zod) return fromZod;
  if (vendor === "valibot" && given.kind === "schema") return fromValibot;
  if (vendor === "arktype" && typeof given.toJsonSchema === "function") return fromArkType;
  if (isTypeBox(given)) return fromTypeBox;
  // What `z.toJSONSchema` gives has this too, and is JSON Schema already.
  const isJsonSchema = ["$schema", "type", "properties", "anyOf"].some((keyword) => Object.hasOwn(given, keyword));
  if (typeof jsonSchema?.output === "function" && !isJsonSchema) return fromStandard;
  return unreadLibraryOf(given) ? refuseUnread : undefined;
}

export const isLibrarySchema = (value: unknown): boolean => findLibraryReader(value) !== undefined;

/** The JSON Schema of what the driver stores for a library's schema. Anything else comes back as it is. */
function jsonSchemaOf(value: Document): Document {
  const schema = findLibraryReader(value)?.(value);
  return schema ? admitDriverId(schema) : value;
}

/** A validator in which JSON Schema stands for each library's schema. Input that has none comes back as it is. */
export function withoutLibraries<Input>(input: Input): Input | Document {
  if (isLibrarySchema(input)) return { $jsonSchema: jsonSchemaOf(input as Document) };
  if (!isDocument(input) || !jsonSchemasOf(input).some(([schema]) => isLibrarySchema(schema))) return input;
  return mapJsonSchemas(input, jsonSchemaOf);
}
