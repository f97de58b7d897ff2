// Helpers for the journal and the plan file. Both hold stored values, secrets too, so only their owner may read them.

export const OWNER_ONLY = 0o600;

export const createFileError = (path: string, text: string, cause?: unknown): Error =>
  new Error(`mongo-why: ${path}: ${text}`, { cause });

/** The cause in an error of the file system, such as "permission denied". */
export const describeSystemError = (error: unknown): string => (error as Error).message.replace(/^\w+: |,.*/g, "");
