import { existsSync, realpathSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { type AuditOptions, auditCollection } from "../../tools/audit/audit-collection.js";
import { auditHtml } from "../../tools/audit/html.js";
import { breakdownLines, groupLines, mendableLines, totalsLine } from "../../tools/audit/text.js";
import type { Auditor } from "../../tools/evolve/plan.js";
import { parseFilter } from "../../tools/files/filter.js";
import { UserError } from "../../tools/files/user-error.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { type ConnectionFlags, existingRules, withCollection } from "../connection.js";
import { checkWritable, writeOutput } from "../output-file.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, withProgress } from "../terminal.js";
import { validatorIn } from "../validator-file.js";

interface AuditFlags extends ConnectionFlags, SchemaFlags, Pick<AuditOptions, "sample" | "by" | "examples"> {
  readonly schema?: string;
  readonly filter?: string;
  readonly html?: string;
  readonly json?: boolean;
}

export const auditWithProgress: Auditor = (collection, options) => {
  // An audit keeps next to nothing, yet V8 would let its garbage grow the heap by some 70 MB.
  for (const flag of ["--semi-space-growth-factor=1", "--heap-growing-percent=30"]) setFlagsFromString(flag);
  return withProgress("invalid so far", (progress) =>
    auditCollection(collection, { ...options, onProgress: ({ invalid }) => progress.update(invalid) }),
  );
};

export async function audit(namespace: string, flags: AuditFlags): Promise<number> {
  const { schema, html, sample, by, examples } = flags;
  const proposed = schema === undefined ? undefined : await validatorIn(schema, flags, namespace);
  const filter = flags.filter === undefined ? undefined : await parseFilter(flags.filter);
  if (
    html &&
    proposed &&
    existsSync(html) &&
    existsSync(proposed.path) &&
    realpathSync(html) === realpathSync(proposed.path)
  )
    throw new UserError("--html would overwrite the schema");
  if (html !== undefined) await checkWritable(html);

  const result = await withCollection(namespace, flags, async (collection) => {
    const { validator } = await existingRules(collection);
    if (!proposed && Object.keys(validator).length === 0)
      throw new UserError(`${namespace} has no validator; propose one with --schema`);
    return auditWithProgress(collection, { validator: proposed?.validator, filter, sample, by, examples });
  });

  const scope = `${sample ? "in a sample, " : ""}${filter ? "within the filter, " : ""}under ${schema ?? "the stored validator"}`;
  if (flags.json) printJson(result);
  else {
    const breakdown = by && result.breakdown?.length ? ["", ...breakdownLines(by, result.breakdown)] : [];
    print(
      `${namespace}: ${paint("bold", totalsLine(result))}, ${scope}`,
      ...groupLines(result.groups, paint),
      ...mendableLines(result),
      ...breakdown,
    );
  }
  if (html !== undefined) await writeOutput(html, auditHtml(result, { namespace, scope, by }));
  return result.invalid > 0 ? FOUND_FAULTS : ALL_WELL;
}
