import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Document } from "mongodb";
import { isDocument } from "../../../mongo/bson/type.js";
import { asSent } from "../../../mongo/bson/typed.js";
import { UserError } from "../user-error.js";
import { readSchemaFile } from "../validators/schema-file.js";

/** One collection of a mongodump. */
export interface DumpedCollection {
  readonly namespace: string;
  readonly path: string;
  /** Typed. Absent where the collection has none. */
  readonly validator?: Document;
  readonly collation?: Document;
}

const DATA_FILE = /\.bson(?:\.gz)?$/;

export const isFolder = (path: string): boolean =>
  path !== "-" && statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

const metadataOf = (path: string): string | undefined =>
  DATA_FILE.test(path)
    ? [".metadata.json", ".metadata.json.gz"].map((end) => path.replace(DATA_FILE, end)).find(existsSync)
    : undefined;

export const isDump = (path: string): boolean => isFolder(path) || metadataOf(path) !== undefined;

/** The `.bson` files of one database's folder, or of a whole dump. */
function dataFilesIn(folder: string, depth = 0): string[] {
  const paths = readdirSync(folder)
    .sort()
    .map((name) => join(folder, name));
  const files = paths.flatMap((path) => {
    if (isFolder(path)) return depth === 0 ? dataFilesIn(path, 1) : [];
    // What --oplog writes has no metadata, unlike a collection of that name.
    const isOplog = basename(path).replace(DATA_FILE, "") === "oplog" && !metadataOf(path);
    return DATA_FILE.test(path) && !isOplog ? [path] : [];
  });
  if (depth === 0 && files.length === 0)
    throw new UserError(`${folder}: this is a directory with no .bson file of mongodump; name a file in it`);
  return files;
}

export async function dumpedCollections(given: string): Promise<DumpedCollection[]> {
  const collections: DumpedCollection[] = [];
  for (const path of isFolder(given) ? dataFilesIn(given) : [given]) {
    const file = metadataOf(path);
    const metadata = (file ? await readSchemaFile(file) : {}) as Document;
    const name = metadata.collectionName ?? basename(path).replace(DATA_FILE, "");
    const validator: unknown = metadata.options?.validator;
    const hasRules = isDocument(validator) && Object.keys(validator).length > 0;
    collections.push({
      namespace: `${basename(dirname(resolve(path)))}.${name}`,
      path,
      validator: hasRules ? asSent(validator) : undefined,
      collation: metadata.options?.collation,
    });
  }
  return collections;
}
