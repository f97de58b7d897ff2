// How `pull` and `infer` write a folder of schemas: a file that differs is overwritten only with --force, and only if it is JSON.
import { existsSync } from "node:fs";
import { mkdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import type { Document } from "mongodb";
import { jsonText } from "../mongo/bson/json-text.js";
import { printable } from "../mongo/bson/literal.js";
import { asSent } from "../mongo/bson/typed.js";
import { withoutQueryMark } from "../schema/validator-form.js";
import { isSameValidator } from "../tools/evolve/rules.js";
import { isFolder } from "../tools/files/documents/dump.js";
import { UserError } from "../tools/files/user-error.js";
import { collectionOfFile, fileNameFor, schemaFilesIn } from "../tools/files/validators/folder.js";
import { readValidatorFile, type ValidatorFile } from "../tools/files/validators/index.js";
import { loadValidator } from "../tools/files/validators/load.js";
import { withName } from "./backup.js";
import { cannotWrite, writeOutput } from "./output-file.js";
import { print, printJson } from "./terminal.js";

/** What becomes of one collection. */
export interface FolderEntry {
  readonly collection: string;
  readonly file?: string;
  readonly outcome:
    | "written"
    | "unchanged"
    | "kept in another form"
    | "no validator"
    | "no documents"
    | "view"
    | "time series";
  /** What an existing file says otherwise. */
  readonly differences?: string[];
  readonly text?: string;
}

/** The file that a collection has in the folder, or else the one that it gets. `all` are the database's collections. */
export function findFile(folder: string, collection: string, all: readonly string[]): string {
  const existing = isFolder(folder) ? schemaFilesIn(folder) : [];
  return join(folder, existing.find((name) => collectionOfFile(name) === collection) ?? fileNameFor(collection, all));
}

/** `undefined` where there is no such file, or it cannot be read. */
export const readExisting = (file: string): Promise<ValidatorFile | undefined> =>
  readValidatorFile(file).catch(() => undefined);

/** The file may be formatted, or written by hand in standard JSON Schema. What counts is what the server would get. */
async function holdsValidator(file: ValidatorFile, validator: Document): Promise<boolean> {
  const converted = await loadValidator(file, {}).catch(() => undefined);
  const forms = [asSent(file.validator), ...(converted ? [converted.validator] : [])];
  return forms.flatMap((form) => [form, withoutQueryMark(form)]).some((form) => isSameValidator(form, validator));
}

interface WantedFile {
  readonly collection: string;
  readonly file: string;
  /** All that the file is to hold. */
  readonly content: Document;
  readonly validator: Document;
  /** Names what else differs in an existing file. */
  readonly compareSettings?: (existing: ValidatorFile) => string[];
}

async function compareFile({ file, validator, compareSettings }: WantedFile, text: string): Promise<string[]> {
  if ((await readFile(file, "utf8").catch(() => "")) === text) return [];
  const existing = await readExisting(file);
  if (!existing) return ["could not be compared"];
  const differences = compareSettings?.(existing) ?? [];
  return (await holdsValidator(existing, validator)) ? differences : ["validator", ...differences];
}

export async function planFile(wanted: WantedFile): Promise<FolderEntry> {
  const { collection, file, content } = wanted;
  const text = withName(jsonText(content), collection, basename(file));
  if (!existsSync(file)) return { collection, file, outcome: "written", text };
  const differences = await compareFile(wanted, text);
  if (differences.length === 0) return { collection, file, outcome: "unchanged" };
  if (file.endsWith(".json")) return { collection, file, outcome: "written", differences, text };
  return { collection, file, outcome: "kept in another form", differences };
}

const listDifferent = (entries: readonly FolderEntry[], wanted: FolderEntry["outcome"]): string =>
  entries
    .filter(({ outcome, differences }) => outcome === wanted && differences)
    .map(({ file, differences = [] }) => `${file} (${differences.join(", ")})`)
    .join(", ");

/** Writes the files, and prints each outcome. `source` says in a message where they come from. */
export async function writeFolder(
  folder: string,
  entries: readonly FolderEntry[],
  source: string,
  flags: { readonly force?: boolean; readonly json?: boolean },
): Promise<void> {
  const different = listDifferent(entries, "written");
  if (different && !flags.force)
    throw new UserError(`nothing was written, as ${source} differs from ${different}; --force overwrites`);
  await mkdir(folder, { recursive: true }).catch((error) => Promise.reject(cannotWrite(folder, error)));
  for (const { file, text } of entries) if (file !== undefined && text !== undefined) await writeOutput(file, text);
  if (flags.json) printJson(entries.map(({ text: _text, ...rest }) => rest));
  else print(...entries.map(({ collection, file, outcome }) => printable(`${file ?? collection}: ${outcome}`)));
  const kept = listDifferent(entries, "kept in another form");
  if (kept) throw new UserError(`only JSON is overwritten, so these may not say what ${source} has: ${kept}`);
}
