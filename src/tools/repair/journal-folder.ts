// The journals of a database: a folder with one ordinary journal for each collection.
import { createHash } from "node:crypto";
import { mkdir, readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { Journal, JournalReader, syncFolder } from "./journal.js";
import { createFileError, throwSystemError } from "./private-file.js";

const EXTENSION = ".journal";
const OWNER_ONLY_FOLDER = 0o700;

/** Names that every file system takes, and that no other name can be mistaken for. */
const PLAIN_NAME = /^(?!(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))[a-z\d_][a-z\d_.-]{0,99}$/;

/** It depends on the collection's name alone, so that a later run finds the same file. */
export function getJournalPath(folder: string, collection: string): string {
  if (PLAIN_NAME.test(collection)) return join(folder, collection + EXTENSION);
  const hash = createHash("sha256").update(collection).digest("hex").slice(0, 12);
  return join(folder, `${collection.replace(/\W/g, "_").slice(0, 60)}+${hash}${EXTENSION}`);
}

export interface FoundJournal {
  readonly path: string;
  readonly database: string;
  /** The collection's. */
  readonly name: string;
}

export async function identifyJournal(path: string): Promise<FoundJournal> {
  const journal = await JournalReader.open(path);
  await journal.close();
  const [database = "", ...rest] = journal.namespace.split(".");
  return { path, database, name: rest.join(".") };
}

/** Hidden files, such as .DS_Store, are left out. */
async function listPaths(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error) => throwSystemError(folder, "opened", error));
  return names
    .filter((name) => !name.startsWith("."))
    .sort()
    .map((name) => join(folder, name));
}

/** A file that is named like a journal must be one, unless it is empty, as a run that was killed can leave it. */
async function identifyJournals(paths: readonly string[], onStray: (path: string) => void): Promise<FoundJournal[]> {
  const journals: FoundJournal[] = [];
  for (const path of paths) {
    try {
      const status = await stat(path).catch((error) => throwSystemError(path, "opened", error));
      if (status.isFile() && status.size > 0) journals.push(await identifyJournal(path));
      else onStray(path);
    } catch (error) {
      if (path.endsWith(EXTENSION)) throw error;
      onStray(path);
    }
  }
  return journals;
}

/** The journals in a folder. They are of one database, and no two are of one collection. */
export async function listJournals(
  folder: string,
  onStray: (path: string) => void,
): Promise<[FoundJournal, ...FoundJournal[]]> {
  const [first, ...others] = await identifyJournals(await listPaths(folder), onStray);
  if (!first) throw createFileError(folder, "holds no journal of mongo-why repair");
  const paths = new Map([[first.name, first.path]]);
  for (const { path, database, name } of others) {
    if (database !== first.database)
      throw createFileError(folder, `holds journals of ${first.database} and of ${database}; undo each file by itself`);
    if (paths.has(name))
      throw createFileError(
        path,
        `is of the same collection as ${paths.get(name)}; undo each by itself, the later first`,
      );
    paths.set(name, path);
  }
  return [first, ...others];
}

/** Makes the folder and starts each collection's journal, so that none turns out to be unusable after the first write. */
export async function startJournals(folder: string, database: string, collections: readonly string[]): Promise<void> {
  await mkdir(folder, { recursive: true, mode: OWNER_ONLY_FOLDER }).catch((error) => {
    if (error.code === "EEXIST")
      throw createFileError(folder, "is a file, and the journals of a database need a folder");
    throwSystemError(folder, "written", error);
  });
  await syncFolder(folder);
  const ownPaths = new Set(collections.map((name) => getJournalPath(folder, name)));
  const paths = await listPaths(folder);
  const otherPaths = paths.filter((path) => !ownPaths.has(path));
  for (const other of await identifyJournals(otherPaths, () => {})) {
    // One undo of the folder could not take back both that journal and ours.
    if (other.database !== database || collections.includes(other.name))
      throw createFileError(
        other.path,
        `is the journal of another repair, of ${other.database}.${other.name}; name another folder`,
      );
  }
  // Those that exist come first, so that nothing is added to the folder of another repair.
  const isNew = (name: string) => Number(!paths.includes(getJournalPath(folder, name)));
  for (const name of collections.toSorted((left, right) => isNew(left) - isNew(right))) {
    const journal = await Journal.open(getJournalPath(folder, name), `${database}.${name}`);
    await journal.close();
  }
}
