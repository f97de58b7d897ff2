import { printable } from "../../mongo/bson/literal.js";
import { checkWellFormed, type DiffSide, diffRules } from "../../tools/evolve/diff.js";
import type { ValidatorDiff } from "../../tools/evolve/diff-result.js";
import { changeLines, evidenceLines, verdictColour } from "../../tools/evolve/diff-text.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { UserError } from "../../tools/files/user-error.js";
import { readFolder } from "../../tools/files/validators/folder.js";
import type { ValidatorFile } from "../../tools/files/validators/index.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson } from "../terminal.js";
import { converted, writtenIn } from "../validator-file.js";

type DiffFlags = SchemaFlags & { readonly json?: boolean };
type Side = ValidatorFile | undefined;

const VERDICTS = {
  safe: "safe: every document that was accepted still is",
  breaking: "breaking: a document that was accepted is now refused",
  unknown: "unknown: it may be breaking",
};

/** A collection with no file accepts anything. */
async function sideOf(file: Side, flags: DiffFlags): Promise<DiffSide> {
  const side = file ? await converted(file, flags) : { validator: {} };
  checkWellFormed(side.validator);
  return side;
}

async function compare(
  before: Side,
  after: Side,
  flags: DiffFlags,
): Promise<{ result: ValidatorDiff; lines: string[] }> {
  const result = diffRules(await sideOf(before, flags), await sideOf(after, flags));
  const changes = changeLines(result.changes, paint);
  const isSame = changes.length === 0 && result.verdict === "safe";
  return {
    result,
    lines: isSame ? [] : [...changes, paint(verdictColour(result), VERDICTS[result.verdict]), ...evidenceLines(result)],
  };
}

async function diffFolders(
  oldFolder: string,
  newFolder: string,
  flags: DiffFlags,
): Promise<[Pick<ValidatorDiff, "verdict">, string[]]> {
  const [before, after] = [await readFolder(oldFolder, flags), await readFolder(newFolder, flags)];
  if (before.size + after.size === 0) throw new UserError("neither folder holds a validator");
  const collections: (ValidatorDiff & { name: string })[] = [];
  const text: string[] = [];
  for (const name of [...new Set([...before.keys(), ...after.keys()])].sort()) {
    const { result, lines } = await compare(before.get(name), after.get(name), flags);
    const only = before.has(name) === after.has(name) ? "" : ` (only in ${before.has(name) ? oldFolder : newFolder})`;
    collections.push({ name, ...result });
    text.push(paint("bold", printable(`${name}${only}${lines.length === 0 ? ": no change" : ""}`)), ...lines);
  }
  const verdict =
    (["breaking", "unknown"] as const).find((worst) => collections.some((one) => one.verdict === worst)) ?? "safe";
  return [{ verdict, collections } as Pick<ValidatorDiff, "verdict">, text];
}

async function diffFiles(oldPath: string, newPath: string, flags: DiffFlags): Promise<[ValidatorDiff, string[]]> {
  const { result, lines } = await compare(await writtenIn(oldPath, flags), await writtenIn(newPath, flags), flags);
  return [result, lines.length > 0 ? lines : [paint("green", "safe: no rule changes")]];
}

export async function diff(oldPath: string, newPath: string, flags: DiffFlags): Promise<number> {
  if (isFolder(oldPath) !== isFolder(newPath)) throw new UserError("name two files, or two folders that both exist");
  const [result, lines] = await (isFolder(oldPath) ? diffFolders : diffFiles)(oldPath, newPath, flags);
  if (flags.json) printJson(result);
  else print(...lines);
  return result.verdict === "safe" ? ALL_WELL : FOUND_FAULTS;
}
