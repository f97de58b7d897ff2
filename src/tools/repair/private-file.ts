// What the journal and the plan share. Both hold values as they are stored, secrets too.

export const OWNER_ONLY = 0o600;

export const fileProblem = (path: string, text: string, cause?: unknown): Error =>
  new Error(`mongo-why: ${path}: ${text}`, { cause });

/** Such as "permission denied". */
export const systemText = (error: unknown): string => (error as Error).message.replace(/^\w+: |,.*/g, "");
