import { type FileHandle, open } from "node:fs/promises";

// Helpers for the journal and the plan file. Both hold stored values, secrets too, so only their owner may read them.

export const OWNER_ONLY = 0o600;

export const createFileError = (path: string, text: string, cause?: unknown): Error =>
  new Error(`mongo-why: ${path}: ${text}`, { cause });

/** The cause in an error of the file system, such as "permission denied". */
export const describeSystemError = (error: unknown): string => (error as Error).message.replace(/^\w+: |,.*/g, "");

export function throwSystemError(path: string, action: "opened" | "written", error: unknown): never {
  throw createFileError(path, `cannot be ${action}: ${describeSystemError(error)}`, error);
}

/** Opens a file and hands it to `prepare`. If that fails, the file is closed again. */
export async function openFile<Result>(
  path: string,
  flags: string,
  prepare: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const file = await open(path, flags, OWNER_ONLY).catch((error) => throwSystemError(path, "opened", error));
  try {
    return await prepare(file);
  } catch (error) {
    await file.close();
    throw error;
  }
}
