import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { quoted } from "../../../mongo/bson/literal.js";
import { isFolder } from "../documents/dump.js";
import { UserError } from "../user-error.js";
import { readValidatorFile, type ValidatorFile } from "./index.js";
import type { SchemaFlags } from "./load.js";

const EXTENSION = /\.(?:jsonc?|ya?ml|[cm]?[jt]s)$/;
/** What some file system refuses or gives a meaning, and `#`, which would choose within the file. */
const UNSAFE = /[\p{Cc}<>:"/\\|?*%#]|^[. ]|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))./giu;
const LONGEST_STEM_BYTES = 200;

const escaped = (text: string) =>
  [...Buffer.from(text)].map((byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`).join("");

export function collectionOfFile(fileName: string): string {
  const stem = fileName.replace(EXTENSION, "");
  try {
    return decodeURIComponent(stem);
  } catch {
    return stem;
  }
}

/** The file for one of a database's collections. Where it cannot spell the name, the file has to hold that. */
export function fileNameFor(collection: string, all: readonly string[]): string {
  const fold = (name: string) => name.normalize().toLowerCase();
  // To macOS and Windows, names that differ only in case are one file.
  const hasTwin = all.some((other) => other !== collection && fold(other) === fold(collection));
  const safe = collection.replace(UNSAFE, escaped);
  const stem = hasTwin
    ? safe.replace(/%..|([^\0-@[-~])/gu, (whole, letter) => (letter ? escaped(letter) : whole))
    : safe;
  if (Buffer.byteLength(stem) <= LONGEST_STEM_BYTES) return `${stem}.json`;
  return `${[...stem].slice(0, 40).join("")}-${createHash("sha256").update(collection).digest("hex").slice(0, 16)}.json`;
}

export function schemaFilesIn(folder: string): string[] {
  const isSchema = (name: string) => EXTENSION.test(name) && !name.startsWith(".") && !isFolder(join(folder, name));
  return readdirSync(folder).filter(isSchema).sort();
}

/** The validator of each collection that has a file in a folder. Files of shared definitions are left out. */
export async function readFolder(
  folder: string,
  { run, definitions = [] }: SchemaFlags,
): Promise<Map<string, ValidatorFile>> {
  const files = new Map<string, ValidatorFile>();
  for (const fileName of schemaFilesIn(folder)) {
    const path = join(folder, fileName);
    if (definitions.some((shared) => resolve(shared) === resolve(path))) continue;
    const file = await readValidatorFile(path, { run, namespace: `.${collectionOfFile(fileName)}` });
    const name = file.collection ?? collectionOfFile(fileName);
    const earlier = files.get(name);
    if (earlier)
      throw new UserError(`${earlier.path} and ${path} are both for the collection ${quoted(name)}; keep one`);
    files.set(name, file);
  }
  return files;
}
