// The files of `--fixes` and `--draft`.
import { lstat, writeFile } from "node:fs/promises";
import { resolve } from "node:path";
import type { Db } from "mongodb";
import { Privacy } from "../../messages/privacy/privacy.js";
import { quoted } from "../../mongo/bson/literal.js";
import { createReader } from "../../mongo/server/collections.js";
import { nearestName } from "../../schema/nearest-name.js";
import { UserError } from "../../tools/files/user-error.js";
import { ComputedFixes } from "../../tools/fixes/computed.js";
import { GivenFixes } from "../../tools/fixes/given.js";
import { readFixesFile, type Section } from "../../tools/fixes-file/read.js";
import { buildOptions, checkRules, type Rule } from "../../tools/fixes-file/rules.js";
import { OWNER_ONLY } from "../../tools/repair/private-file.js";
import { type Choice, listUserCollections } from "../each-collection.js";
import { cannotWrite, checkWritable } from "../output-file.js";
import { at } from "../validator-file.js";
import type { RepairFlags } from "./flags.js";

export const listRules = (sections: readonly Section[], name: string): Rule[] =>
  sections.filter(({ collection }) => collection === name).flatMap(({ rules }) => rules);

/** Reads the files, and checks all that needs no server. */
export async function readSections(paths: readonly string[] = []): Promise<Section[]> {
  const sections: Section[] = [];
  for (const path of paths) sections.push(...(await readFixesFile(path)));
  for (const name of new Set(sections.map(({ collection }) => collection))) checkRules(listRules(sections, name));
  return sections;
}

function describeUnknown(database: string, collection: string, names: readonly string[]): string {
  const bare = collection.startsWith(`${database}.`) ? collection.slice(database.length + 1) : collection;
  const meant = names.includes(bare) ? bare : nearestName(bare, names);
  return `${database} has no collection ${quoted(collection)}${meant ? `; did you mean ${quoted(meant)}?` : ""}`;
}

/** Checks every section against the database, also those of collections that this run leaves alone. */
export async function checkSections(db: Db, sections: readonly Section[], choice: Choice): Promise<void> {
  if (sections.length === 0) return;
  const names = [...(await listUserCollections(db)), ...choice.missing];
  for (const { collection, place, rules } of sections) {
    if (!names.includes(collection))
      throw new UserError(`${place}: ${describeUnknown(db.databaseName, collection, names)}`);
    if (rules.length > 0 && choice.withoutRules.includes(collection))
      throw new UserError(`${place}: ${quoted(collection)} has fixes, but no validator; propose one with --schema`);
    for (const rule of rules.filter(({ option }) => option === "compute")) {
      const { computeRules } = new GivenFixes(buildOptions([rule]));
      const computed = new ComputedFixes(createReader(db, collection), new Privacy(), computeRules);
      await at(rule.place, () => computed.checkSyntax());
    }
  }
}

const alreadyExists = (path: string) =>
  new UserError(`${path} already exists, and is not overwritten; name another file`);

export async function checkDraftPath({ draft, plan }: RepairFlags): Promise<void> {
  if (draft === undefined) return;
  if (draft === "" || draft === "-" || /[/\\]$/.test(draft))
    throw new UserError("--draft takes the name of a new file");
  if (plan !== undefined && resolve(plan) === resolve(draft))
    throw new UserError("--draft and --plan must be two files");
  if (await lstat(draft).catch(() => undefined)) throw alreadyExists(draft);
  await checkWritable(draft);
}

/** A draft holds stored values, so only its owner may read it. */
export async function writeDraft(path: string, text: string): Promise<void> {
  await writeFile(path, text, { flag: "wx", mode: OWNER_ONLY }).catch((error) => {
    throw error.code === "EEXIST" ? alreadyExists(path) : cannotWrite(path, error);
  });
}
