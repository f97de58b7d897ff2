// How `infer`, `audit`, `repair`, `undo` and `apply` go through a database: which collections, under which validators.
import type { Db } from "mongodb";
import { allOf, atMost } from "../messages/wording/phrases.js";
import { printable, quoted } from "../mongo/bson/literal.js";
import {
  checkTakesValidator,
  createReader,
  listCollectionNames,
  listUnvalidated,
} from "../mongo/server/collections.js";
import { HISTORY_COLLECTION } from "../tools/evolve/history.js";
import { isFolder } from "../tools/files/documents/dump.js";
import { labelOf } from "../tools/files/text.js";
import { UserError } from "../tools/files/user-error.js";
import { byCollection, inDatabase } from "../tools/files/validators/collections.js";
import type { ValidatorEntry } from "../tools/files/validators/index.js";
import type { LoadedValidator, SchemaFlags } from "../tools/files/validators/load.js";
import { existingRules, readerOf } from "./connection.js";
import { showStep, warn } from "./terminal.js";
import { at, converted, entriesIn, placeOf, writtenIn } from "./validator-file.js";

const NAMES_SHOWN = 20;

/** One of the collections that a command works on. */
export interface Chosen {
  readonly name: string;
  /** The validator of `--schema`. Without it, the stored one counts. */
  readonly proposed?: LoadedValidator;
  /** Where that validator is written, if a message has to say so. */
  readonly place?: string;
}

export type Proposed = Chosen & { readonly proposed: LoadedValidator };

function warnOfOtherDatabases(entries: readonly ValidatorEntry[], database: string): void {
  const lines = entries
    .filter((entry) => entry.database !== undefined && entry.database !== database)
    .map(
      (entry) => `${labelOf(entry.path)} is written for the database ${entry.database}, and is used for ${database}`,
    );
  for (const line of new Set(lines)) warn(line);
}

/**
 * Reads all that `--schema` has for a database, or for one of its collections. `leftOut` gains a line for each validator
 * that could not be read.
 */
export async function readProposed(
  database: string,
  collection: string | undefined,
  schema: string,
  flags: SchemaFlags,
  leftOut: string[],
): Promise<Proposed[]> {
  if (collection !== undefined && !isFolder(schema)) {
    const file = await writtenIn(schema, flags, `${database}.${collection}`);
    return [{ name: collection, proposed: await converted(file, flags) }];
  }
  const all = await entriesIn(schema, flags, leftOut);
  const own = isFolder(schema) ? all : inDatabase(all, database, warn);
  const entries = byCollection(collection === undefined ? own : own.filter((one) => one.collection === collection));
  if (entries.size === 0)
    throw new UserError(
      `${schema} has no file for ${collection === undefined ? "any collection" : quoted(collection)}`,
    );
  warnOfOtherDatabases([...entries.values()], database);
  const chosen: Proposed[] = [];
  for (const [name, entry] of entries) {
    const place = placeOf(entry, all);
    chosen.push({ name, place, proposed: await converted(entry.read(), flags, place) });
  }
  return chosen;
}

/** The collections that can have a validator, without our own history. */
export async function listUserCollections(db: Db): Promise<string[]> {
  return (await listCollectionNames(db)).filter((name) => name !== HISTORY_COLLECTION);
}

const hasRules = ({ proposed }: Proposed) => Object.keys(proposed.validator).length > 0;

/** What there is to check in a database. */
export interface Choice {
  /** There is at least one. */
  readonly chosen: readonly Chosen[];
  /** The collections for which there is no validator. */
  readonly withoutRules: string[];
  /** The collections that have a proposed validator, and do not exist. */
  readonly missing: string[];
}

/** The stored collections that have a proposed validator, or with none proposed, those that have a stored one. */
export async function chooseCollections(db: Db, proposed: readonly Proposed[] | undefined): Promise<Choice> {
  const database = db.databaseName;
  const names = await listUserCollections(db);
  if (names.length === 0) throw new UserError(`the database ${database} has no collections`);
  const unvalidated = proposed ? [] : await listUnvalidated(db);
  const wanted: readonly Chosen[] =
    proposed?.filter(hasRules) ?? names.filter((name) => !unvalidated.includes(name)).map((name) => ({ name }));
  const chosen = wanted.filter(({ name }) => names.includes(name));
  const missing = wanted.filter(({ name }) => !names.includes(name)).map(({ name }) => name);
  for (const name of missing) await checkTakesValidator(createReader(db, name));
  if (chosen.length === 0 && proposed) throw new UserError(`--schema has no rules for any collection of ${database}`);
  if (chosen.length === 0)
    throw new UserError(`no collection of the database ${database} has a validator; propose some with --schema FOLDER`);
  return { chosen, missing, withoutRules: names.filter((name) => !chosen.some((one) => one.name === name)) };
}

/** The same for `DB.COLLECTION`. With a proposed validator, that may be a view. */
export async function chooseOneCollection(
  db: Db,
  name: string,
  proposed: readonly Proposed[] | undefined,
): Promise<Choice> {
  const collection = db.collection(name);
  const { validator } = await existingRules(collection);
  if (!proposed) await checkTakesValidator(readerOf(collection));
  if (!proposed && Object.keys(validator).length === 0)
    throw new UserError(`${collection.namespace} has no validator; propose one with --schema`);
  return { chosen: proposed ?? [{ name }], withoutRules: [], missing: [] };
}

/** A line for each kind of collection that is not among the chosen ones. */
export function describeOthers({ withoutRules, missing }: Choice): string[] {
  const describe = (label: string, names: readonly string[]) =>
    names.length > 0 ? [printable(`${label}: ${allOf(atMost(NAMES_SHOWN, names))}`)] : [];
  return [
    ...describe("Not checked, with no validator", withoutRules),
    ...describe("In --schema, but not in the database", missing),
  ];
}

/** Does the work for one collection after another. Meanwhile the progress bar names the collection, and an error its file. */
export async function forEachCollection<Item extends Chosen, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  try {
    for (const [index, item] of items.entries()) {
      showStep({ name: item.name, index, count: items.length });
      results.push(await at(item.place, () => work(item)));
    }
  } finally {
    showStep(undefined);
  }
  return results;
}
