import { printable } from "../../mongo/bson/literal.js";
import { checkWellFormed, type DiffSide, diffRules } from "../../tools/evolve/diff.js";
import type { ValidatorDiff } from "../../tools/evolve/diff-result.js";
import { changeLines, evidenceLines, verdictColour } from "../../tools/evolve/diff-text.js";
import { isFolder } from "../../tools/files/documents/dump.js";
import { UserError } from "../../tools/files/user-error.js";
import type { ValidatorEntry } from "../../tools/files/validators/index.js";
import type { SchemaFlags } from "../../tools/files/validators/load.js";
import { lonePair, pairedByName, type ValidatorSource } from "../../tools/files/validators/pairs.js";
import { ALL_WELL, FOUND_FAULTS, paint, print, printJson } from "../terminal.js";
import { at, checkNoneLeftOut, converted, entriesIn, placeOf } from "../validator-file.js";

type DiffFlags = SchemaFlags & { readonly json?: boolean };

const VERDICTS = {
  safe: "safe: every document that was accepted still is",
  breaking: "breaking: a document that was accepted is now refused",
  unknown: "unknown: it may be breaking",
};

/** A collection with no file accepts anything. */
async function sideOf(entry: ValidatorEntry | undefined, source: ValidatorSource, flags: DiffFlags): Promise<DiffSide> {
  if (!entry) return { validator: {} };
  const place = placeOf(entry, source.entries);
  const side = await converted(entry.read(), flags, place);
  await at(place, async () => checkWellFormed(side.validator));
  return side;
}

function compare(before: DiffSide, after: DiffSide): { result: ValidatorDiff; lines: string[] } {
  const result = diffRules(before, after);
  const changes = changeLines(result.changes, paint);
  const isSame = changes.length === 0 && result.verdict === "safe";
  return {
    result,
    lines: isSame ? [] : [...changes, paint(verdictColour(result), VERDICTS[result.verdict]), ...evidenceLines(result)],
  };
}

type Compared = [result: Pick<ValidatorDiff, "verdict">, lines: string[]];

async function diffSets(before: ValidatorSource, after: ValidatorSource, flags: DiffFlags): Promise<Compared> {
  const collections: (ValidatorDiff & { name: string })[] = [];
  const text: string[] = [];
  for (const [name, [old, next]] of pairedByName(before, after)) {
    const { result, lines } = compare(await sideOf(old, before, flags), await sideOf(next, after, flags));
    const only = old && next ? "" : ` (only in ${old ? before.given : after.given})`;
    collections.push({ name, ...result });
    text.push(paint("bold", printable(`${name}${only}${lines.length === 0 ? ": no change" : ""}`)), ...lines);
  }
  const verdict =
    (["breaking", "unknown"] as const).find((worst) => collections.some((one) => one.verdict === worst)) ?? "safe";
  return [{ verdict, collections } as Compared[0], text];
}

async function diffSources(before: ValidatorSource, after: ValidatorSource, flags: DiffFlags): Promise<Compared> {
  const pair = lonePair(before, after);
  if (!pair) return diffSets(before, after, flags);
  const { result, lines } = compare(await sideOf(pair[0], before, flags), await sideOf(pair[1], after, flags));
  return [result, lines.length > 0 ? lines : [paint("green", "safe: no rule changes")]];
}

export async function diff(oldPath: string, newPath: string, flags: DiffFlags): Promise<number> {
  const leftOut: string[] = [];
  const sourceOf = async (given: string) => ({
    given,
    isFolder: isFolder(given),
    entries: await entriesIn(given, flags, leftOut),
  });
  const [before, after] = [await sourceOf(oldPath), await sourceOf(newPath)];
  if (before.entries.length + after.entries.length === 0) throw new UserError("neither folder holds a validator");
  const [result, lines] = await diffSources(before, after, flags);
  if (flags.json) printJson(result);
  else print(...lines);
  if (result.verdict !== "safe") return FOUND_FAULTS;
  checkNoneLeftOut(leftOut);
  return ALL_WELL;
}
