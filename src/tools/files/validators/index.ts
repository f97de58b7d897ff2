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
  return { names: [], pointer, read: () => value };
}

function asFile(given: unknown, path: string, { collection }: Candidate): ValidatorFile {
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
  return { path, validator, ...options, collection, isOfLibrary: validator !== written };
}

async function fromScript(
  given: string,
  path: string,
  selector: string | undefined,
  { run, namespace }: ReadingChoices,
): Promise<ValidatorFile> {
  const label = labelOf(path);
  checkParseable(given, path);
  const [{ withoutShell }, { Script }] = await Promise.all([
    import("../../../schema/syntax/script.js"),
    import("./script.js"),
  ]);
  const text = withoutShell(given);
  try {
    const script = new Script(text);
    const candidates = run ? await (await import("./run.js")).runModule(path, script) : script.candidates();
    const chosen = choose(candidates, label, selector, namespace);
    if (!chosen)
      throw new UserError(
        `${label}: found no validator in this script${run ? "" : `; name a constant with ${label}#NAME, or try --run, which imports the file`}`,
      );
    return asFile(chosen.read(), path, chosen);
  } catch (error) {
    throw located(
      error,
      text,
      path,
      error instanceof NeedsRunning && !run ? ", so the value needs running: add --run, which imports the file" : "",
    );
  }
}

/** The validator that `FILE`, `FILE#NAME` or `FILE#/json/pointer` names. */
export async function readValidatorFile(given: string, choices: ReadingChoices = {}): Promise<ValidatorFile> {
  const [path, selector] = splitSelector(given);
  const label = labelOf(path);
  const text = await readSchemaText(path);
  if (isScript(text, path)) return fromScript(text, path, selector, choices);
  const content = await parseSchemaText(text, path);
  const chosen = selector?.startsWith("/")
    ? atPointer(content, selector, label)
    : choose(candidatesIn(content), label, selector, choices.namespace);
  if (!chosen) throw new UserError(`${label}: holds no validator`);
  const file = asFile(chosen.read(), path, chosen);
  const { pointer } = chosen;
  const refersOut =
    pointer !== undefined &&
    file.validator === chosen.read() &&
    !file.validator.$jsonSchema &&
    JSON.stringify(file.validator).includes('"$ref"');
  return refersOut ? { ...file, within: { content, pointer } } : file;
}
