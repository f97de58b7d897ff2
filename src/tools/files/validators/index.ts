import { existsSync } from "node:fs";
import type { Document } from "mongodb";
import { listWithin, quoted } from "../../../mongo/bson/literal.js";
import { fromPointer, valueAt } from "../../../mongo/bson/paths.js";
import { isDocument } from "../../../mongo/bson/type.js";
import { checkChoices } from "../../../mongo/server/collection-rules.js";
import { nearestName } from "../../../schema/nearest-name.js";
import { withoutLibraries } from "../../../schema/sources/index.js";
import { NeedsRunning } from "../../../schema/syntax/literals.js";
import { asCollectionOptions } from "../../../schema/validator-form.js";
import { labelOf } from "../text.js";
import { UserError } from "../user-error.js";
import { type Candidate, candidatesIn } from "./candidate.js";
import { checkNesting, checkParseable, isScript, located, parseSchemaText, readSchemaText } from "./schema-file.js";

/** What a file says. Only the form `{ validator, … }` has a level and an action. */
export interface ValidatorFile {
  /** Without any `#NAME`. */
  readonly path: string;
  /** A bare schema or a whole validator, as it is written. */
  readonly validator: Document;
  readonly level?: string;
  readonly action?: string;
  readonly collation?: Document;
  /** The names of the collection's other options, such as `capped`. */
  readonly otherOptions?: string[];
  /** The collection that the file gives it to. */
  readonly collection?: string;
  /** The database of that collection, where a script turns to one by name. */
  readonly database?: string;
  /** It is a library's schema, and so has to be converted before it means anything to a server. */
  readonly isOfLibrary?: boolean;
  /** Where its references lead to other parts of the file: all of the file, and its own place there. */
  readonly within?: { readonly content: unknown; readonly pointer: string };
}

export interface ReadingChoices {
  /** Imports a module. Without it, no file is run. */
  readonly run?: boolean;
  /** Chooses among several validators, as `DB.COLLECTION`. */
  readonly namespace?: string;
}

function splitSelector(given: string): [path: string, selector?: string] {
  const marks = [...given.matchAll(/#/g)].map(({ index }) => index);
  const at = marks.findLast((index) => existsSync(given.slice(0, index))) ?? given.indexOf("#");
  return at < 0 || existsSync(given) ? [given] : [given.slice(0, at), given.slice(at + 1)];
}

function listed(candidates: readonly Candidate[]): string {
  const isAmbiguous = (name: string) => candidates.filter(({ names }) => names.includes(name)).length > 1;
  const label = ({ names, line }: Candidate) => {
    const name = names.find((one) => !isAmbiguous(one));
    return name === undefined ? `${quoted(names[0] ?? "one")} at line ${line}` : quoted(name);
  };
  return listWithin(candidates, 400, label);
}

function choose(
  candidates: readonly Candidate[],
  label: string,
  selector: string | undefined,
  namespace = "",
): Candidate | undefined {
  const offered = candidates.filter(({ isHidden }) => !isHidden);
  const named = (name: string, among: readonly Candidate[]) =>
    among.filter(({ names, collection }) => names.includes(name) || collection === name);
  const collection = namespace.slice(namespace.indexOf(".") + 1);
  const choices =
    selector === undefined
      ? [named(namespace, offered), named(collection, offered), offered]
      : [named(selector, offered), named(selector, candidates)];
  const chosen = choices.find((list) => list.length > 0) ?? [];
  if (chosen.length > 1)
    throw new UserError(`${label}: holds several validators: ${listed(chosen)}; choose one with ${label}#NAME`);
  if (chosen.length > 0 || selector === undefined) return chosen[0];
  const meant = nearestName(
    selector,
    candidates.flatMap(({ names }) => names),
  );
  const others = offered.some(({ names }) => names.length > 0) ? `; it has ${listed(offered)}` : "";
  throw new UserError(
    `${label}: has no validator named ${quoted(selector)}${meant ? `; did you mean ${quoted(meant)}?` : others}`,
  );
}

function atPointer(content: unknown, pointer: string, label: string): Candidate {
  const value = valueAt(content, fromPointer(decodeURIComponent(pointer)));
  if (value === undefined) throw new UserError(`${label}: has nothing at ${quoted(pointer, 200)}`);
  return { names: [pointer], pointer, read: () => value };
}

function asFile(given: unknown, path: string, { collection, database }: Candidate): ValidatorFile {
  const label = labelOf(path);
  const { validator: written, ...options } = asCollectionOptions(given);
  const validator: unknown = withoutLibraries(written);
  if (!isDocument(validator)) throw new UserError(`${label}: holds no schema; it must be one object`);
  if ("validator" in validator && validator.validator === undefined)
    throw new UserError(`${label}: sets options of a collection, and no validator`);
  checkNesting(validator);
  try {
    checkChoices(options, label);
  } catch (error) {
    throw new UserError((error as Error).message);
  }
  return { path, validator, ...options, collection, database, isOfLibrary: validator !== written };
}

/** The validators that a file offers, none of them read yet. */
interface Contents {
  readonly candidates: readonly Candidate[];
  /** What to say where it offers none. */
  readonly lack: string;
  read(candidate: Candidate): ValidatorFile;
}

async function scriptContents(given: string, path: string, run: boolean | undefined): Promise<Contents> {
  checkParseable(given, path);
  const [{ withoutShell }, { Script }] = await Promise.all([
    import("../../../schema/syntax/script.js"),
    import("./script.js"),
  ]);
  const text = withoutShell(given);
  const fault = (error: unknown) => {
    const needsRun = error instanceof NeedsRunning && !run;
    return located(
      error,
      text,
      path,
      needsRun ? ", so the value needs running: add --run, which imports the file" : "",
    );
  };
  const read = (candidate: Candidate) => {
    try {
      return asFile(candidate.read(), path, candidate);
    } catch (error) {
      throw fault(error);
    }
  };
  const advice = run ? "" : `; name a constant with ${labelOf(path)}#NAME, or try --run, which imports the file`;
  try {
    const script = new Script(text);
    const candidates = run ? await (await import("./run.js")).runModule(path, script) : script.candidates();
    return { candidates, lack: `found no validator in this script${advice}`, read };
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
  return { candidates, lack: "holds no validator", read };
}

async function contentsOf(path: string, selector: string | undefined, { run }: ReadingChoices): Promise<Contents> {
  const text = await readSchemaText(path);
  return isScript(text, path) ? scriptContents(text, path, run) : dataContents(text, path, selector);
}

/** The validator that `FILE`, `FILE#NAME` or `FILE#/json/pointer` names. */
export async function readValidatorFile(given: string, choices: ReadingChoices = {}): Promise<ValidatorFile> {
  const [path, selector] = splitSelector(given);
  const { candidates, lack, read } = await contentsOf(path, selector, choices);
  const chosen = choose(candidates, labelOf(path), selector, choices.namespace);
  if (!chosen) throw new UserError(`${labelOf(path)}: ${lack}`);
  return read(chosen);
}

/**
 * Every validator of a file, in its order, or the one that `FILE#NAME` names. There is at least one. Each has a
 * `collection` only where the file gives it one, and two may have the same, as in two databases or two branches.
 */
export async function readValidatorsOf(given: string, choices: ReadingChoices = {}): Promise<ValidatorFile[]> {
  const [path, selector] = splitSelector(given);
  if (selector !== undefined) return [await readValidatorFile(given, choices)];
  const { candidates, lack, read } = await contentsOf(path, undefined, choices);
  const offered = candidates.filter(({ isHidden }) => !isHidden);
  if (offered.length === 0) throw new UserError(`${labelOf(path)}: ${lack}`);
  return offered.map(read);
}
