import { existsSync, realpathSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { allOf, count } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import { checkTakesValidator, listCollectionNames, listUnvalidated } from "../../mongo/server/collections.js";
import { type AuditOptions, auditDocuments } from "../../tools/audit/audit-collection.js";
import { auditHtml } from "../../tools/audit/html.js";
import { type AuditResult, summedResults } from "../../tools/audit/result.js";
import { breakdownLines, groupLines, mendableLines, totalsLine } from "../../tools/audit/text.js";
import { HISTORY_COLLECTION } from "../../tools/evolve/history.js";
import type { Auditor } from "../../tools/evolve/plan.js";
import { parseFilter } from "../../tools/files/filter.js";
import { UserError } from "../../tools/files/user-error.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import {
  type ConnectionFlags,
  existingRules,
  readerOf,
  splitNamespace,
  withCollection,
  withDatabase,
} from "../connection.js";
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
    auditDocuments(collection, { values: "show", ...options, onProgress: ({ invalid }) => progress.update(invalid) }),
  );
};

function scopeOf({ sample, filter, schema }: AuditFlags): string {
  return `${sample ? "in a sample, " : ""}${filter ? "within the filter, " : ""}under ${schema ?? "the stored validator"}`;
}

function resultLines(namespace: string, result: AuditResult, flags: AuditFlags): string[] {
  const breakdown = flags.by && result.breakdown?.length ? ["", ...breakdownLines(flags.by, result.breakdown)] : [];
  return [
    `${printable(namespace)}: ${paint("bold", totalsLine(result))}, ${printable(scopeOf(flags))}`,
    ...groupLines(result.groups, paint),
    ...mendableLines(result),
    ...breakdown,
  ];
}

/** An audit that found no document has checked nothing, as with a misspelt filter. */
function statusOf({ total, invalid }: AuditResult, namespace: string, { filter }: AuditFlags): number {
  if (total === 0)
    throw new UserError(`${namespace} has no documents${filter ? " within the filter" : ""}, so nothing was checked`);
  return invalid > 0 ? FOUND_FAULTS : ALL_WELL;
}

/** Every collection that has a validator. Each is printed when it is done, as a database can take long. */
async function auditDatabase(name: string, flags: AuditFlags): Promise<number> {
  if (flags.schema !== undefined)
    throw new UserError(
      `--schema takes one collection, as in ${name}.orders; for all of them, run apply ${name} --schema FOLDER --dry-run`,
    );
  if (flags.html !== undefined) throw new UserError(`--html takes one collection, as in ${name}.orders`);
  const { sample, by, examples } = flags;
  const filter = flags.filter === undefined ? undefined : await parseFilter(flags.filter);
  const results: (AuditResult & { namespace: string })[] = [];
  const withoutRules = await withDatabase(name, flags, async (db) => {
    const unvalidated = await listUnvalidated(db);
    const names = (await listCollectionNames(db)).filter((one) => !unvalidated.includes(one));
    for (const collection of names.map((one) => db.collection(one))) {
      const result = await auditWithProgress(collection, { filter, sample, by, examples });
      results.push({ namespace: collection.namespace, ...result });
      if (!flags.json) print(...resultLines(collection.namespace, result, flags));
    }
    return unvalidated.filter((one) => one !== HISTORY_COLLECTION);
  });
  if (results.length === 0)
    throw new UserError(
      `no collection of the database ${name} has a validator; name a collection as DB.COLLECTION, and propose one with --schema`,
    );

  const all = summedResults(results);
  const others = withoutRules.length > 0 ? `; no validator: ${allOf(withoutRules)}` : "";
  if (flags.json) printJson({ ...all, withoutRules });
  else print(printable(`${name}: ${count(results.length, "collection")}, ${totalsLine(all)}${others}`));
  return statusOf(all, name, flags);
}

export async function audit(namespace: string, flags: AuditFlags): Promise<number> {
  if (splitNamespace(namespace)[0] === namespace) return auditDatabase(namespace, flags);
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
    if (!proposed) await checkTakesValidator(readerOf(collection));
    if (!proposed && Object.keys(validator).length === 0)
      throw new UserError(`${namespace} has no validator; propose one with --schema`);
    return auditWithProgress(collection, { validator: proposed?.validator, filter, sample, by, examples });
  });

  if (flags.json) printJson(result);
  else print(...resultLines(namespace, result, flags));
  if (html !== undefined) await writeOutput(html, auditHtml(result, { namespace, scope: scopeOf(flags), by }));
  return statusOf(result, namespace, flags);
}
