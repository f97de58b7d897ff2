import { readFile, writeFile } from "node:fs/promises";
import { UserError } from "./user-error.js";

/** Writes a file. With `keepExisting`, one that is there with other content is an error. */
export async function writeOutput(path: string, content: string, { keepExisting = false } = {}): Promise<void> {
  try {
    await writeFile(path, content, { flag: keepExisting ? "wx" : "w", flush: keepExisting });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code !== "EEXIST") throw new UserError(`cannot write ${path}: ${message.replace(/^\w+: |,.*/g, "")}`);
    if ((await readFile(path, "utf8").catch(() => "")) !== content)
      throw new UserError(`${path} already exists, and is not overwritten; name another file`);
  }
}
