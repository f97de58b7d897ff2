import type { Document } from "mongodb";

/** One update statement. All its values are typed. */
export interface Update {
  readonly filter: Document;
  /** Operators, a pipeline or a replacement. */
  readonly change: Document | Document[];
  readonly arrayFilters?: Document[];
  readonly collation?: Document;
  readonly let?: Document;
}

export function changeKind({ change }: Update): "operators" | "pipeline" | "replacement" {
  if (Array.isArray(change)) return "pipeline";
  return Object.keys(change)[0]?.startsWith("$") ? "operators" : "replacement";
}

/**
 * The server would fail this update for another reason than validation. The message names paths and operators, and
 * never a value.
 */
export class UpdateRejected extends Error {
  override readonly name = "UpdateRejected";

  /** `subject` is a path, or an operator "of" a path. It is kept apart, as a name in it can be data. */
  constructor(
    readonly subject: string,
    readonly reason: string,
  ) {
    super(`${subject} ${reason}`);
  }
}

export type Outcome = Document | UpdateRejected;

export function orRejection<T>(work: () => T): T | UpdateRejected {
  try {
    return work();
  } catch (error) {
    if (error instanceof UpdateRejected) return error;
    throw error;
  }
}
