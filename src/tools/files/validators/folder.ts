import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { quoted } from "../../../mongo/bson/literal.js";
import { isFolder } from "../documents/dump.js";
import { readText } from "../text.js";
import { UserError } from "../user-error.js";
import { listed } from "./choose.js";
import { byCollection, spansDatabases } from "./collections.js";
import { NoValidator } from "./contents.js";
import { entriesOf, type ReadingChoices, type ValidatorEntry } from "./index.js";
import type { SchemaFlags } from "./load.js";
import { findMigrations, replayMigrations } from "./migrations.js";

const EXTENSION = /\.(?:jsonc?|ya?ml|[cm]?[jt]s)$/;
/** What some file system refuses or gives a meaning, and `#`, which would choose within the file. */
const UNSAFE = /[\p{Cc}<>:"/\\|?*%#]|^[. ]|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))./giu;
const LONGEST_STEM_BYTES = 200;

const escaped = (text: string) =>
  [...Buffer.from(text)].map((byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`).join("");

export function collectionOfFile(fileName: string): string {
  const stem = fileName.replace(EXTENSION, "");
  try {
    return decodeURIComponent(stem);
  } catch {
    return stem;
  }
}

/** The file for one of a database's collections. Where it cannot spell the name, the file has to hold that. */
export function fileNameFor(collection: string, all: readonly string[]): string {
  const fold = (name: string) => name.normalize().toLowerCase();
  // To macOS and Windows, names that differ only in case are one file.
  const hasTwin = all.some((other) => other !== collection && fold(other) === fold(collection));
  const safe = collection.replace(UNSAFE, escaped);
  const stem = hasTwin
    ? safe.replace(/%..|([^\0-@[-~])/gu, (whole, letter) => (letter ? escaped(letter) : whole))
    : safe;
  if (Buffer.byteLength(stem) <= LONGEST_STEM_BYTES) return `${stem}.json`;
  return `${[...stem].slice(0, 40).join("")}-${createHash("sha256").update(collection).digest("hex").slice(0, 16)}.json`;
}

export function schemaFilesIn(folder: string): string[] {
  const isSchema = (name: string) => EXTENSION.test(name) && !name.startsWith(".") && !isFolder(join(folder, name));
  return readdirSync(folder).filter(isSchema).sort();
}

/** As in `user.schema.ts`, which says what a file holds, and is no collection's name. */
const ROLE_SUFFIX = /\.(?:schema|model|entity)$/i;

/** A file that is named after one of its validators stands for that one alone. */
function entriesOfFile(path: string, all: readonly ValidatorEntry[]): ValidatorEntry[] {
  const stem = collectionOfFile(basename(path));
  const own = all.filter(({ names, collection }) => collection === stem || names.includes(stem));
  const entries = own.length > 0 ? own : all;
  const [first, second] = entries as [ValidatorEntry, ValidatorEntry?];
  const isMisnamed = first.isOfMongoose && first.collection === undefined && ROLE_SUFFIX.test(stem);
  if (!second && isMisnamed) return [{ ...first, name: stem, hasOwnName: true }];
  const isNamedByFile = first.isTableEntry && !/^(?:index|validators|schemas)$/.test(stem);
  if (!second)
    return [{ ...first, collection: isNamedByFile ? stem : (first.collection ?? stem), isDatabaseLost: false }];
  if (spansDatabases(entries))
    throw new UserError(`${first.path}: sets validators in several databases; give it alone, and not its folder`);
  return [...byCollection(entries).values()];
}

type Reading = readonly ValidatorEntry[] | NoValidator;

const isModel = ({ isOfMongoose, collection }: ValidatorEntry) => isOfMongoose && collection !== undefined;

/** What lies beside the models of an application: constants, a loader, a subdocument's schema or those of an API. */
function isAside(path: string, reading: Reading): boolean {
  if (reading instanceof NoValidator) return true;
  if (reading.some(({ collection, isTableEntry }) => collection !== undefined && !isTableEntry)) return false;
  const hasNamesake = reading.some(({ names }) => names.includes(collectionOfFile(basename(path))));
  return reading.every(({ isEmbedded }) => isEmbedded?.()) || (reading.length > 1 && !hasNamesake);
}

/** The validators of each file, in the order of the paths. Beside a model, a file that is for no collection is left out. */
async function readFiles(paths: readonly string[], choices: ReadingChoices): Promise<ValidatorEntry[]> {
  const readings = new Map<string, Reading>();
  const orLack = (error: unknown) => (error instanceof NoValidator ? error : Promise.reject(error));
  for (const path of paths) readings.set(path, await entriesOf(path, choices).catch(orLack));
  const hasModels = [...readings.values()].some(
    (reading) => !(reading instanceof NoValidator) && reading.some(isModel),
  );
  const entries: ValidatorEntry[] = [];
  const offered: ValidatorEntry[] = [];
  for (const [path, reading] of readings) {
    if (hasModels && isAside(path, reading)) choices.warn?.(`${path} exports no model, so it is left out`);
    else if (reading instanceof NoValidator) throw reading;
    else {
      entries.push(...entriesOfFile(path, reading));
      if (reading.length > 1) offered.push(...reading);
    }
  }
  for (const { path, collection } of offered) {
    if (collection === undefined || entries.some((entry) => entry.collection === collection)) continue;
    const stem = collectionOfFile(basename(path));
    choices.onLeftOut?.(`${path} is taken for ${stem} alone, and not for ${listed([collection])}`);
  }
  return entries;
}

/** Beside migrations lie their helpers, settings and templates, which are for no collection. */
async function passOverHelper(
  path: string,
  migrations: ReadonlyMap<string, string>,
  { warn, onLeftOut }: ReadingChoices,
): Promise<boolean> {
  const text = await readText(path);
  const stem = basename(path).replace(EXTENSION, "");
  const isImported = [...migrations.values()].some((migration) => migration.includes(`./${stem}`));
  if (!isImported && /validator|schema|bsonType|properties|required\W*:\s*[[-]/i.test(text)) return false;
  if (/createCollection|collMod/.test(text) && /validator/.test(text))
    onLeftOut?.(`${path} has no date or number, so the validators that it sets are left out`);
  else warn?.(`${path} is no migration, so it is left out`);
  return true;
}

/** The validator of each collection that has a file in a folder, or that its migrations set. Files of shared definitions are left out. */
export async function readFolder(
  folder: string,
  { run, definitions = [] }: SchemaFlags,
  warn?: ReadingChoices["warn"],
  onLeftOut = warn,
): Promise<ValidatorEntry[]> {
  const isShared = (name: string) => definitions.some((shared) => resolve(shared) === resolve(folder, name));
  const migrations = await findMigrations(folder);
  const migrated = await replayMigrations(migrations, { run, onLeftOut });
  const entries = new Map(migrated.map((entry) => [entry.collection, entry]));
  const fileNames: string[] = [];
  for (const name of schemaFilesIn(folder)) {
    const path = join(folder, name);
    if (isShared(name) || migrations.has(path)) continue;
    if (migrated.length > 0 && (await passOverHelper(path, migrations, { warn, onLeftOut }))) continue;
    fileNames.push(name);
  }
  // An index that exports the models runs first and prevails, as it alone sees a base with all its discriminators.
  const index = fileNames.filter((name) => run && /^index\.[cm]?[jt]s$/.test(name));
  const paths = [...new Set([...index, ...fileNames])].map((name) => join(folder, name));
  for (const entry of await readFiles(paths, { run, warn, onLeftOut })) {
    const { path, name, collection = name } = entry;
    const earlier = entries.get(collection);
    if (index.some((fileName) => earlier?.path === join(folder, fileName))) continue;
    if (earlier) {
      const mayBeMigrations = [earlier, entry].some((one) => one.isOfMigration || one.script?.calls.length);
      const advice = mayBeMigrations
        ? "to have them read in order, start each name with a date or a number"
        : "keep one";
      throw new UserError(`${earlier.path} and ${path} are both for the collection ${quoted(collection)}; ${advice}`);
    }
    entries.set(collection, entry);
  }
  return [...entries.values()];
}
