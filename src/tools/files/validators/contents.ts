import type { Document } from "mongodb";
import { fromPointer, valueAt } from "../../../mongo/bson/fields.js";
import { quoted } from "../../../mongo/bson/literal.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { checkChoices } from "../../../mongo/server/collection-rules.js";
import { withoutLibraries } from "../../../schema/sources/index.js";
import { asCollectionOptions, hasOperators } from "../../../schema/validator-form.js";
import { lacksValidator, readOtherOptions } from "../../evolve/stated-options.js";
import { NeedsRunning } from "../syntax/literals.js";
import { labelOf, readText } from "../text.js";
import { UserError } from "../user-error.js";
import { type Candidate, candidatesIn, type Database, isLikeValidator } from "./candidate.js";
import { selecting } from "./choose.js";
import { inOtherLanguage } from "./other-languages.js";
import { checkNesting, checkParseable, isScript, located, parseSchemaText, withoutFence } from "./schema-file.js";
import type { Script } from "./script.js";

/** What a file says. Only the form `{ validator, … }` has a level and an action. */
export interface ValidatorFile extends Database {
  /** Without any `#NAME`. */
  readonly path: string;
  /** A bare schema or a whole validator, as it is written. */
  readonly validator: Document;
  readonly level?: string;
  readonly action?: string;
  readonly collation?: Document;
  /** The collection's other options, such as `capped` and the collation, as `create` takes them. */
  readonly options?: Document;
  /** The collection that the file gives it to. */
  readonly collection?: string;
  /** It is a library's schema, and so has to be converted before it means anything to a server. */
  readonly isOfLibrary?: boolean;
  /** Where its references lead to other parts of the file: all of the file, and its own place there. */
  readonly within?: { readonly content: unknown; readonly pointer: string };
}

/** The validators that a file offers, none of them read yet. */
export interface Contents {
  readonly candidates: readonly Candidate[];
  /** What to say where it offers none. */
  readonly lack: Error;
  /** What looks like one more validator, and is left out. */
  readonly omissions: readonly string[];
  /** A script that was run turns to several databases, and the run does not note which. */
  readonly mixesDatabases?: boolean;
  /** The parsed file, if it is a script. */
  readonly script?: Script;
  read(candidate: Candidate): ValidatorFile;
}

/** A command that sets a level or an action alone. */
export class OnlyOptions extends UserError {}

/** A script that holds no validator. */
export class NoValidator extends UserError {}

function atPointer(content: unknown, pointer: string, label: string): Candidate {
  const value = valueAt(content, fromPointer(decodeURIComponent(pointer)));
  if (value === undefined) throw new UserError(`${label}: has nothing at ${quoted(pointer, 200)}`);
  return { names: [pointer], pointer, read: () => value };
}

function asFile(given: unknown, path: string, { collection, database, databaseKey }: Candidate): ValidatorFile {
  const label = labelOf(path);
  const { validator: written, ...settings } = asCollectionOptions(given);
  const validator: unknown = withoutLibraries(written);
  if (!isDocument(validator)) throw new UserError(`${label}: holds no schema; it must be one object`);
  if (
    ("validator" in validator && validator.validator === undefined) ||
    (given === validator && lacksValidator(validator))
  )
    throw new OnlyOptions(`${label}: sets options of a collection, and no validator`);
  checkNesting(validator);
  try {
    checkChoices(settings, label);
  } catch (error) {
    throw new UserError((error as Error).message);
  }
  const options = readOtherOptions(given);
  return {
    path,
    validator,
    ...settings,
    options,
    collection,
    database,
    databaseKey,
    isOfLibrary: validator !== written,
  };
}

async function scriptContents(given: string, path: string, run: boolean | undefined): Promise<Contents> {
  checkParseable(given, path);
  const [{ withoutShell }, { Script }] = await Promise.all([import("../syntax/script.js"), import("./script.js")]);
  const text = withoutShell(given);
  const fault = (error: unknown) => {
    if (!(error instanceof NeedsRunning)) return located(error, text, path);
    const advice = run
      ? `, and --run calls no function of a module; give the file that holds the validator, or name its constant with ${selecting(path)}`
      : ", so the value needs running: add --run, which imports the file";
    return located(error, text, path, advice);
  };
  const read = (candidate: Candidate) => {
    try {
      return asFile(candidate.read(), path, candidate);
    } catch (error) {
      throw fault(error);
    }
  };
  try {
    const script = new Script(given);
    const candidates = run ? await (await import("./run.js")).runModule(path, script) : script.candidates();
    const omissions = script.omissions.map((omission) => located(omission, text, path));
    let advice = `; name a constant with ${selecting(path)}, or try --run, which imports the file`;
    if (run) advice = candidates.length > 0 ? `; name one of its tables with ${selecting(path)}` : "";
    return {
      candidates,
      lack: omissions[0] ?? new NoValidator(`${labelOf(path)}: found no validator in this script${advice}`),
      omissions: omissions.map(({ message }) => message),
      mixesDatabases: run && script.spansDatabases(),
      script,
      read,
    };
  } catch (error) {
    throw fault(error);
  }
}

async function dataContents(text: string, path: string, selector: string | undefined): Promise<Contents> {
  const content = await parseSchemaText(text, path);
  const read = (candidate: Candidate) => {
    const file = asFile(candidate.read(), path, candidate);
    const { pointer } = candidate;
    const refersOut =
      pointer !== undefined &&
      file.validator === candidate.read() &&
      !file.validator.$jsonSchema &&
      JSON.stringify(file.validator).includes('"$ref"');
    return refersOut ? { ...file, within: { content, pointer } } : file;
  };
  const candidates = selector?.startsWith("/") ? [atPointer(content, selector, labelOf(path))] : candidatesIn(content);
  return { candidates, lack: new UserError(`${labelOf(path)}: holds no validator`), omissions: [], read };
}

/** Much prose and code is valid YAML, and would pass for a query. */
function readUnless(foreign: UserError, read: () => ValidatorFile): ValidatorFile {
  try {
    const file = read();
    if (isLikeValidator(file.validator) || hasOperators(file.validator)) return file;
  } catch {
    // The language explains the fault better than its place does.
  }
  throw foreign;
}

/** Opens a file. A selector matters here only where it is a JSON pointer. */
export async function contentsOf(
  path: string,
  selector: string | undefined,
  run: boolean | undefined,
): Promise<Contents> {
  const whole = await readText(path);
  const text = withoutFence(whole);
  const open = () => (isScript(text, path) ? scriptContents(text, path, run) : dataContents(text, path, selector));
  const foreign = text === whole ? inOtherLanguage(text, path) : undefined;
  if (!foreign) return open();
  const contents = await open().catch(() => Promise.reject(foreign));
  return { ...contents, lack: foreign, read: (candidate) => readUnless(foreign, () => contents.read(candidate)) };
}
