import { dirname, resolve } from "node:path";
import type { Document } from "mongodb";
import { mapFields } from "../bson/fields.js";
import { isDocument } from "../bson/type.js";
import { asSent } from "../bson/typed.js";
import { labelOf } from "../files/text.js";
import { UserError } from "../files/user-error.js";
import { readSchemaFile } from "../files/validators/schema-file.js";
import { takenByPcre, ValidatorConversion } from "../schema/conversion.js";
import { convertForServer, unportablePatterns } from "../schema/for-server.js";
import type { SchemaOptions } from "../schema/options.js";
import { problemLine } from "../schema/schema-error.js";
import { asValidator } from "../schema/validator-form.js";
import type { Reader } from "../server/reader.js";
import { warn } from "./terminal.js";

export interface SchemaFlags {
  readonly definitions?: string[];
  readonly format?: Record<string, string>;
  readonly replace?: Record<string, string>;
  readonly baseDir?: string;
  readonly lossy?: boolean;
}

/** What a schema file says. Only the form `{ validator, … }` has a level and an action. */
export interface ValidatorFile {
  readonly validator: Document;
  readonly level?: string;
  readonly action?: string;
  /** The names of the collection's other options, such as `collation`. */
  readonly otherOptions?: string[];
}

export const LEVELS = ["strict", "moderate", "off", "constraint"];
export const ACTIONS = ["error", "warn", "errorAndLog"];

/** The bare schema or validator in a file, as it is written. */
export async function readValidatorFile(path: string): Promise<ValidatorFile> {
  const content = await readSchemaFile(path);
  if (!isDocument(content)) throw new UserError(`${labelOf(path)}: holds no schema; it must be one object`);
  if (!isDocument(content.validator)) return { validator: content };
  const { validator, validationLevel: level, validationAction: action, ...others } = content;
  const checkChoice = (name: string, choices: string[]) => {
    if (content[name] !== undefined && !choices.includes(content[name]))
      throw new UserError(`${labelOf(path)}: ${name} must be one of ${choices.join(", ")}`);
  };
  checkChoice("validationLevel", LEVELS);
  checkChoice("validationAction", ACTIONS);
  const otherOptions = Object.keys(others).filter((name) => name !== "collMod" && name !== "create");
  return { validator, level, action, otherOptions };
}

/** References resolve under the schema's own folder, unless `--base-dir` names a wider one. */
export function schemaOptionsFor(
  path: string,
  { definitions = [], format = {}, replace, baseDir, lossy }: SchemaFlags,
): SchemaOptions & { schemaFile: string } {
  const schemaFile = resolve(path === "-" ? "(standard input)" : path);
  return {
    schemaFile,
    baseDir: baseDir ?? dirname(schemaFile),
    definitions: definitions.map((file) => resolve(file)),
    // A format that is stored as a string keeps its pattern.
    formats: mapFields(format, (type, name) => (type === "string" ? { format: name } : { bsonType: type })),
    replace,
    lossy,
  };
}

export interface LoadedValidator extends ValidatorFile {
  /** The validator for one server, which differs only where servers differ on one of its patterns. */
  forServer(reader: Reader): Promise<Document>;
}

/** The typed validator that a server would be sent for a file. */
export async function loadValidator(path: string, flags: SchemaFlags): Promise<LoadedValidator> {
  const file = await readValidatorFile(path);
  const written = asValidator(file.validator);
  const options = schemaOptionsFor(path, flags);
  const { output, warnings } = await new ValidatorConversion(written, options, takenByPcre).withFiles(readSchemaFile);
  for (const warning of warnings) warn(problemLine(warning));
  const validator = asSent(output);
  const forServer = async (reader: Reader) =>
    unportablePatterns(written).length === 0
      ? validator
      : asSent((await convertForServer(reader, written, options, readSchemaFile)).output);
  return { ...file, validator, forServer };
}
