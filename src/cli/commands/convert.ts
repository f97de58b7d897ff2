import { convertAndLint } from "../../check/lint/convert-schema.js";
import type { ConvertOptions } from "../../schema/convert.js";
import { problemLine } from "../../schema/schema-error.js";
import { conversionInput, type SchemaFlags } from "../../tools/files/validators/load.js";
import { ALL_WELL, printJson, warn } from "../terminal.js";
import { writtenIn } from "../validator-file.js";

export async function convert(path: string, flags: SchemaFlags & Pick<ConvertOptions, "target">): Promise<number> {
  const [schema, options, read] = conversionInput(await writtenIn(path, flags), flags);
  const { output, warnings } = await convertAndLint(schema, { ...options, target: flags.target }, read);
  for (const warning of warnings) warn(problemLine(warning));
  printJson(output);
  return ALL_WELL;
}
