import type { Document } from "mongodb";
import type { Violation } from "../check/violation.js";
import type { Steps } from "../mongo/bson/paths.js";

/** The part of an update that wrote at or above a path. */
export interface Change {
  /** Such as `$inc`, or else "the replacement" or "the pipeline". */
  readonly by: string;
  /** The operator's own, such as the amount of an `$inc`. It is hidden wherever the value at the path is. */
  readonly operand?: unknown;
  /** How many steps of the path it names. */
  readonly depth: number;
  /** It put a new value in the place of a stored document that is above the path. */
  readonly replacedDocument?: boolean;
}

/** A stored value that an update puts, or works into what it puts, at another place. */
export interface Copy {
  readonly from: Steps;
  readonly to: Steps;
  readonly value: unknown;
}

/** Whose a fault is: the write made it or sent it again, the stored document had it, or neither is known. */
export type FaultOrigin = "write" | "stored" | "unknown";

/** What is known of the write that led to a document. */
export interface WriteFacts {
  /** The write is an upsert with operators that found no document. */
  readonly upserted?: boolean;
  /** It is such an upsert, and its filter has a condition such as `$gte`, which can keep the meant document from matching. */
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
  /** For an update. `undefined` where it left the path alone. */
  changeAt?(steps: Steps): Change | undefined;
  /** The value that an update replaced, where that is known for sure. */
  previousAt?(steps: Steps): unknown;
  /** Whether a `$set` gave this path or one above it, even if the value stayed the same. */
  isSet?(steps: Steps): boolean;
  /** Whether the stored document broke this rule in just this way. It is as sure as the diagnosis. */
  wasStored?(violation: Violation): boolean;
  /** Where there is only `errInfo` and the write to go by. */
  originOf?(violation: Violation): FaultOrigin;
  /** Nothing suggests that the document which was read is another than the one that the write met. */
  readonly isPastKnown?: boolean;
}

export function findGivenValue(root: unknown, steps: Steps): { readonly value: unknown } | undefined {
  let value = root;
  for (const step of steps) {
    if (typeof value !== "object" || value === null) return undefined;
    if (value instanceof Map ? !value.has(step) : !Object.hasOwn(value, step)) return undefined;
    value = value instanceof Map ? value.get(step) : (value as Document)[step];
  }
  return { value };
}

export const isArithmetic = (change: Change | undefined): boolean => change?.by === "$inc" || change?.by === "$mul";
