import { existsSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { labelOf } from "../text.js";
import { meantFor, type Named, selected, severalIn, withNames } from "./choose.js";
import { type Contents, contentsOf, OnlyOptions, type ValidatorFile } from "./contents.js";
import type { ScriptLint } from "./script-findings.js";

export type { ValidatorFile };

export interface ReadingChoices {
  /** Imports a module. Without it, no file is run. */
  readonly run?: boolean;
  /** Chooses among several validators, as `DB.COLLECTION`. */
  readonly namespace?: string;
  /** Is told of what is left out, or taken from another database. */
  readonly warn?: (line: string) => void;
  /** Is told, in place of `warn`, of rules that a file sets and that are not among its entries. */
  readonly onLeftOut?: (line: string) => void;
}

/** One of the validators of a file or a folder. */
export interface ValidatorEntry extends Named, Pick<Contents, "script"> {
  /** Without any `#NAME`. */
  readonly path: string;
  /** That is its key in a table, and no call or command names it. */
  readonly isTableEntry?: boolean;
  /** Its file is a migration, whose name does not tell the collection. */
  readonly isOfMigration?: boolean;
  /** Its script turns to several databases, and was run, which does not note them. */
  readonly isDatabaseLost?: boolean;
  /** It throws where this validator cannot be read, which says nothing of the others. */
  read(): ValidatorFile;
}

function splitSelector(given: string): [path: string, selector?: string] {
  const marks = [...given.matchAll(/#/g)].map(({ index }) => index);
  const at = marks.findLast((index) => existsSync(given.slice(0, index))) ?? given.indexOf("#");
  return at < 0 || existsSync(given) ? [given] : [given.slice(0, at), given.slice(at + 1)];
}

/** A file's validators, and those among them that its selector or the command's collection means. */
async function open(given: string, { run, namespace, warn }: ReadingChoices) {
  const [path, selector] = splitSelector(given);
  const contents = await contentsOf(path, selector, run);
  const candidates = withNames(contents.candidates);
  const offered =
    selector === undefined ? candidates.filter(({ isHidden }) => !isHidden) : selected(candidates, path, selector);
  const [first, ...others] = meantFor(offered, namespace);
  if (!first) throw contents.lack;
  if (contents.mixesDatabases)
    warn?.(`${labelOf(path)} turns to several databases, and with --run the last validator for each name counts`);
  return { path, selector, contents, candidates, chosen: [first, ...others] as const };
}

/** One validator leaves nothing to choose, though a loop gives it to several collections, or it goes to several databases. */
function commonTo(candidates: readonly Named[], { read }: Contents): ValidatorFile | undefined {
  const [{ source, collection }] = candidates as [Named];
  const isOneLoop = candidates.every((one) => source !== undefined && one.source === source);
  const isOneName = candidates.every((one) => collection !== undefined && one.collection === collection);
  if (!isOneLoop && !isOneName) return undefined;
  const place = { collection: isOneName ? collection : undefined, database: undefined, databaseKey: undefined };
  try {
    const [first, ...others] = candidates.map((one) => ({ ...read(one), ...place }));
    return others.every((other) => isDeepStrictEqual(other, first)) ? first : undefined;
  } catch {
    return undefined;
  }
}

/** The validator that `FILE`, `FILE#NAME` or `FILE#/json/pointer` names. */
export async function readValidatorFile(given: string, choices: ReadingChoices = {}): Promise<ValidatorFile> {
  const { namespace, warn } = choices;
  const { path, selector, contents, candidates, chosen } = await open(given, choices);
  const [first, second] = chosen;
  if (second) {
    const common = commonTo(chosen, contents);
    if (!common) throw severalIn(path, chosen);
    return common;
  }
  const file = contents.read(first);
  if (selector !== undefined) return file;
  if (first.collection === undefined) for (const omission of contents.omissions) warn?.(omission);
  const hasOthers = candidates.some((one) => !one.isHidden && one.databaseKey !== first.databaseKey);
  if (namespace !== undefined && hasOthers && first.database && !namespace.startsWith(`${first.database}.`))
    warn?.(`${labelOf(path)} sets this validator in the database ${first.database}, and it is used for ${namespace}`);
  return file.collection === undefined && first.key !== undefined ? { ...file, collection: first.key } : file;
}

function setsOnlyOptions(entry: ValidatorEntry): boolean {
  try {
    entry.read();
    return false;
  } catch (error) {
    return error instanceof OnlyOptions;
  }
}

/** The validators of a file in its order, or those that `FILE#NAME` names. There is at least one. */
export async function entriesOf(
  given: string,
  { run, warn, onLeftOut = warn }: ReadingChoices = {},
): Promise<ValidatorEntry[]> {
  const { path, selector, contents, chosen } = await open(given, { run, warn });
  if (selector === undefined) for (const omission of contents.omissions) onLeftOut?.(omission);
  const entries = chosen.map((candidate): ValidatorEntry => {
    const collection = candidate.collection ?? candidate.key;
    let file: ValidatorFile | undefined;
    const read = () => {
      file ??= { ...contents.read(candidate), collection };
      return file;
    };
    const isDatabaseLost = contents.mixesDatabases && selector === undefined;
    const isTableEntry = collection !== candidate.collection;
    return { ...candidate, path, collection, isTableEntry, isDatabaseLost, script: contents.script, read };
  });
  const withoutValidator = entries.filter(setsOnlyOptions);
  if (withoutValidator.length === entries.length) return entries;
  for (const { name } of withoutValidator)
    onLeftOut?.(`${labelOf(path)} sets options of ${name} and no validator, so they are left out`);
  return entries.filter((entry) => !withoutValidator.includes(entry));
}

/** The errors in the calls of an entry's file, if it is a script. One that loads this library has its validators translated. */
export async function lintIfScript(
  { script }: Pick<ValidatorEntry, "script">,
  isTranslated = false,
): Promise<ScriptLint> {
  if (!script) return { findings: [], isWhole: true };
  const { lintScript } = await import("./script-findings.js");
  return lintScript(script, isTranslated || /["']mongo-why[/"']/.test(script.text));
}
