import { readSchemaFile } from "../../files/validators/schema-file.js";
import { convertAndLint } from "../../lint/convert-schema.js";
import type { ConvertOptions } from "../../schema/convert.js";
import { problemLine } from "../../schema/schema-error.js";
import { ALL_WELL, printJson, warn } from "../terminal.js";
import { readValidatorFile, type SchemaFlags, schemaOptionsFor } from "../validator-file.js";

export async function convert(path: string, flags: SchemaFlags & Pick<ConvertOptions, "target">): Promise<number> {
  const { validator } = await readValidatorFile(path);
  const { output, warnings } = await convertAndLint(
    validator,
    { ...schemaOptionsFor(path, flags), target: flags.target },
    readSchemaFile,
  );
  for (const warning of warnings) warn(problemLine(warning));
  printJson(output);
  return ALL_WELL;
}
