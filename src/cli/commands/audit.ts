import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import type { Collection } from "mongodb";
import type { PrivacyOptions } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { printable } from "../../mongo/bson/literal.js";
import { type AuditDetails, type AuditOptions, auditDocuments } from "../../tools/audit/audit-collection.js";
import { drawAuditPage } from "../../tools/audit/page.js";
import { type AuditResult, summedResults } from "../../tools/audit/result.js";
import { breakdownLines, groupLines, mendableLines, totalsLine } from "../../tools/audit/text.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { parseFilter } from "../../tools/files/filter.js";
import { UserError } from "../../tools/files/user-error.js";
import { schemaFilesIn } from "../../tools/files/validators/folder.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { type ConnectionFlags, splitNamespace, withDatabase } from "../connection.js";
import {
  chooseCollections,
  chooseOneCollection,
  describeOthers,
  forEachCollection,
  type Proposed,
  readProposed,
} from "../each-collection.js";
import { checkWritable, writeOutput } from "../output-file.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson, withProgress } from "../terminal.js";
import { checkNoneLeftOut } from "../validator-file.js";

interface AuditFlags
  extends ConnectionFlags,
    SchemaFlags,
    Pick<AuditOptions, "sample" | "by" | "examples" | "values" | "redact"> {
  readonly schema?: string;
  readonly filter?: string;
  readonly html?: string;
  readonly json?: boolean;
}

export function auditWithProgress(collection: Collection, options: AuditOptions, details?: AuditDetails) {
  // A scan that finds few documents would otherwise grow the young heap slowly, for as long as it runs.
  setFlagsFromString("--semi-space-growth-factor=1");
  return withProgress("invalid so far", (progress) => {
    const onProgress: AuditOptions["onProgress"] = ({ invalid, total }) => progress.update(invalid, undefined, total);
    return auditDocuments(collection, { values: "show", ...options, onProgress }, details);
  });
}

/** With no `--values`, only the `_id`s of the examples are shown, and the field that `--by` asks for. */
function choosePrivacy({ values, redact, by }: AuditFlags): PrivacyOptions {
  if (values !== undefined) return { values, redact };
  const byPath = by?.split(".").map((step) => `["${step}"]`);
  return { values: "hide", redact, reveal: byPath ? ["_id", byPath.join("")] : ["_id"] };
}

function describeScope({ sample, filter, schema }: AuditFlags): string {
  return `${sample ? "in a sample, " : ""}${filter ? "within the filter, " : ""}under ${schema ?? "the stored validator"}`;
}

function formatResult(namespace: string, result: AuditResult, flags: AuditFlags): string[] {
  const breakdown = flags.by && result.breakdown?.length ? ["", ...breakdownLines(flags.by, result.breakdown)] : [];
  return [
    `${printable(namespace)}: ${paint("bold", totalsLine(result))}, ${printable(describeScope(flags))}`,
    ...groupLines(result.groups, paint),
    ...mendableLines(result),
    ...breakdown,
  ];
}

async function checkPagePath(
  path: string,
  schema: string | undefined,
  proposed: readonly Proposed[] = [],
): Promise<void> {
  const inFolder = schema && isFolder(schema) ? schemaFilesIn(schema).map((name) => join(schema, name)) : [];
  const schemaPaths = [...inFolder, ...proposed.map((one) => one.proposed.path)].filter(existsSync);
  if (existsSync(path) && schemaPaths.some((one) => realpathSync(one) === realpathSync(path)))
    throw new UserError("--html would overwrite the schema");
  await checkWritable(path);
}

export async function audit(namespace: string, flags: AuditFlags): Promise<number> {
  const [database, collectionName] = splitNamespace(namespace);
  if (database === undefined)
    throw new UserError(`name the collection as DB.COLLECTION, such as shop.orders, not "${namespace}"`);
  const isDatabase = collectionName === undefined;
  const { schema, html, sample, by, examples } = flags;
  const leftOut: string[] = [];
  const proposed =
    schema === undefined ? undefined : await readProposed(database, collectionName, schema, flags, leftOut);
  const filter = flags.filter === undefined ? undefined : await parseFilter(flags.filter);
  if (html !== undefined) await checkPagePath(html, schema, proposed);
  const options = { ...choosePrivacy(flags), filter, sample, by, examples };
  const details = { listsValues: flags.values === "show", countsFixes: html !== undefined };

  return withDatabase(database, flags, async (db) => {
    const choice = await (isDatabase
      ? chooseCollections(db, proposed)
      : chooseOneCollection(db, collectionName, proposed));
    const audited = await forEachCollection(choice.chosen, async ({ name, proposed }) => {
      const collection = db.collection(name);
      const result = await auditWithProgress(collection, { ...options, validator: proposed?.validator }, details);
      // Each is printed when it is done, as a database can take long.
      if (!flags.json) print(...formatResult(collection.namespace, result, flags));
      return { name, namespace: collection.namespace, result };
    });

    const all = summedResults(audited.map(({ namespace, result }) => ({ namespace, ...result })));
    const notes = describeOthers(choice);
    if (all.invalid > 0 && flags.values === undefined) notes.push("To see the offending values, add --values show.");
    const { withoutRules, missing } = choice;
    if (flags.json) printJson(isDatabase ? { ...all, withoutRules, missing } : audited[0]?.result);
    else if (isDatabase)
      print("", `${printable(database)}: ${count(audited.length, "collection")}, ${totalsLine(all)}`);
    if (!flags.json && notes.length > 0) print(...notes);
    if (html !== undefined) {
      const collections = audited.map(({ name, result }) => ({ ...result, name }));
      const page = { subject: namespace, isDatabase, scope: describeScope(flags), collections, by, notes };
      await writeOutput(html, drawAuditPage(page));
    }

    // An audit that found no document has checked nothing, as with a misspelt filter.
    if (all.total === 0)
      throw new UserError(`${namespace} has no documents${filter ? " within the filter" : ""}, so nothing was checked`);
    if (all.invalid > 0) return FOUND_FAULTS;
    if (isDatabase) checkNoneLeftOut(leftOut);
    return ALL_WELL;
  });
}
