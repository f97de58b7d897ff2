import type { Obstacle } from "../messages/notes.js";
import type { ServerReport } from "./err-info/read.js";
import type { CheckedDocument } from "./rebuild/check.js";
import type { CollectionContext } from "./rebuild/collection.js";
import { UpdateRejected } from "./update/update.js";

/** What is known about one refusal. `fetch-evidence.ts` adds to it, and `diagnose` only reads it. */
export interface Evidence {
  /** What the server's `errInfo` lists. */
  readonly report: ServerReport;
  /** At most two. The second is made only where the first has not led to a sure answer. */
  readonly attempts: Attempt[];
  /** Whether several shards hold the refused `_id`. It is absent until that has been looked up. */
  idIsOnSeveralShards?: boolean;
  /** Why no more evidence can be fetched. */
  interruption?: Obstacle;
}

/** The evidence that `diagnose` can ask for: another attempt, or whether its document was written meanwhile. */
export type Need = "attempt" | "oplog";

/** One try at reading the validator, rebuilding the refused document and checking it. `stage` says how far it got. */
export type Attempt =
  | CheckedAttempt
  | { readonly stage: "failed"; readonly collection: CollectionContext | undefined; readonly obstacle: Obstacle };

export interface CheckedAttempt {
  readonly stage: "checked";
  readonly collection: CollectionContext;
  readonly checked: CheckedDocument;
  writtenMeanwhile: WrittenMeanwhile;
}

/** Whether anyone has written the document since the refused call began. */
export type WrittenMeanwhile = "no" | "yes" | "cannot be told" | "not looked up";

/** The collection as it was last seen. */
export function findLatestCollection({ attempts }: Evidence): CollectionContext | undefined {
  return attempts.findLast(({ collection }) => collection)?.collection;
}

export function errorToObstacle(error: unknown): Obstacle {
  if (error instanceof UpdateRejected) return { kind: "update rejected", subject: error.subject, reason: error.reason };
  return { kind: "error", error };
}
