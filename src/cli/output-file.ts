import { access, constants, readFile, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { UserError } from "../tools/files/user-error.js";
import { describeSystemError } from "../tools/repair/private-file.js";

export const cannotWrite = (path: string, error: unknown) =>
  new UserError(`cannot write ${path}: ${describeSystemError(error)}`);

/** Fails now, before long work or in a dry run, where the file could not be written later. */
export async function checkWritable(path: string): Promise<void> {
  try {
    const existing = await stat(path).catch((error) => (error.code === "ENOENT" ? undefined : Promise.reject(error)));
    if (existing?.isDirectory()) throw new Error("it is a directory");
    await access(existing ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/** Fails where the file is there with other content. */
export async function checkNotOverwritten(path: string, content: string): Promise<void> {
  const existing = await readFile(path, "utf8").catch((error) => (error.code === "ENOENT" ? content : ""));
  if (existing !== content) throw new UserError(`${path} already exists, and is not overwritten; name another file`);
}

/** Writes a file. With `keepExisting`, one that is there with other content is an error. */
export async function writeOutput(path: string, content: string, { keepExisting = false } = {}): Promise<void> {
  try {
    await writeFile(path, content, { flag: keepExisting ? "wx" : "w", flush: keepExisting });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw cannotWrite(path, error);
    await checkNotOverwritten(path, content);
  }
}
