import { basename } from "node:path";
import { quoted } from "../../../mongo/bson/literal.js";
import { UserError } from "../user-error.js";
import { listed, selecting, severalIn } from "./choose.js";
import { checkOneEach, spansDatabases } from "./collections.js";
import { collectionOfFile } from "./folder.js";
import type { ValidatorEntry } from "./index.js";

/** One side of a comparison. */
export interface ValidatorSource {
  /** A folder, a file or `FILE#NAME`. */
  readonly given: string;
  readonly isFolder: boolean;
  readonly entries: readonly ValidatorEntry[];
}

type Pair = [before: ValidatorEntry | undefined, after: ValidatorEntry | undefined];

const onlyOf = ({ isFolder, entries }: ValidatorSource) => (!isFolder && entries.length === 1 ? entries[0] : undefined);

/** The one among several that a single validator stands for, where it is not itself a database's whole set. */
function partnerOf(single: ValidatorSource, several: ValidatorSource): ValidatorEntry | undefined {
  const entry = onlyOf(single);
  if (!entry) return undefined;
  const named = (name: string) => several.entries.filter((one) => (one.collection ?? one.name) === name);
  const namesakes = entry.collection !== undefined || entry.hasOwnName ? named(entry.collection ?? entry.name) : [];
  const isWholeFile = single.given === entry.path;
  if (isWholeFile && (entry.collection !== undefined || namesakes.length > 0)) return undefined;
  const collection = entry.collection ?? collectionOfFile(basename(entry.path));
  const choices = [namesakes.filter(({ database }) => database === entry.database), namesakes, named(collection)];
  const [partner] = choices.find((list) => list.length === 1) ?? [];
  if (partner) return partner;
  if (several.isFolder)
    throw new UserError(`${several.given} has no file for ${quoted(collection)}; name one of its files`);
  throw severalIn(several.entries[0]?.path ?? several.given, several.entries);
}

/** The two validators to compare, where the question is about one collection. */
export function lonePair(before: ValidatorSource, after: ValidatorSource): Pair | undefined {
  const [old, next] = [onlyOf(before), onlyOf(after)];
  if (old && next) return [old, next];
  const partner = old ? partnerOf(before, after) : partnerOf(after, before);
  return partner && [old ?? partner, next ?? partner];
}

/** Each collection of either side, in the order of their names. Where a script has several databases, those count too. */
export function pairedByName(before: ValidatorSource, after: ValidatorSource): [string, Pair][] {
  const spanning = [before, after].find(({ isFolder, entries }) => !isFolder && spansDatabases(entries));
  if (spanning && (before.isFolder || after.isFolder)) {
    const names = new Set(spanning.entries.map(({ database, name }) => database ?? name));
    throw new UserError(
      `${spanning.given}: sets validators in several databases, and a folder is for one; choose among ${listed([...names])} with ${selecting(spanning.given)}`,
    );
  }
  const nameOf = ({ database, collection, name }: ValidatorEntry) => {
    if (collection === undefined) return name;
    return spanning && database !== undefined ? `${database}.${collection}` : collection;
  };
  const [old, next] = [before, after].map(({ entries }) => {
    const nameless = entries.find(({ collection, hasOwnName }) => collection === undefined && !hasOwnName);
    // A line is no name to pair by, as the next version moves it.
    if (nameless) throw severalIn(nameless.path, entries);
    checkOneEach(entries, nameOf);
    return new Map(entries.map((entry) => [nameOf(entry), entry]));
  }) as [Map<string, ValidatorEntry>, Map<string, ValidatorEntry>];
  return [...new Set([...old.keys(), ...next.keys()])].sort().map((name) => [name, [old.get(name), next.get(name)]]);
}
