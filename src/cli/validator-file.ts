import { printable } from "../mongo/bson/literal.js";
import { problemLine } from "../schema/schema-error.js";
import { readValidatorFile, type ValidatorFile } from "../tools/files/validators/index.js";
import { type LoadedValidator, loadValidator, type SchemaFlags } from "../tools/files/validators/load.js";
import { warn } from "./terminal.js";

/** The validator in a file, as it is written. `namespace` is the collection that the command is about. */
export async function writtenIn(path: string, { run }: SchemaFlags, namespace?: string): Promise<ValidatorFile> {
  const file = await readValidatorFile(path, { run, namespace });
  const isForOther =
    namespace !== undefined && file.collection !== undefined && !namespace.endsWith(`.${file.collection}`);
  if (isForOther && file.path === path)
    warn(printable(`${path} gives this validator to ${file.collection}, and it is used for ${namespace}`));
  return file;
}

export async function converted(file: ValidatorFile, flags: SchemaFlags): Promise<LoadedValidator> {
  const loaded = await loadValidator(file, flags);
  for (const warning of loaded.warnings) warn(problemLine(warning));
  return loaded;
}

/** The validator in a file, as a server would be sent it. */
export const validatorIn = async (path: string, flags: SchemaFlags, namespace?: string): Promise<LoadedValidator> =>
  converted(await writtenIn(path, flags, namespace), flags);
