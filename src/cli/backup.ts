import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import type { Plan } from "../tools/evolve/plan.js";
import { backupText, NO_RULES } from "../tools/evolve/rules.js";
import { collectionOfFile, fileNameFor } from "../tools/files/validators/folder.js";
import { cannotWrite, checkNotOverwritten, writeOutput } from "./output-file.js";

/** Names the collection inside the text of its file, where the file's own name is too short to. */
export function withName(text: string, collection: string, fileName: string): string {
  return collectionOfFile(fileName) === collection
    ? `${text}\n`
    : `{\n  "collMod": ${JSON.stringify(collection)},${text.slice(1)}\n`;
}

/** Saves the current rules: in one file, or for a database in a folder that `apply` takes. Nothing is overwritten. */
export async function backUp(
  plans: readonly Plan[],
  path: string,
  { isFolder, dryRun }: { isFolder: boolean; dryRun?: boolean },
): Promise<void> {
  const names = plans.map(({ reader }) => reader.collectionName);
  const files = plans.flatMap(({ reader: { collectionName: name }, current = NO_RULES, isUnchanged }) => {
    const [fileName, text] = [fileNameFor(name, names), backupText(current, 2)];
    const file = isFolder
      ? { path: join(path, fileName), text: withName(text, name, fileName) }
      : { path, text: `${text}\n` };
    // After an interrupted run, the file holds the older rules, which are the ones to keep.
    return isUnchanged && existsSync(file.path) ? [] : [file];
  });
  for (const file of files) await checkNotOverwritten(file.path, file.text);
  if (dryRun) return;
  if (isFolder) await mkdir(path, { recursive: true }).catch((error) => Promise.reject(cannotWrite(path, error)));
  for (const file of files) await writeOutput(file.path, file.text, { keepExisting: true });
}
