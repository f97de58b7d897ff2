import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Document } from "mongodb";
import { isFolder } from "../documents/dump.js";
import { readText } from "../text.js";
import { UserError } from "../user-error.js";
import type { Candidate } from "./candidate.js";
import { severalIn, withNames } from "./choose.js";
import { type Contents, contentsOf, type ValidatorFile } from "./contents.js";
import type { ReadingChoices, ValidatorEntry } from "./index.js";
import type { Step } from "./migration-steps.js";

const NUMBER = /^(?:v|m|migration[-_]?)?(\d+(?:[-._T]\d+)*)Z?[-._ ]/i;
const CODE = /\.(?:jsonc?|ya?ml|[cm]?[jt]s|mongodb|sh)$/;
const OTHER_LANGUAGE = /\.(?:py|rb|go|java|kt|cs|php)$/;
const DATA = /\.(?:jsonc?|ya?ml)$/;
const COMMAND = /\bcollMod\b|"(?:create|drop)"\s*:\s*"/;
const NEVER_UP = /\.(?:down|undo|rollback|d|test|spec)\.\w+$/;
const MIGRATION_SIGN = /createCollection|collMod|\bup\s*[(:=]/;
/** On a line that is no comment. */
const VALIDATOR_KEY = /^(?![ \t]*(?:\/\/|\/?\*)).*\bvalidator["']?\s*:/m;
const IMPORT = /(?:from |(?:require|import|load)\()["']([^"'\n]+)/g;
const MAY_MATTER = /validat|schema|bsonType|collMod|createCollection|command|drop|rename/i;

/** Counters compare as numbers. Dates compare digit by digit, so that a day sorts among the timestamps. */
function getSortKey(fileName: string): string {
  const numbers = NUMBER.exec(fileName)?.[1]?.split(/\D/) ?? [];
  return `${numbers.map((digits) => digits.padStart(8, "0")).join(".")} ${fileName}`;
}

/** Such a migration is searched for signs of a validator, and no more. */
const isUnreadable = (path: string) => isFolder(path) || OTHER_LANGUAGE.test(path);

async function readNestedCode(folder: string): Promise<string> {
  const paths = readdirSync(folder).map((name) => join(folder, name));
  const files = paths.filter((path) => CODE.test(path) && !isFolder(path));
  return (await Promise.all(files.map((path) => readText(path)))).join("\n");
}

/** The text of each dated or numbered file or folder by its path, in their order. It is empty unless they are migrations. */
export async function findMigrations(folder: string): Promise<Map<string, string>> {
  const names = readdirSync(folder).filter((name) => NUMBER.test(name));
  names.sort((left, right) => (getSortKey(left) < getSortKey(right) ? -1 : 1));
  const texts = new Map<string, string>();
  for (const path of names.map((name) => join(folder, name))) {
    if (isUnreadable(path)) {
      const text = await (isFolder(path) ? readNestedCode(path) : readText(path));
      if (/collMod|create_?collection/i.test(text) && /validat/i.test(text)) texts.set(path, text);
    } else if (CODE.test(path)) {
      const text = await readText(path);
      // A schema such as `2024_events.json` is the file of a collection.
      if (!DATA.test(path) || COMMAND.test(text)) texts.set(path, text);
    }
  }
  return [...texts].some(([path, text]) => !isUnreadable(path) && MIGRATION_SIGN.test(text)) ? texts : new Map();
}

/** Whether a migration imports a file that, by its path or its text, has to do with validators. */
async function importsValidator(path: string, text: string): Promise<boolean> {
  for (const [, specifier = ""] of text.matchAll(IMPORT)) {
    if (/validat|schema/i.test(specifier)) return true;
    const stem = join(dirname(path), specifier).replace(/\.[cm]?[jt]s$/, "");
    for (const ending of [".js", ".mjs", ".cjs", ".ts", "/index.js", "/index.ts"])
      if (existsSync(stem + ending) && /collMod|\$jsonSchema|applyValidators/.test(await readText(stem + ending)))
        return true;
  }
  return false;
}

async function readSteps(path: string, text: string, run: boolean | undefined): Promise<[Contents, Step[]]> {
  let contents = await contentsOf(path, undefined, false);
  const { script } = contents;
  if (script?.spansDatabases())
    throw new UserError(`${path}: sets validators in several databases; give it alone, and not its folder`);
  const setsRules = script?.calls.some(({ isOptionsOnly }) => !isOptionsOnly);
  // A migration that only moves data is never run.
  if (run && setsRules) contents = await contentsOf(path, undefined, true);
  const offered = contents.candidates.filter(({ isHidden }) => !isHidden);
  const steps: Step[] = [];
  if (script) {
    const { listSteps } = await import("./migration-steps.js");
    steps.push(...listSteps(script, setsRules ? offered : [], await importsValidator(path, text)));
  } else {
    for (const candidate of offered)
      if (candidate.collection !== undefined) steps.push({ kind: "set", collection: candidate.collection, candidate });
  }
  // As in a list of commands that some other program sends.
  const holdsCommands = !script || (!/\bdown\b/.test(text) && VALIDATOR_KEY.test(text));
  if (steps.length === 0 && holdsCommands && /validat|"drop"/.test(text)) steps.push({ kind: "unknown" });
  return [contents, steps];
}

/** What the migrations so far leave a collection with. */
interface State extends Pick<ValidatorEntry, "path" | "script" | "database"> {
  /** Absent while only a level or an action has been set. */
  readonly rules?: ValidatorFile | Error;
  readonly settings: Pick<ValidatorFile, "level" | "action" | "collation" | "options">;
}

/** As on a server, what a command leaves out stays as it was. */
function applySetting(before: State | undefined, path: string, contents: Contents, candidate: Candidate): State {
  const { database = before?.database } = candidate;
  if (before?.database !== undefined && before.database !== database)
    throw new UserError(`${before.path} and ${path} are for different databases; give each database its own folder`);
  const place = { path, script: contents.script, database };
  let hasValidator = true;
  const read = () => {
    const { validator, ...options } = candidate.read() as Document;
    hasValidator = validator !== undefined;
    return { ...options, validator: validator ?? {} };
  };
  try {
    const rivals = contents.candidates.filter((one) => !one.isHidden && one.collection === candidate.collection);
    if (rivals.length > 1) throw severalIn(path, withNames(rivals));
    const file = contents.read({ ...candidate, read });
    const settings = {
      level: file.level ?? before?.settings.level,
      action: file.action ?? before?.settings.action,
      collation: file.collation ?? before?.settings.collation,
      options: { ...before?.settings.options, ...file.options },
    };
    return hasValidator ? { ...place, rules: file, settings } : { ...place, ...before, settings };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const mayChangeSettings = /validation(?:Level|Action)/.test(contents.script?.text ?? "");
    const forgotten = mayChangeSettings ? { level: undefined, action: undefined } : {};
    return { ...place, rules: error, settings: { ...before?.settings, ...forgotten } };
  }
}

function createEntry(collection: string, { rules, settings, ...place }: State): ValidatorEntry[] {
  if (!rules) return [];
  const read = () => {
    if (rules instanceof Error) throw rules;
    return { ...rules, ...settings, collection };
  };
  return [{ ...place, collection, name: collection, names: [collection], hasOwnName: true, isOfMigration: true, read }];
}

/** Each collection's last validator. Where a later migration may have changed it in a way that is not read, reading it throws. */
export async function replayMigrations(
  texts: ReadonlyMap<string, string>,
  { run, onLeftOut }: ReadingChoices,
): Promise<ValidatorEntry[]> {
  const states = new Map<string, State>();
  const doubtAll = (problem: string, advice = "") => {
    const rules = new UserError(`${problem}; ${advice}fetch the validators with mongo-why pull DB FOLDER`);
    for (const [name, state] of states) if (state.rules) states.set(name, { ...state, rules });
    onLeftOut?.(problem);
  };
  for (const [path, text] of texts) {
    if (isUnreadable(path)) {
      doubtAll(`${path}: this may change a validator, and a migration in a folder or in another language is not read`);
      continue;
    }
    if (NEVER_UP.test(path)) continue;
    if (!MAY_MATTER.test(text) && !(await importsValidator(path, text))) continue;
    const [contents, steps] = await readSteps(path, text, run);
    for (const step of steps) {
      if (step.kind === "set") {
        states.set(step.collection, applySetting(states.get(step.collection), path, contents, step.candidate));
      } else if (step.kind === "move") {
        const state = states.get(step.from);
        states.delete(step.from);
        if (step.to !== undefined) states.set(step.to, state ?? { path, settings: {} });
      } else if (step.kind === "dropAll") {
        states.clear();
      } else {
        const place = step.line === undefined ? path : `${path}:${step.line}`;
        doubtAll(
          `${place}: this may change a validator, and the file does not show which`,
          run ? "" : "try --run, or ",
        );
      }
    }
  }
  return [...states].flatMap(([collection, state]) => createEntry(collection, state));
}
