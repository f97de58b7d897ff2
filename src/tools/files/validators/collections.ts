import { quoted } from "../../../mongo/bson/literal.js";
import { labelOf } from "../text.js";
import { UserError } from "../user-error.js";
import { listed, pickFirstFilled, selecting } from "./choose.js";
import type { ValidatorEntry } from "./index.js";

const namesOf = (entries: readonly ValidatorEntry[]) => listed(entries.map(({ name }) => name));

export const spansDatabases = (entries: readonly ValidatorEntry[]): boolean =>
  entries.some(({ databaseKey, isDatabaseLost }) => isDatabaseLost || databaseKey !== entries[0]?.databaseKey);

/** Throws where a file gives one collection several validators, as in two branches. */
export function checkOneEach(entries: readonly ValidatorEntry[], keyOf: (entry: ValidatorEntry) => unknown): void {
  const seen = new Set<unknown>();
  for (const entry of entries) {
    const key = keyOf(entry);
    if (seen.has(key)) {
      const rivals = entries.filter((other) => keyOf(other) === key);
      throw new UserError(
        `${labelOf(entry.path)}: holds several validators for ${quoted(entry.collection ?? entry.name)}: ${namesOf(rivals)}; choose one with ${selecting(entry.path)}`,
      );
    }
    seen.add(key);
  }
}

/** The validators of one file or folder and one database, each under its collection. No collection is guessed. */
export function byCollection(entries: readonly ValidatorEntry[]): Map<string, ValidatorEntry> {
  const first = entries.find(({ collection }) => collection === undefined);
  if (first) {
    const ofFile = entries.filter(({ path }) => path === first.path);
    const homeless = ofFile.filter(({ collection }) => collection === undefined);
    // Where the value needs running too, a run gives both.
    for (const entry of homeless) entry.read();
    const isAlone = ofFile.length === 1;
    const [what, given] = isAlone ? ["its validator", first.path] : [namesOf(homeless), selecting(first.path)];
    throw new UserError(
      `${labelOf(first.path)}: names no collection for ${what}; name the collection, as in DB.COLLECTION --schema ${given}`,
    );
  }
  checkOneEach(entries, ({ collection }) => collection);
  return new Map(entries.map((entry) => [entry.collection as string, entry]));
}

/** Of a script that turns to several databases, the validators of this one, or else of the one that it starts in. */
export function inDatabase(
  entries: readonly ValidatorEntry[],
  database: string,
  warn: (line: string) => void,
): readonly ValidatorEntry[] {
  const [first] = entries;
  if (!first || !spansDatabases(entries)) return entries;
  const { path } = first;
  if (first.isDatabaseLost)
    throw new UserError(
      `${labelOf(path)}: turns to several databases, which --run does not tell apart; leave out --run, or choose one validator with ${selecting(path)}: ${namesOf(entries)}`,
    );
  const own = pickFirstFilled(
    entries.filter((entry) => entry.database === database),
    entries.filter(({ databaseKey }) => databaseKey === undefined),
  );
  if (own.length === 0) {
    const names = [...new Set(entries.map((entry) => entry.database ?? entry.name))];
    throw new UserError(
      `${labelOf(path)}: sets validators in several databases, and names none of them ${quoted(database)}; choose among ${listed(names)} with ${selecting(path)}`,
    );
  }
  const others = entries.filter((entry) => !own.includes(entry));
  const fullNames = others.map(
    (entry) => entry.names.findLast((name) => name.startsWith(`${entry.database}.`)) ?? entry.name,
  );
  warn(
    `${labelOf(path)} sets these in another database, or in one that it does not name, so they are left out: ${listed(fullNames)}`,
  );
  return own;
}
