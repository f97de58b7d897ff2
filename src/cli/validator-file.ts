import { printable, quoted } from "../mongo/bson/literal.js";
import { isUnauthorized } from "../mongo/server/privileges.js";
import { problemLine } from "../schema/schema-error.js";
import { isFolder } from "../tools/files/documents/dump.js";
import { labelOf } from "../tools/files/text.js";
import { UserError } from "../tools/files/user-error.js";
import { listed, selecting } from "../tools/files/validators/choose.js";
import { readFolder } from "../tools/files/validators/folder.js";
import {
  entriesOf,
  readValidatorFile,
  type ValidatorEntry,
  type ValidatorFile,
} from "../tools/files/validators/index.js";
import { type LoadedValidator, loadValidator, type SchemaFlags } from "../tools/files/validators/load.js";
import { warn } from "./terminal.js";

/** The entry for `DB.COLLECTION`, or for a collection's bare name. */
export function findEntry(entries: readonly ValidatorEntry[], namespace: string): ValidatorEntry | undefined {
  const findNamed = (name: string) => entries.find(({ collection }) => collection === name);
  return findNamed(namespace.slice(namespace.indexOf(".") + 1)) ?? findNamed(namespace);
}

export const listCollections = (entries: readonly ValidatorEntry[]): string =>
  listed(entries.map(({ collection, name }) => collection ?? name)) || "none";

async function readFromFolder(folder: string, flags: SchemaFlags, namespace: string): Promise<ValidatorFile> {
  const entries = await entriesIn(folder, flags);
  const entry = findEntry(entries, namespace);
  if (entry) return entry.read();
  throw new UserError(`${folder} has no validator for ${quoted(namespace)}; it has ${listCollections(entries)}`);
}

/** The validator in a file or a folder, as it is written. `namespace` is the collection that the command is about. */
export async function writtenIn(path: string, flags: SchemaFlags, namespace?: string): Promise<ValidatorFile> {
  if (namespace !== undefined && isFolder(path)) return readFromFolder(path, flags, namespace);
  const file = await readValidatorFile(path, { run: flags.run, namespace, warn });
  const isForOther =
    namespace !== undefined && file.collection !== undefined && !`.${namespace}`.endsWith(`.${file.collection}`);
  if (isForOther && file.path === path)
    warn(printable(`${path} gives this validator to ${file.collection}, and it is used for ${namespace}`));
  return file;
}

/** All the validators of a file or a folder. `leftOut` gains a line for each that it sets and that cannot be among them. */
export function entriesIn(path: string, flags: SchemaFlags, leftOut: string[] = []): Promise<ValidatorEntry[]> {
  const onLeftOut = (line: string) => {
    leftOut.push(line);
    warn(line);
  };
  return isFolder(path)
    ? readFolder(path, flags, warn, onLeftOut)
    : entriesOf(path, { run: flags.run, warn, onLeftOut });
}

/** For a command that has found all well with the rest. */
export function checkNoneLeftOut(leftOut: readonly string[]): void {
  if (leftOut.length > 0) throw new UserError(`the rest is done, but not all could be read: ${leftOut[0]}`);
}

/** What tells an entry from the others in a message: its file, and its name where the file has several. */
export function placeOf(entry: ValidatorEntry, among: readonly ValidatorEntry[]): string {
  const hasSiblings = among.some((other) => other !== entry && other.path === entry.path);
  return printable(hasSiblings || entry.isOfMigration ? selecting(entry.path, entry.name) : labelOf(entry.path));
}

/** Puts a place before the message of whatever the work throws about a validator. */
export async function at<Result>(place: string | undefined, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    // A lost connection or a missing privilege is no fault of the file.
    const isOfFile = error instanceof Error && !isUnauthorized(error) && !/^Mongo(?!ServerError)/.test(error.name);
    if (place === undefined || !isOfFile) throw error;
    const isPlaced = error instanceof UserError && error.message.startsWith(place);
    if (!isPlaced) error.message = `${place}: ${error.message.replace(/^mongo-why: /, "")}`;
    throw error;
  }
}

/** `place` names the validator in errors and warnings, where a command has several. */
export async function converted(file: ValidatorFile, flags: SchemaFlags, place?: string): Promise<LoadedValidator> {
  const loaded = await at(place, () => loadValidator(file, flags));
  for (const warning of loaded.warnings) warn(`${place === undefined ? "" : `${place}, `}${problemLine(warning)}`);
  return loaded;
}

/** The validator in a file, as a server would be sent it. */
export const validatorIn = async (path: string, flags: SchemaFlags, namespace?: string): Promise<LoadedValidator> =>
  converted(await writtenIn(path, flags, namespace), flags);
