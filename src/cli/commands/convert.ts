import { lintAsServerReads } from "../../check/lint/index.js";
import type { ConvertOptions } from "../../schema/options.js";
import { problemLine } from "../../schema/schema-error.js";
import { convertAndLint } from "../../tools/convert-schema.js";
import { conversionInput, type SchemaFlags } from "../../tools/files/validators/load.js";
import { ALL_WELL, FOUND_FAULTS, printJson, warn } from "../terminal.js";
import { writtenIn } from "../validator-file.js";

export async function convert(path: string, flags: SchemaFlags & Pick<ConvertOptions, "target">): Promise<number> {
  const [schema, options, read] = conversionInput(await writtenIn(path, flags), flags);
  const { output, warnings } = await convertAndLint(schema, { ...options, target: flags.target }, read);
  for (const warning of warnings) warn(problemLine(warning));
  printJson(output);
  const findings = flags.target === "draft4" ? [] : lintAsServerReads(output);
  return findings.some(({ severity }) => severity === "error") ? FOUND_FAULTS : ALL_WELL;
}
