import { existsSync } from "node:fs";
import type { Db } from "mongodb";
import { readCollectionRules } from "../../mongo/server/collection-rules.js";
import { createReader, listCollectionNames } from "../../mongo/server/collections.js";
import { HISTORY_COLLECTION } from "../../tools/evolve/history.js";
import { type AppliedRules, areSame, asFileOptions, NO_RULES } from "../../tools/evolve/rules.js";
import { findDifferences, portableOptions } from "../../tools/evolve/stored-options.js";
import { UserError } from "../../tools/files/user-error.js";
import type { ValidatorFile } from "../../tools/files/validators/index.js";
import { type ConnectionFlags, withDatabase } from "../connection.js";
import { type FolderEntry, findFile, planFile, writeFolder } from "../schema-folder.js";
import { ALL_WELL } from "../terminal.js";

/** What counts is the collection that the file would create. */
function compareSettings(file: ValidatorFile, rules: Required<AppliedRules>): string[] {
  const { level = NO_RULES.level, action = NO_RULES.action, options = {} } = file;
  const differences = findDifferences(rules.options, options, Object.keys({ ...rules.options, ...options }));
  if (action !== rules.action) differences.unshift("validationAction");
  if (level !== rules.level) differences.unshift("validationLevel");
  return differences;
}

async function plan(db: Db, folder: string): Promise<FolderEntry[]> {
  const names = (await listCollectionNames(db, ["collection", "timeseries"])).filter(
    (name) => name !== HISTORY_COLLECTION,
  );
  if (names.length === 0) throw new UserError(`${db.databaseName} has no collections`);
  const entries: FolderEntry[] = [];
  for (const collection of names) {
    const stored = await readCollectionRules(createReader(db, collection));
    // It has been dropped since it was listed.
    if (!stored) continue;
    const rules = { ...stored, options: portableOptions(stored, collection) };
    const file = findFile(folder, collection, names);
    if (!existsSync(file) && areSame(rules, NO_RULES) && Object.keys(rules.options).length === 0) {
      entries.push({ collection, outcome: "no validator" });
      continue;
    }
    const wanted = { collection, file, content: asFileOptions(rules), validator: rules.validator };
    entries.push(await planFile({ ...wanted, compareSettings: (existing) => compareSettings(existing, rules) }));
  }
  const views = await listCollectionNames(db, ["view"]);
  return [...entries, ...views.map((collection) => ({ collection, outcome: "view" as const }))];
}

export async function pull(
  database: string,
  folder: string,
  flags: ConnectionFlags & { force?: boolean; json?: boolean },
): Promise<number> {
  await writeFolder(folder, await withDatabase(database, flags, (db) => plan(db, folder)), "the server", flags);
  return ALL_WELL;
}
