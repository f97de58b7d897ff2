import type { Violation } from "../check/violation.js";
import type { Steps } from "../mongo/bson/fields.js";

/** The part of an update that wrote at or above a path. */
export interface Change {
  /** Such as `$inc`, or else "the replacement" or "the pipeline". */
  readonly by: string;
  /** Such as the amount of an `$inc`. It must be hidden wherever the value at the path is. */
  readonly operand?: unknown;
  /** How many steps of the path the update names. */
  readonly depth: number;
  /** The update replaced a whole stored subdocument that is above the path. */
  readonly replacedDocument?: boolean;
}

/** A stored value that an update copies to another path, or uses to compute the value there. */
export interface Copy {
  readonly from: Steps;
  readonly to: Steps;
  readonly value: unknown;
}

/** Whose a fault is: the write made it or sent it again, the stored document had it, or neither is known. */
export type FaultOrigin = "write" | "stored" | "unknown";

/** The application's own schema allows what a stored rule refuses. */
export interface Drift {
  readonly database: string;
  /** Set where that schema is a Mongoose model, with what the model says about the rule's path. */
  readonly model?: { readonly name: string; readonly hasPath: boolean; readonly hasSameKeyword: boolean };
}

/** What is known of the write that led to a document. */
export interface WriteFacts {
  /** The write is an upsert with operators that found no document. */
  readonly upserted?: boolean;
  /** The upsert's filter has a condition such as `$gte`, which may have kept the intended document from matching. */
  readonly hasGuard?: boolean;
  /** The update moves the document to another shard. */
  readonly movesShard?: boolean;
  /** The document comes from `$merge` or `$out`, and so from stored data and not from the caller. */
  readonly isFromPipeline?: boolean;
  /** The collection's `validationLevel`. */
  readonly level?: string;
  /** In the order in which the update makes them. */
  readonly copies?: readonly Copy[];
  /** The caller's own value at this path, before the driver saw it. */
  given?(steps: Steps): { readonly value: unknown } | undefined;
  /** Only an update has this. It gives `undefined` for a path that the update left alone. */
  changeAt?(steps: Steps): Change | undefined;
  /** The value that an update replaced, where that is known for sure. */
  previousAt?(steps: Steps): unknown;
  /** Whether a `$set` gave this path or one above it, even if the value stayed the same. */
  isSet?(steps: Steps): boolean;
  /** Whether the stored document broke this rule in just this way. The answer is as certain as the diagnosis. */
  wasStored?(violation: Violation): boolean;
  /** Whose the fault is. It is given where the stored document is not known, and judges by `errInfo` and the write. */
  originOf?(violation: Violation): FaultOrigin;
  /** Given where the document has also been checked against the application's own schema. */
  findDrift?(violation: Violation): Drift | undefined;
  /** Nothing suggests that the stored document changed between the write and our read of it. */
  readonly isPastKnown?: boolean;
}

/** The value at a path in the caller's own objects and Maps. It is wrapped, as the value itself may be `undefined`. */
export function findGivenValue(root: unknown, steps: Steps): { readonly value: unknown } | undefined {
  let value = root;
  for (const step of steps) {
    if (typeof value !== "object" || value === null) return undefined;
    const isThere = value instanceof Map ? value.has(step) : Object.hasOwn(value, step);
    if (!isThere) return undefined;
    value = value instanceof Map ? value.get(step) : Reflect.get(value, step);
  }
  return { value };
}

export const isArithmetic = (change: Change | undefined): boolean => change?.by === "$inc" || change?.by === "$mul";
