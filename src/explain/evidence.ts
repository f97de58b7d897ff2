import type { Obstacle } from "../messages/notes.js";
import type { ServerReport } from "./err-info/read.js";
import type { CheckedDocument } from "./rebuild/check.js";
import type { CollectionContext } from "./rebuild/collection.js";
import type { RebuiltDocument } from "./rebuild/rebuild.js";
import { UpdateRejected } from "./update/update.js";

/** What is known about one refusal. It is never changed: each fetch gives a new one. */
export interface Evidence {
  /** What the server's `errInfo` lists. */
  readonly report: ServerReport;
  /** At most two. The second is made only where the first has not led to a sure answer. */
  readonly attempts: readonly Attempt[];
  /** Whether several shards hold the refused `_id`. It is absent until that has been looked up. */
  readonly idIsOnSeveralShards?: boolean;
  /** Why no more evidence can be fetched. */
  readonly interruption?: Obstacle;
}

/** One try at reading the validator, rebuilding the refused document and checking it. `stage` says how far it got. */
export type Attempt =
  | { readonly stage: "validator read"; readonly collection: CollectionContext }
  | { readonly stage: "rebuilt"; readonly collection: CollectionContext; readonly rebuilt: RebuiltDocument }
  | CheckedAttempt
  | { readonly stage: "failed"; readonly collection: CollectionContext | undefined; readonly obstacle: Obstacle };

export interface CheckedAttempt {
  readonly stage: "checked";
  readonly collection: CollectionContext;
  readonly checked: CheckedDocument;
  readonly writtenMeanwhile: WrittenMeanwhile;
}

/** Whether anyone has written the document since the refused call began. */
export type WrittenMeanwhile = "no" | "yes" | "cannot be told" | "not looked up";

/** The evidence that `diagnose` can ask for, in the order in which one attempt needs it. */
export type Need = "validator" | "document" | "check" | "oplog";

/** The latest attempt, which the caller knows to be at this stage. */
export function getLatestAttempt<Stage extends Attempt["stage"]>({ attempts }: Evidence, stage: Stage) {
  const attempt = attempts.at(-1);
  if (attempt?.stage !== stage) throw new Error(`the attempt is not at the stage "${stage}"`);
  return attempt as Extract<Attempt, { stage: Stage }>;
}

export function replaceLatestAttempt(evidence: Evidence, attempt: Attempt): Evidence {
  return { ...evidence, attempts: evidence.attempts.with(-1, attempt) };
}

/** The collection as it was last seen. */
export function findLatestCollection({ attempts }: Evidence): CollectionContext | undefined {
  return attempts.findLast(({ collection }) => collection)?.collection;
}

export function errorToObstacle(error: unknown): Obstacle {
  if (error instanceof UpdateRejected) return { kind: "update rejected", subject: error.subject, reason: error.reason };
  return { kind: "error", error };
}
