import { dirname, resolve } from "node:path";
import type { Document } from "mongodb";
import { mapFields } from "../../../mongo/bson/fields.js";
import { asSent } from "../../../mongo/bson/typed.js";
import type { Reader } from "../../../mongo/server/reader.js";
import { takenByPcre, ValidatorConversion } from "../../../schema/conversion.js";
import { convertForServer, unportablePatterns } from "../../../schema/for-server.js";
import type { SchemaOptions } from "../../../schema/options.js";
import type { SchemaFileReader } from "../../../schema/refs/files.js";
import type { SchemaProblem } from "../../../schema/schema-error.js";
import { asValidator } from "../../../schema/validator-form.js";
import type { ValidatorFile } from "./index.js";
import { readSchemaFile } from "./schema-file.js";

export interface SchemaFlags {
  readonly definitions?: string[];
  readonly format?: Record<string, string>;
  readonly replace?: Record<string, string>;
  readonly baseDir?: string;
  readonly omit?: string[];
  readonly lossy?: boolean;
  readonly run?: boolean;
}

/** The arguments of a conversion. References resolve under the schema's own folder, unless `baseDir` names a wider one. */
export function conversionInput(
  { path, validator, within }: ValidatorFile,
  flags: SchemaFlags,
): [Document, SchemaOptions, SchemaFileReader] {
  const { definitions = [], format = {}, replace, baseDir, omit, lossy } = flags;
  const file = resolve(path === "-" ? "(standard input)" : path);
  const options = {
    schemaFile: file,
    baseDir: baseDir ?? dirname(file),
    definitions: definitions.map((name) => resolve(name)),
    // A format that is stored as a string keeps its pattern.
    formats: mapFields(format, (type, name) => (type === "string" ? { format: name } : { bsonType: type })),
    replace,
    omit,
    lossy,
  };
  if (!within) return [validator, options, readSchemaFile];
  // The rest of the file is not a schema, and is there only to be referred to.
  return [
    { $jsonSchema: { $ref: `#${within.pointer}` } },
    { ...options, surroundings: within.content } as SchemaOptions,
    readSchemaFile,
  ];
}

export interface LoadedValidator extends ValidatorFile {
  /** Before the conversion. */
  readonly written: Document;
  readonly warnings: readonly SchemaProblem[];
  /** The validator for one server, which differs only where servers differ on one of its patterns. */
  forServer(reader: Reader): Promise<Document>;
}

/** The typed validator that a server would be sent for a file. */
export async function loadValidator(file: ValidatorFile, flags: SchemaFlags): Promise<LoadedValidator> {
  const [given, options, read] = conversionInput(file, flags);
  const written = asValidator(given);
  const { output, warnings } = await new ValidatorConversion(written, options, takenByPcre).withFiles(read);
  const validator = asSent(output);
  const forServer = async (reader: Reader) =>
    unportablePatterns(written).length === 0
      ? validator
      : asSent((await convertForServer(reader, written, options, read)).output);
  return { ...file, written: file.validator, validator, warnings, forServer };
}
