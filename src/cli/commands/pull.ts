import { existsSync } from "node:fs";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Db } from "mongodb";
import { jsonText } from "../../mongo/bson/json-text.js";
import { printable } from "../../mongo/bson/literal.js";
import { asSent } from "../../mongo/bson/typed.js";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { createReader, listCollectionNames } from "../../mongo/server/collections.js";
import { withoutQueryMark } from "../../schema/validator-form.js";
import { HISTORY_COLLECTION } from "../../tools/evolve/history.js";
import { type AppliedRules, areSame, asFileOptions, isSameValidator, NO_RULES } from "../../tools/evolve/rules.js";
import { findDifferences, portableOptions } from "../../tools/evolve/stored-options.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { UserError } from "../../tools/files/user-error.js";
import { collectionOfFile, fileNameFor, schemaFilesIn } from "../../tools/files/validators/folder.js";
import { readValidatorFile } from "../../tools/files/validators/index.js";
import { loadValidator } from "../../tools/files/validators/load.js";
import { withName } from "../backup.js";
import { type ConnectionFlags, withDatabase } from "../connection.js";
import { cannotWrite, writeOutput } from "../output-file.js";
import { ALL_WELL, print, printJson } from "../terminal.js";

interface Pulled {
  readonly collection: string;
  readonly file?: string;
  readonly outcome: "written" | "unchanged" | "no validator" | "view" | "kept in another form";
  /** What an existing file does not say as the server does. */
  readonly differences?: string[];
}

/** The file may be formatted, or written by hand in standard JSON Schema. What counts is the collection that it would create. */
async function compareFile(path: string, text: string, rules: Required<AppliedRules>): Promise<string[]> {
  if ((await readFile(path, "utf8").catch(() => "")) === text) return [];
  const file = await readValidatorFile(path).catch(() => undefined);
  if (!file) return ["could not be compared"];
  const converted = await loadValidator(file, {}).catch(() => undefined);
  const forms = [asSent(file.validator), ...(converted ? [converted.validator] : [])];
  const { level = NO_RULES.level, action = NO_RULES.action, options = {} } = file;
  const differences = findDifferences(rules.options, options, Object.keys({ ...rules.options, ...options }));
  if (action !== rules.action) differences.unshift("validationAction");
  if (level !== rules.level) differences.unshift("validationLevel");
  const isSame = forms
    .flatMap((form) => [form, withoutQueryMark(form)])
    .some((form) => isSameValidator(form, rules.validator));
  return isSame ? differences : ["validator", ...differences];
}

async function plan(db: Db, folder: string): Promise<(Pulled & { text?: string })[]> {
  const names = (await listCollectionNames(db, ["collection", "timeseries"])).filter(
    (name) => name !== HISTORY_COLLECTION,
  );
  if (names.length === 0) throw new UserError(`${db.databaseName} has no collections`);
  const existing = isFolder(folder) ? schemaFilesIn(folder) : [];
  const pulled: (Pulled & { text?: string })[] = [];
  for (const collection of names) {
    const stored = await readCollectionRules(createReader(db, collection));
    // It has been dropped since it was listed.
    if (!stored) continue;
    const rules = { ...stored, options: portableOptions(stored, collection) };
    const fileName = existing.find((name) => collectionOfFile(name) === collection) ?? fileNameFor(collection, names);
    const [file, text] = [join(folder, fileName), withName(jsonText(asFileOptions(rules)), collection, fileName)];
    if (!existsSync(file)) {
      const isPlain = areSame(rules, NO_RULES) && Object.keys(rules.options).length === 0;
      pulled.push(isPlain ? { collection, outcome: "no validator" } : { collection, file, outcome: "written", text });
      continue;
    }
    const differences = await compareFile(file, text, rules);
    if (differences.length === 0) pulled.push({ collection, file, outcome: "unchanged" });
    else if (fileName.endsWith(".json")) pulled.push({ collection, file, outcome: "written", differences, text });
    else pulled.push({ collection, file, outcome: "kept in another form", differences });
  }
  const views = await listCollectionNames(db, ["view"]);
  return [...pulled, ...views.map((collection) => ({ collection, outcome: "view" as const }))];
}

const listDifferent = (pulled: readonly Pulled[], wanted: Pulled["outcome"]): string =>
  pulled
    .filter(({ outcome, differences }) => outcome === wanted && differences)
    .map(({ file, differences = [] }) => `${file} (${differences.join(", ")})`)
    .join(", ");

export async function pull(
  database: string,
  folder: string,
  flags: ConnectionFlags & { force?: boolean; json?: boolean },
): Promise<number> {
  const pulled = await withDatabase(database, flags, (db) => plan(db, folder));
  const files = pulled.flatMap(({ file, text }) => (file !== undefined && text !== undefined ? [{ file, text }] : []));
  const different = listDifferent(pulled, "written");
  if (different && !flags.force)
    throw new UserError(`nothing was written, as the server differs from ${different}; --force overwrites`);
  await mkdir(folder, { recursive: true }).catch((error) => Promise.reject(cannotWrite(folder, error)));
  for (const { file, text } of files) await writeOutput(file, text);
  if (flags.json) printJson(pulled.map(({ text: _text, ...rest }) => rest));
  else print(...pulled.map(({ collection, file, outcome }) => printable(`${file ?? collection}: ${outcome}`)));
  const kept = listDifferent(pulled, "kept in another form");
  if (kept) throw new UserError(`only JSON is overwritten, so these may not say what the server has: ${kept}`);
  return ALL_WELL;
}
