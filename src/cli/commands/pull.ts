import { existsSync } from "node:fs";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Db } from "mongodb";
import { jsonText } from "../../mongo/bson/json-text.js";
import { printable } from "../../mongo/bson/literal.js";
import { asSent } from "../../mongo/bson/typed.js";
import { type CollectionRules, readCollectionRules } from "../../mongo/server/collection-rules.js";
import { collectionsIn, readerFor } from "../../mongo/server/collections.js";
import { withoutQueryMark } from "../../schema/validator-form.js";
import { isCollation, portableCollation } from "../../tools/evolve/collation.js";
import { HISTORY_COLLECTION } from "../../tools/evolve/history.js";
import { areSame, asFileOptions, NO_RULES } from "../../tools/evolve/rules.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { UserError } from "../../tools/files/user-error.js";
import { collectionOfFile, fileNameFor, schemaFilesIn } from "../../tools/files/validators/folder.js";
import { readValidatorFile } from "../../tools/files/validators/index.js";
import { loadValidator } from "../../tools/files/validators/load.js";
import { withName } from "../backup.js";
import { type ConnectionFlags, withDatabase } from "../connection.js";
import { cannotWrite, writeOutput } from "../output-file.js";
import { ALL_WELL, print, printJson, warn } from "../terminal.js";

interface Pulled {
  readonly collection: string;
  readonly file?: string;
  readonly outcome: "written" | "unchanged" | "no validator" | "kept in another form";
}

/** The file may be formatted, or written by hand in standard JSON Schema. What counts is whether `apply` would change anything. */
async function saysSo(path: string, text: string, rules: CollectionRules): Promise<boolean> {
  if ((await readFile(path, "utf8").catch(() => "")) === text) return true;
  const file = await readValidatorFile(path).catch(() => undefined);
  if (!file || !isCollation(rules.collation, file.collation)) return false;
  const converted = await loadValidator(file, {}).catch(() => undefined);
  const forms = [asSent(file.validator), ...(converted ? [converted.validator] : [])];
  const [level, action] = [file.level ?? rules.level, file.action ?? rules.action];
  return forms.some((validator) =>
    [validator, withoutQueryMark(validator)].some((form) => areSame({ validator: form, level, action }, rules)),
  );
}

async function plan(db: Db, folder: string): Promise<(Pulled & { text?: string })[]> {
  const names = (await collectionsIn(db)).filter((name) => name !== HISTORY_COLLECTION);
  if (names.length === 0) throw new UserError(`${db.databaseName} has no collections`);
  const existing = isFolder(folder) ? schemaFilesIn(folder) : [];
  const pulled: (Pulled & { text?: string })[] = [];
  for (const collection of names) {
    const rules = await readCollectionRules(readerFor(db, collection));
    // It has been dropped since it was listed.
    if (!rules) continue;
    const fileName = existing.find((name) => collectionOfFile(name) === collection) ?? fileNameFor(collection, names);
    const options = {
      ...asFileOptions(rules),
      ...(rules.collation && { collation: portableCollation(rules.collation) }),
    };
    const [file, text] = [join(folder, fileName), withName(jsonText(options), collection, fileName)];
    if (rules.otherOptions.length > 0 && !areSame(rules, NO_RULES))
      warn(
        printable(
          `${file} leaves out these options of ${collection}, so apply would create it without them: ${rules.otherOptions.join(", ")}`,
        ),
      );
    if (!fileName.endsWith(".json")) pulled.push({ collection, file, outcome: "kept in another form" });
    else if (areSame(rules, NO_RULES) && !existsSync(file)) pulled.push({ collection, outcome: "no validator" });
    else if (await saysSo(file, text, rules)) pulled.push({ collection, file, outcome: "unchanged" });
    else pulled.push({ collection, file, outcome: "written", text });
  }
  return pulled;
}

export async function pull(
  database: string,
  folder: string,
  flags: ConnectionFlags & { force?: boolean; json?: boolean },
): Promise<number> {
  const pulled = await withDatabase(database, flags, (db) => plan(db, folder));
  const files = pulled.flatMap(({ file, text }) => (file !== undefined && text !== undefined ? [{ file, text }] : []));
  const different = files.map(({ file }) => file).filter(existsSync);
  if (different.length > 0 && !flags.force)
    throw new UserError(
      `nothing was written, as the server differs from ${different.join(", ")}; --force overwrites, and apply --check shows how`,
    );
  await mkdir(folder, { recursive: true }).catch((error) => Promise.reject(cannotWrite(folder, error)));
  for (const { file, text } of files) await writeOutput(file, text);
  if (flags.json) printJson(pulled.map(({ text: _text, ...rest }) => rest));
  else print(...pulled.map(({ collection, file, outcome }) => printable(`${file ?? collection}: ${outcome}`)));
  return ALL_WELL;
}
